// The controls for the security in view: an away quote, a house order, and its market state.

import { call, path } from "../lib/api.js";
import { $, render } from "../lib/dom.js";
import { count, quote } from "../lib/format.js";
import { onSubmit } from "../lib/forms.js";

const { halted: haltButton, short_sale_restricted: restrictButton } = $("#state-form").elements;
let security = null;

/** With null, the controls wait: none may act on a security that is no longer the chosen one. */
export function aimTickets(target) {
  security = target;
  for (const button of document.querySelectorAll("#tickets button")) button.disabled = !security;
  for (const name of document.querySelectorAll("#tickets h2 span")) render(name, security?.symbol);
  render(haltButton, security?.halted ? "Resume" : "Halt");
  render(restrictButton, security?.short_sale_restricted ? "Lift the restriction" : "Restrict short sales");
}

onSubmit($("#quote-form"), async (values, { name }) => {
  const withdraws = name === "withdraw";
  if (!withdraws && !values.bid && !values.ask) throw new Error("Enter a bid, an ask or both. Withdraw removes a venue's quote.");
  const { away } = await call("PUT", path`quotes/${security.symbol}`, withdraws ? { venue: values.venue } : values);
  return away.bid || away.ask ? `The away quote is ${quote(away)}.` : "There is now no away quote.";
});

onSubmit($("#house-form"), async (values) => {
  const order = await call("POST", "orders", { symbol: security.symbol, ...values });
  return `Order ${order.order_id} is ${order.status}, with ${count(order.filled)} of ${count(order.quantity)} filled.`;
});

onSubmit($("#state-form"), async (_, { name }) => {
  await call("PATCH", path`status/${security.symbol}`, { [name]: !security[name] });
});
