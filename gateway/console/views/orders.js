// The list of orders, newest first.

import { $, empty } from "../lib/dom.js";
import { count, orderType, side, time } from "../lib/format.js";
import { byId, liveList } from "../lib/list.js";
import { table } from "../lib/table.js";
import { opensOrder, standing } from "./order.js";

const COLUMNS = [
  ["Order", (order) => order.order_id, "number quiet"],
  ["Time, UTC", (order) => time(order.time), "quiet minor"],
  ["Session", (order) => order.session, "minor"],
  ["ClOrdID", (order) => order.cl_ord_id],
  ["Symbol", (order) => order.symbol, "strong"],
  ["Side", (order) => side(order.side)],
  ["Shares", (order) => count(order.quantity), "number"],
  ["Type", (order) => orderType(order.type), "minor"],
  ["TIF", (order) => order.time_in_force.toUpperCase(), "quiet extra"],
  ["Limit", (order) => order.limit_price, "number"],
  ["Ranked", (order) => order.ranked_price, "number minor"],
  ["Displayed", (order) => order.display_price, "number extra"],
  ["Filled", (order) => count(order.filled), "number minor"],
  ["Avg price", (order) => order.average_price, "number extra"],
  ["Status", standing],
];

export const orderTable = (orders) => table(COLUMNS, orders, (order) => opensOrder(order.order_id));

liveList({
  panel: $("#orders"),
  route: "orders",
  every: 1000,
  paging: byId("order_id"),
  draw: orderTable,
  nothing: () => empty("No orders yet", "Send one over FIX, or place a house order in the Market view."),
});
