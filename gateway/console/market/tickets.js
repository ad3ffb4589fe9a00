// The controls for the security in view: an away quote, a house order, and its market state.

import { call, get, path, withQuery } from "../lib/api.js";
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

async function withdraw(venue = "ARCA") {
  const { away, fed } = await call("DELETE", withQuery(path`quotes/${security.symbol}`, { venue }));
  return `${venue}'s quote is withdrawn${fed ? ", until the feed sets it again" : ""}. ${awayQuote(away)}`;
}

async function setQuote(values) {
  if (!values.bid && !values.ask) throw new Error("Enter a bid, an ask or both. Withdraw removes a venue's quote.");
  const { symbol, fed } = security;
  const { away } = await call("PUT", path`quotes/${symbol}`, values);
  return awayQuote(away) + (fed ? ` It replaces the feed, which leaves ${symbol} alone until a reset.` : "");
}

const awayQuote = (away) => (away.bid || away.ask ? `The away quote is ${quote(away)}.` : "There is now no away quote.");

onSubmit($("#quote-form"), (values, { name }) => {
  values.venue &&= security.quotes.find(({ venue }) => venue.toUpperCase() === values.venue.toUpperCase())?.venue ?? values.venue;
  return name === "withdraw" ? withdraw(values.venue) : setQuote(values);
});

onSubmit($("#house-form"), async (values) => {
  const { order_id: id } = await call("POST", "orders", { symbol: security.symbol, ...values });
  const order = await get(path`orders/${id}`, {});
  const why = order.filled < order.quantity ? order.history.slice(1).filter(({ event }) => event !== "filled") : [];
  const texts = why.slice(-2).map(({ text }) => text);
  return [`Order ${id} is ${order.status}, with ${count(order.filled)} of ${count(order.quantity)} filled.`, ...texts].join(" ");
});

onSubmit($("#state-form"), async (_, { name }) => {
  await call("PATCH", path`status/${security.symbol}`, { [name]: !security[name] });
});
