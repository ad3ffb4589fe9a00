// The ladder: each order at its ranked price, beside the displayed size and the away quotes at that price.

import { $, empty, h, render } from "../lib/dom.js";
import { count, NONE, orderType, overlapBadge } from "../lib/format.js";
import { refreshAll } from "../lib/poll.js";
import { dollars, midpoint, units } from "../lib/prices.js";
import { opensOrder } from "../views/order.js";
import { venues } from "./venues.js";

const SPARE_RUNGS = 12; // Increments drawn on each side of the market, with or without interest.
const MOST_CHIPS = 4;

const rows = $("#ladder .rows");
const opened = new Set(); // The levels whose every order the user has asked to see.
let drawnSymbol = null;

/** A map from price to what stands there on one side. */
function levelsOf(orders, quotes, side) {
  const levels = new Map();
  const at = (price) => {
    if (!levels.has(units(price))) levels.set(units(price), { orders: [], shown: 0, away: [] });
    return levels.get(units(price));
  };
  for (const order of orders) {
    if (order.ranked_price) at(order.ranked_price).orders.push(order);
    if (order.display_price) at(order.display_price).shown += order.displayed_shares;
  }
  for (const quote of quotes) {
    if (quote[side]) at(quote[side]).away.push({ venue: quote.venue, size: quote[`${side}_size`] });
  }
  return levels;
}

function kindOf(order) {
  if (!order.display_price) return "concealed";
  return order.display_price === order.ranked_price ? "displayed" : "slid";
}

function orderChip(order) {
  const kind = kindOf(order);
  const shown = order.display_price ? `shows ${count(order.displayed_shares)} at ${order.display_price}` : "not displayed";
  const title = `${order.session} ${order.cl_ord_id}: ${orderType(order.type)}, ranked at ${order.ranked_price ?? NONE}, ${shown}`;
  const isPeg = order.type.endsWith("_peg") || order.type === "mdo";
  const note = kind === "slid" ? `at ${order.display_price}` : isPeg && "peg";
  const attributes = { class: `chip ${kind}`, tabindex: "-1", title, ...opensOrder(order.order_id) };
  return h("button", attributes, count(order.leaves), note && h("small", {}, note));
}

function chips(orders, level) {
  const more = orders.length - MOST_CHIPS;
  const isOpen = opened.has(level);
  const onclick = () => {
    opened.delete(level) || opened.add(level);
    refreshAll();
  };
  const label = isOpen ? "Show fewer orders" : `Show ${more} more at this price`;
  const toggle = more > 0 && h("button", { class: "chip", "data-key": "more", tabindex: "-1", "aria-label": label, onclick }, isOpen ? "fewer" : `+${more}`);
  return h("div", { class: "chips" }, orders.slice(0, isOpen ? undefined : MOST_CHIPS).map(orderChip), toggle);
}

function awayChip(quotes) {
  const title = quotes.map(({ venue, size }) => `${venue} ${count(size)}`).join(", ");
  const total = quotes.reduce((sum, { size }) => sum + size, 0);
  const venues = quotes.length === 1 ? quotes[0].venue : `×${quotes.length}`;
  return h("span", { class: "chip away", title }, count(total), h("small", {}, venues));
}

const awayCell = (level, side) => h("td", { class: side }, level?.away.length > 0 && awayChip(level.away));
const shownCell = (level, side) => h("td", { class: `${side} shown` }, level?.shown > 0 && count(level.shown));
const queueCell = (level, side, key) => h("td", { class: `${side} queue` }, level && chips(level.orders, `${side} ${key}`));

/** One venue has its orders on either side of the price. Several stand side by side, after it. */
function rung(price, sides, marks) {
  const names = Object.keys(marks).filter((name) => marks[name] === price);
  const label = names.includes("nbb") && names.includes("nbo") ? "lock" : names[0];
  const levels = sides.map(({ bids, asks }) => [bids.get(price), asks.get(price)]);
  const queues = levels.map(([bid, ask], index) => [queueCell(bid, "buy", `${index} ${price}`), queueCell(ask, "sell", `${index} ${price}`)]);
  const [bid, ask] = levels[0];
  const middle = [awayCell(bid, "buy"), h("th", { scope: "row" }, dollars(price), label && h("small", {}, label.toUpperCase())), awayCell(ask, "sell")];
  const cells = sides.length > 1 ? [middle, queues] : [queues[0][0], shownCell(bid, "buy"), middle, shownCell(ask, "sell"), queues[0][1]];
  return h("tr", { "data-key": dollars(price), class: names.join(" ") }, cells);
}

function headings(bookCount) {
  const heading = (title, style, colspan) => h("th", { scope: "col", class: style, colspan }, title);
  const middle = [heading("Away", "away-size number"), heading("Price", "price"), heading("Away", "away-size")];
  if (bookCount > 1) return [middle, venues.map((venue) => heading(venue, "venue", 2))];
  return [heading("Buy orders", "number"), heading("Shown", "shown number"), middle, heading("Shown", "shown"), heading("Sell orders")];
}

function rungPrices(wanted, centre, increment) {
  const nearest = Math.round(centre / increment);
  const spare = Array.from({ length: 2 * SPARE_RUNGS + 1 }, (_, index) => (nearest + index - SPARE_RUNGS) * increment);
  return [...new Set([...wanted, ...spare])].filter((price) => price > 0).sort((a, b) => b - a);
}

/** Keep the market in the middle, unless the user is reaching for something. */
function recentre(prices, centre, symbol) {
  if (symbol === drawnSymbol && rows.matches(":hover, :focus-visible, :has(:focus-visible)")) return;
  drawnSymbol = symbol;
  const row = $("tbody", rows).children[prices.findLastIndex((price) => price >= centre)];
  const offset = row.offsetTop - (rows.scrollTop + rows.clientHeight / 2);
  if (Math.abs(offset) > rows.clientHeight / 8) rows.scrollTop += offset;
}

function drawFooter(books) {
  const unpriced = (label, name, side) => {
    const waiting = books.flatMap((book) => book[name]).filter((order) => !order.ranked_price);
    return waiting.length > 0 && h("div", { class: side }, label, chips(waiting, label));
  };
  const depth = Math.max(...books.flatMap((book) => [book.bids.length, book.asks.length]));
  const parts = [unpriced("Unpriced buys", "bids", "buy"), unpriced("Unpriced sells", "asks", "sell")];
  const isCut = books.some((book) => book.truncated);
  render($("#ladder footer"), parts, isCut && h("span", {}, `Only the best ${depth} orders of a side are counted. Orders has them all.`));
  for (const chip of document.querySelectorAll("#ladder footer button")) chip.tabIndex = 0;
}

/** `books` has one for each venue. */
export function drawLadder(security, books) {
  const { nbbo } = security;
  const quotes = security.quotes.filter(({ venue }) => !venues.includes(venue));
  const sides = books.map((book) => ({ bids: levelsOf(book.bids, quotes, "bid"), asks: levelsOf(book.asks, quotes, "ask") }));
  const marks = { nbb: units(nbbo.bid), nbo: units(nbbo.ask), mid: midpoint(nbbo) };
  const wanted = [marks.mid, marks.nbb, marks.nbo, ...sides.flatMap(({ bids, asks }) => [...bids.keys(), ...asks.keys()])].filter(Boolean);
  if (security.symbol !== drawnSymbol) opened.clear();
  render($("#ladder h2"), "Ladder", overlapBadge(nbbo));
  drawFooter(books);
  if (!wanted.length) {
    render(rows, empty("No quotes and no orders", "Set an away quote, or place a house order."));
    return;
  }
  const [centre] = wanted;
  const prices = rungPrices(wanted, centre, units(security.increment));
  const head = h("thead", {}, h("tr", {}, headings(books.length)));
  render(rows, h("table", {}, head, h("tbody", {}, prices.map((price) => rung(price, sides, marks)))));
  recentre(prices, centre, security.symbol);
}
