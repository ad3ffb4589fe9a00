// Tables. Each is one stop for Tab; inside it the arrow keys move from row to row, and Enter opens one.

import { NONE } from "./format.js";
import { h } from "./dom.js";

/** A column is `[heading, item => cell, class]`. `row(item)` gives a row's attributes, with its `data-key`. */
export function table(columns, items, row) {
  const heading = ([title, , style]) => h("th", { class: style, scope: "col" }, title);
  const line = (item) => {
    const attributes = row(item);
    const cells = columns.map(([, cell, style]) => h("td", { class: style }, cell(item) ?? NONE));
    return h("tr", { tabindex: attributes.onclick && "-1", ...attributes }, cells);
  };
  return h("table", {}, h("thead", {}, h("tr", {}, columns.map(heading))), h("tbody", {}, items.map(line)));
}

function steer(event) {
  const stops = [...event.currentTarget.querySelectorAll("[tabindex]")];
  const at = stops.indexOf(event.target);
  const first = Math.max(stops.findIndex((stop) => stop.ariaCurrent), 0);
  const moves = { ArrowDown: at < 0 ? first : at + 1, ArrowUp: at < 0 ? first : at - 1, Home: 0, End: stops.length - 1 };
  if (stops.length && event.key in moves) stops[moves[event.key]]?.focus();
  else if (at >= 0 && (event.key === "Enter" || event.key === " ")) event.target.click();
  else return;
  event.preventDefault();
}

for (const rows of document.querySelectorAll(".rows")) {
  rows.tabIndex = 0;
  rows.addEventListener("keydown", steer);
}
