// One order in the inspector: its terms, its history with the rules behind it, and a forced fill or cancel.

import { call, get, path } from "../lib/api.js";
import { $, h } from "../lib/dom.js";
import { badge, count, orderType, quote, side, state, time, words } from "../lib/format.js";
import { onSubmit } from "../lib/forms.js";
import { facts, inspectedId, opens } from "../lib/inspector.js";
import { address } from "../lib/router.js";

export function opensOrder(id) {
  return opens({
    kind: "order",
    id,
    title: `Order ${id}`,
    load: (signal) => get(path`orders/${id}`, {}, signal),
    draw,
    actions: (order) => order.status === "open" && $("#order-actions"),
  });
}

export const orderButton = (id) => h("button", { class: "link", ...opensOrder(id) }, `Order ${id}`);

/** Broken shares are neither filled nor open, so the status alone would leave them unaccounted for. */
export function standing({ status, broken, quantity }) {
  if (!broken) return state(status);
  if (broken === quantity) return state("broken");
  return h("span", { class: "standing" }, state(status), badge(`${count(broken)} broken`, "bad"));
}

function draw(order) {
  const terms = [side(order.side), ` ${count(order.quantity)} ${order.symbol}`, order.limit_price && ` at ${order.limit_price}`];
  return [
    h("p", { class: "headline" }, h("span", {}, terms), standing(order)),
    facts([
      ["Session", order.session],
      ["ClOrdID", order.cl_ord_id],
      ["Type", `${orderType(order.type)}, ${order.time_in_force.toUpperCase()}`],
      ["Ranked at", order.ranked_price],
      ["Displayed at", order.display_price],
      ["Displayed shares", count(order.displayed_shares)],
      ["Open", count(order.leaves)],
      ["Filled", count(order.filled)],
      ...(order.broken ? [["Broken", count(order.broken)]] : []),
      ["Average price", order.average_price],
      ["Venue", order.venue],
    ]),
    h(
      "p",
      { class: "links" },
      h("a", { href: address("market", { symbol: order.symbol }) }, "Ladder"),
      h("a", { href: address("trades", { order_id: order.order_id }) }, "Trades"),
      h("a", { href: address("messages", { session: order.session, cl_ord_id: order.cl_ord_id }) }, "Messages"),
    ),
    h("h3", {}, "History"),
    h("ol", { class: "history" }, order.history.map(step)),
  ];
}

/** The sentence, with the rule marked where it is cited. */
function citing(text, rule) {
  const at = text.lastIndexOf(rule);
  const [lead, rest] = at < 0 ? [`${text} `, ""] : [text.slice(0, at), text.slice(at + rule.length)];
  return [lead, h("cite", {}, rule), rest];
}

function step({ event, time: moment, nbbo, text, rule }) {
  return h(
    "li",
    { "data-event": event },
    h("header", {}, h("b", {}, words(event)), h("span", {}, `NBBO ${quote(nbbo)}`), h("time", {}, time(moment))),
    h("p", {}, rule ? citing(text, rule) : text),
  );
}

for (const action of ["fill", "cancel"]) {
  onSubmit($(`#${action}-form`), async (values) => {
    await call("POST", path`orders/${inspectedId()}/${action}`, values);
  });
}
