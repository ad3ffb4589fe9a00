// How values read.

import { h } from "./dom.js";
import { overlap } from "./prices.js";

export const NONE = "–";

const COUNT = new Intl.NumberFormat("en-US");
const SIDES = { buy: "Buy", sell: "Sell", sell_short: "Short", sell_short_exempt: "Short exempt" };
const TYPES = {
  primary_peg: "Primary Peg",
  market_peg: "Market Peg",
  midpoint_peg: "MidPoint Peg",
  midpoint_no_lock_peg: "MidPoint Peg, no lock",
  alternate_midpoint_peg: "Alternate MidPoint Peg",
  market_maker_peg: "Market Maker Peg",
  supplemental_peg: "Supplemental Peg",
  mdo: "MidPoint Discretionary",
  rpi: "RPI",
};
const TONES = {
  open: "live",
  running: "live",
  armed: "live",
  filled: "good",
  logged_on: "good",
  passed: "good",
  logging_out: "warn",
  paused: "warn",
  incomplete: "warn",
  rejected: "bad",
  failed: "bad",
  broken: "bad",
  corrected: "warn",
  cannot_fire: "bad",
};

export const count = (number) => COUNT.format(number);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const bytes = (size) => (size < 1e4 ? `${count(size)} B` : size < 1e7 ? `${count(Math.round(size / 1e3))} kB` : `${count(Math.round(size / 1e6))} MB`);
export const words = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
export const orderType = (type) => TYPES[type] ?? words(type);

export function quote({ bid, ask }) {
  return bid || ask ? [`${bid ?? NONE} × ${ask ?? NONE}`, overlap({ bid, ask })].filter(Boolean).join(", ") : NONE;
}

/** UTC, to the millisecond, as FIX has it. */
export const time = (moment) => new Date(moment).toISOString().slice(11, 23);

export const side = (name) => h("span", { class: name === "buy" ? "buy" : "sell" }, SIDES[name]);
export const state = (name) => h("span", { class: `state ${TONES[name] ?? "quiet"}` }, words(name));
export const badge = (text, tone) => h("span", { class: `badge ${tone}` }, text);
export const overlapBadge = (prices) => overlap(prices) && badge(words(overlap(prices)), "warn");
export const way = (direction) => h("span", { class: `way ${direction}` }, direction === "in" ? "→ In" : "← Out");
