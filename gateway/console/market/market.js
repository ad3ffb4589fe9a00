// The Market view: the list of securities, and the panels that follow the chosen one.

import { gateway, get, getRecent, path, RECENT } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { badge, count, overlapBadge } from "../lib/format.js";
import { clearOutputs } from "../lib/forms.js";
import { byOffset, liveList } from "../lib/list.js";
import { Poll } from "../lib/poll.js";
import { address } from "../lib/router.js";
import { table } from "../lib/table.js";
import { orderTable } from "../views/orders.js";
import { clearChart, plotQuote, plotTrades } from "./chart.js";
import { drawLadder } from "./ladder.js";
import { groupBadge, summary } from "./summary.js";
import { aimTickets } from "./tickets.js";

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

function choose(chosen) {
  if (chosen === symbol) return;
  symbol = chosen;
  $("#security").hidden = symbol === null;
  $("#no-security").hidden = symbol !== null;
  aimTickets(null);
  clearOutputs($("#tickets"));
  clearChart();
  for (const poll of followers) poll.refresh();
}

function row(security) {
  const onclick = () => {
    history.replaceState(null, "", address("market", { symbol: security.symbol }));
    choose(security.symbol);
    list.refresh();
  };
  return { "data-key": security.symbol, "aria-current": security.symbol === symbol && "true", onclick };
}

function drawList(securities) {
  choose(symbol ?? securities[0].symbol);
  return table(COLUMNS, securities, row);
}

const list = liveList({
  panel: $("#securities"),
  route: "securities",
  every: 1500,
  paging: byOffset,
  draw: drawList,
  nothing: () => empty("No securities"),
  also: () => ($("#no-security").hidden = symbol !== null),
});

const followers = [
  new Poll({
    element: $("#ladder"),
    every: 500,
    load: async (signal) => [
      await get(path`securities/${symbol}`, {}, signal),
      await get(path`books/${symbol}`, { limit: BOOK_DEPTH }, signal),
    ],
    show([security, book]) {
      const current = { ...security, nbbo: book.nbbo, away: book.away };
      render($("#summary > div"), summary(current));
      aimTickets(current);
      drawLadder(current, book);
      plotQuote(current);
    },
    fail(error) {
      // A reset forgets the securities that were added since the start, and an address may name any text.
      if (error.status !== 404 && error.status !== 422) return false;
      choose(null);
      list.refresh();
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

render(
  $("#no-security"),
  empty("No security to show", "List some under ", h("code", {}, "[[securities]]"), " in the config, or add one with ", h("code", {}, "PUT /securities/{symbol}"), "."),
);
$("#market-view").addEventListener("enter", ({ detail }) => choose(detail.get("symbol") || symbol));
gateway.addEventListener("reset", clearChart);
