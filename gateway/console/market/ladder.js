// The ladder: each order at its ranked price, beside the displayed size and the away quotes at that price.

import { $, empty, h, render } from "../lib/dom.js";
import { count, NONE, orderType, overlapBadge } from "../lib/format.js";
import { dollars, midpoint, units } from "../lib/prices.js";
import { opensOrder } from "../views/order.js";

const SPARE_RUNGS = 12; // Increments drawn on each side of the market, with or without interest.
const MOST_CHIPS = 4;
const HEADINGS = ["Buy orders", "Shown", "Away", "Price", "Away", "Shown", "Sell orders"];

const rows = $("#ladder .rows");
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

function chips(orders) {
  const more = orders.length - MOST_CHIPS;
  return h("div", { class: "chips" }, orders.slice(0, MOST_CHIPS).map(orderChip), more > 0 && h("small", {}, `+${more}`));
}

function awayChip(quotes) {
  const title = quotes.map(({ venue, size }) => `${venue} ${count(size)}`).join(", ");
  const total = quotes.reduce((sum, { size }) => sum + size, 0);
  const venues = quotes.length === 1 ? quotes[0].venue : `×${quotes.length}`;
  return h("span", { class: "chip away", title }, count(total), h("small", {}, venues));
}

/** One side's cells, from the price outward. */
function cells(level, side) {
  return [
    h("td", { class: side }, level?.away.length > 0 && awayChip(level.away)),
    h("td", { class: `${side} shown` }, level?.shown > 0 && count(level.shown)),
    h("td", { class: `${side} queue` }, level && chips(level.orders)),
  ];
}

function rung(price, bids, asks, marks) {
  const names = Object.keys(marks).filter((name) => marks[name] === price);
  const label = names.includes("nbb") && names.includes("nbo") ? "lock" : names[0];
  return h(
    "tr",
    { "data-key": dollars(price), class: names.join(" ") },
    cells(bids.get(price), "buy").reverse(),
    h("th", { scope: "row" }, dollars(price), label && h("small", {}, label.toUpperCase())),
    cells(asks.get(price), "sell"),
  );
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

function drawFooter(book) {
  const unpriced = (label, orders, side) => {
    const waiting = orders.filter((order) => !order.ranked_price);
    return waiting.length > 0 && h("div", { class: side }, label, chips(waiting));
  };
  const depth = Math.max(book.bids.length, book.asks.length);
  const parts = [unpriced("Unpriced buys", book.bids, "buy"), unpriced("Unpriced sells", book.asks, "sell")];
  render($("#ladder footer"), parts, book.truncated && h("span", {}, `Only the best ${depth} orders of a side are counted.`));
  for (const chip of document.querySelectorAll("#ladder footer button")) chip.tabIndex = 0;
}

export function drawLadder(security, book) {
  const bids = levelsOf(book.bids, security.quotes, "bid");
  const asks = levelsOf(book.asks, security.quotes, "ask");
  const marks = { nbb: units(book.nbbo.bid), nbo: units(book.nbbo.ask), mid: midpoint(book.nbbo) };
  const wanted = [marks.mid, marks.nbb, marks.nbo, ...bids.keys(), ...asks.keys()].filter(Boolean);
  render($("#ladder h2"), "Ladder", overlapBadge(book.nbbo));
  drawFooter(book);
  if (!wanted.length) {
    render(rows, empty("No quotes and no orders", "Set an away quote, or place a house order."));
    return;
  }
  const [centre] = wanted;
  const prices = rungPrices(wanted, centre, units(security.increment));
  const head = h("thead", {}, h("tr", {}, HEADINGS.map((heading) => h("th", { scope: "col" }, heading))));
  render(rows, h("table", {}, head, h("tbody", {}, prices.map((price) => rung(price, bids, asks, marks)))));
  recentre(prices, centre, security.symbol);
}
