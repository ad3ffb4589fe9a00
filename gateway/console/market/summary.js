// A security's heading: its group, what that bars, its market state and its prices.

import { h } from "../lib/dom.js";
import { badge, count, NONE, overlapBadge, quote } from "../lib/format.js";
import { facts } from "../lib/inspector.js";
import { dollars, midpoint } from "../lib/prices.js";
import { venues } from "./venues.js";

const GROUPS = {
  none: "Outside the Pilot",
  C: "Control Group",
  G1: "Test Group One",
  G2: "Test Group Two",
  G3: "Test Group Three",
};

export function groupBadge({ group, barred }) {
  const title = `${GROUPS[group]}. Barred: ${Object.keys(barred).join(", ") || "nothing"}`;
  return h("span", { class: "badge group", "data-group": group, title }, group);
}

function states({ halted, short_sale_restricted: restricted, nbbo }) {
  return [
    halted && badge("Halted", "bad"),
    restricted && badge("Short sales restricted", "warn"),
    overlapBadge(nbbo),
  ];
}

function bars({ barred }) {
  const bar = ([kind, rule]) => h("li", {}, kind, h("cite", {}, rule));
  const items = Object.entries(barred).map(bar);
  return h("ul", { class: "bars" }, h("li", { class: "label" }, items.length ? "Barred" : "No order type is barred"), items);
}

function auctionFacts(auction) {
  if (!auction) return [];
  const { price, imbalance } = auction;
  return [["Auction price", price], ["Imbalance", imbalance ? `${count(Math.abs(imbalance))} to ${imbalance > 0 ? "buy" : "sell"}` : "None"]];
}

export function summary(security, auction) {
  const { nbbo, lower_band: lower, upper_band: upper } = security;
  const middle = midpoint(nbbo);
  const price = (value, side) => h("b", { class: side }, value ?? NONE);
  return [
    h(
      "div",
      { class: "name" },
      h("h2", {}, security.symbol, groupBadge(security), states(security)),
      h("p", {}, `${GROUPS[security.group]} · quoted in $${security.increment}`),
    ),
    facts([
      ["NBBO", (nbbo.bid ?? nbbo.ask) && [price(nbbo.bid, "buy"), " × ", price(nbbo.ask, "sell")]],
      ["Midpoint", middle && dollars(middle)],
      [venues.length > 1 ? `Away from ${venues[0]}` : "Away", quote(security.away)],
      ["Last sale", security.last_sale],
      ...(lower || upper ? [["Bands", `${lower ?? NONE} to ${upper ?? NONE}`]] : []),
      ...auctionFacts(auction),
      [venues.length > 1 ? `Open on ${venues[0]}` : "Open orders", count(security.open_orders)],
    ]),
    bars(security),
  ];
}
