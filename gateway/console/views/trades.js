// The list of trades, and one trade in the inspector, where it can be broken or corrected.

import { ApiError, call, get, path } from "../lib/api.js";
import { $, empty, h } from "../lib/dom.js";
import { count, state, time } from "../lib/format.js";
import { onSubmit } from "../lib/forms.js";
import { facts, inspectedId, opens } from "../lib/inspector.js";
import { byId, liveList } from "../lib/list.js";
import { table } from "../lib/table.js";
import { venues } from "../market/venues.js";
import { orderButton } from "./order.js";

const standing = (trade) => state(trade.broken ? "broken" : trade.former_price ? "corrected" : trade.buyer && trade.seller ? "matched" : "routed");

const COLUMNS = [
  ["Trade", (trade) => trade.trade_id, "number quiet"],
  ["Time, UTC", (trade) => time(trade.time), "quiet minor"],
  ["Symbol", (trade) => trade.symbol, "strong"],
  ["Shares", (trade) => count(trade.quantity), "number"],
  ["Price", (trade) => [trade.former_price && h("s", { class: "quiet" }, trade.former_price), ` ${trade.price}`], "number strong"],
  ["Buyer", (trade) => trade.buyer ?? trade.venue, "minor"],
  ["Buy order", (trade) => trade.buy_order_id, "number quiet extra"],
  ["Seller", (trade) => trade.seller ?? trade.venue, "minor"],
  ["Sell order", (trade) => trade.sell_order_id, "number quiet extra"],
  ["Status", standing],
];

async function load(id, signal) {
  const [trade] = await get("trades", { before: Number(id) + 1, limit: 1 }, signal);
  if (trade?.trade_id !== id) throw new ApiError(404, `Trade ${id} is not one of the latest trades.`);
  return trade;
}

function draw(trade) {
  return [
    h("p", { class: "headline" }, `${count(trade.quantity)} ${trade.symbol} at ${trade.price}`, standing(trade)),
    facts([
      ["Buyer", trade.buyer ?? trade.venue],
      ["Buy order", trade.buy_order_id && orderButton(trade.buy_order_id)],
      ["Time, UTC", time(trade.time)],
      ["Seller", trade.seller ?? trade.venue],
      ["Sell order", trade.sell_order_id && orderButton(trade.sell_order_id)],
      ["Venue", trade.venue ?? venues[0]],
      ...(trade.former_price ? [["Corrected from", trade.former_price]] : []),
    ]),
  ];
}

function opensTrade({ trade_id: id }) {
  return opens({
    kind: "trade",
    id,
    title: `Trade ${id}`,
    load: (signal) => load(id, signal),
    draw,
    actions: (trade) => !trade.broken && $("#trade-actions"),
  });
}

liveList({
  panel: $("#trades"),
  route: "trades",
  every: 1000,
  paging: byId("trade_id"),
  draw: (trades) => table(COLUMNS, trades, opensTrade),
  nothing: () => empty("No trades yet", "Cross a client's order with a house order, or open the order and fill it."),
});

for (const action of ["correct", "break"]) {
  onSubmit($(`#${action}-form`), async (values) => {
    await call("POST", path`trades/${inspectedId()}/${action}`, values);
  });
}
