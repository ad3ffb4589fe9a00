// The Market view: the list of securities, and the panels that follow the chosen one.

import { gateway, get, getRecent, path, RECENT } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { badge, count, overlapBadge } from "../lib/format.js";
import { clearOutputs, valuesOf } from "../lib/forms.js";
import { anyCase, byOffset, liveList } from "../lib/list.js";
import { Poll } from "../lib/poll.js";
import { address, amend } from "../lib/router.js";
import { table } from "../lib/table.js";
import { orderTable } from "../views/orders.js";
import { clearChart, plotQuote, plotTrades } from "./chart.js";
import { drawLadder } from "./ladder.js";
import { groupBadge, summary } from "./summary.js";
import { aimTickets } from "./tickets.js";
import { venues } from "./venues.js";

const BOOK_DEPTH = 60;
const LATEST_ORDERS = 15;
const LATEST_TRADES = 30;
const COLUMNS = [
  ["Symbol", ({ symbol, halted, nbbo }) => [symbol, halted ? badge("Halt", "bad") : overlapBadge(nbbo)], "strong"],
  ["Group", groupBadge],
  ["Bid", (security) => security.nbbo.bid, "number"],
  ["Ask", (security) => security.nbbo.ask, "number"],
];

let symbol = null;

/** A symbol that is not listed stays in the address, and gets no controls: they must not reach another security. */
function choose(chosen, isListed = true) {
  if (chosen === symbol && !$(isListed ? "#security" : "#no-security").hidden) return;
  symbol = chosen;
  $("#security").hidden = !isListed;
  $("#no-security").hidden = isListed;
  const advice = ["Choose one from the list, or add it under ", h("code", {}, "[[securities]]"), " or with ", h("code", {}, "PUT /securities/{symbol}"), "."];
  render($("#no-security"), empty(symbol === null ? "No security to show" : `${symbol} is not listed`, advice));
  aimTickets(null);
  clearOutputs($("#tickets"));
  clearChart();
  for (const poll of followers) poll.refresh();
}

function select(chosen) {
  amend("market", { symbol: chosen });
  choose(chosen);
  list.refresh();
}

function row(security) {
  return { "data-key": security.symbol, "aria-current": security.symbol === symbol && "true", onclick: () => select(security.symbol) };
}

function drawList(securities) {
  if (symbol === null || securities.some((security) => security.symbol === symbol)) choose(symbol ?? securities[0].symbol);
  return table(COLUMNS, securities, row);
}

/** Enter takes the best match of what has been typed, which the list may not show yet. */
async function selectFirst({ target: form }) {
  const [first] = await get("securities", { ...anyCase(valuesOf(form)), limit: 1 }).catch(() => []);
  if (first) select(first.symbol);
}

const list = liveList({
  panel: $("#securities"),
  route: "securities",
  every: 1500,
  paging: byOffset,
  draw: drawList,
  nothing: () => empty("No securities"),
  also: () => symbol === null && choose(null, false),
});

const followers = [
  new Poll({
    element: $("#ladder"),
    every: 500,
    async load(signal) {
      const security = await get(path`securities/${symbol}`, {}, signal);
      const books = await Promise.all(venues.map((venue) => get(path`books/${symbol}`, { limit: BOOK_DEPTH, venue }, signal)));
      return [security, books, security.auctions && (await get(path`auctions/${symbol}`, {}, signal).catch(() => null))];
    },
    show([security, books, auction]) {
      const current = { ...security, nbbo: books[0].nbbo, away: books[0].away };
      render($("#summary > div"), summary(current, auction));
      aimTickets(current);
      drawLadder(current, books);
      plotQuote(current);
    },
    fail(error) {
      // A reset forgets the securities that were added since the start, and an address may name any text.
      if (error.status !== 404 && error.status !== 422) return false;
      choose(symbol, false);
      return true;
    },
  }),
  new Poll({
    element: $("#chart"),
    every: 1000,
    load: (signal) => getRecent("trades", { symbol, limit: LATEST_TRADES }, signal),
    show: ({ answer }) => plotTrades(answer),
  }),
  new Poll({
    element: $("#latest-orders"),
    every: 1000,
    load: (signal) => getRecent("orders", { symbol, limit: LATEST_ORDERS }, signal),
    show({ answer: orders, stoppedAt }) {
      const nothing = stoppedAt
        ? empty(`None of the latest ${count(RECENT)} orders is in ${symbol}`, "All orders searches further back.")
        : empty(`No orders in ${symbol}`, "Send one over FIX, or place a house order.");
      $("#latest-orders a").href = address("orders", { symbol });
      render($("#latest-orders .rows"), orders.length ? orderTable(orders) : nothing);
    },
  }),
];

$("#securities .filters").addEventListener("submit", selectFirst);
$("#market-view").addEventListener("enter", ({ detail }) => detail.get("symbol") && choose(detail.get("symbol")));
gateway.addEventListener("reset", clearChart);
