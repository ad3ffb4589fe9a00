// The address names the view and fills its first form, as in #messages?session=BROKER1.

import { $ } from "./dom.js";
import { refreshAll } from "./poll.js";

function route() {
  const [name, query] = location.hash.slice(1).split(/\?(.*)/);
  const view = document.getElementById(`${name}-view`) ?? $("#market-view");
  for (const other of document.querySelectorAll(".view")) other.hidden = other !== view;
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = `${tab.hash}-view` === `#${view.id}` ? "page" : null;
  }
  $("main").scrollTop = 0; // The browser has scrolled to the panel whose id is the view's name.
  const parameters = new URLSearchParams(query);
  fill($("form", view), parameters);
  if ($("form.filters", view)) remember($("form.filters", view));
  view.dispatchEvent(new CustomEvent("enter", { detail: parameters }));
  refreshAll();
}

function fill(form, parameters) {
  const fields = [...(form?.elements ?? [])].filter((field) => parameters.has(field.name));
  if (!fields.length) return;
  form.reset();
  for (const field of fields) field.value = parameters.get(field.name);
  form.dispatchEvent(new Event("input"));
}

export const address = (view, parameters) => `#${view}?${new URLSearchParams(parameters)}`;

/** Put values in the address, without a step in the history. An empty one is taken out. */
export function amend(view, values) {
  const parameters = new URLSearchParams(location.hash.split(/\?(.*)/)[1]);
  const before = `${parameters}`;
  for (const [name, value] of Object.entries(values)) value ? parameters.set(name, value) : parameters.delete(name);
  if (`${parameters}` !== before) history.replaceState(null, "", address(view, parameters).replace(/\?$/, ""));
}

export function remember(form) {
  amend(form.closest(".view").id.replace(/-view$/, ""), Object.fromEntries(new FormData(form)));
}

/** Go to a view, unless the address has named one already. */
export function prefer(view) {
  if (!location.hash) location.replace(`#${view}`);
}

export function startRouter() {
  addEventListener("hashchange", route);
  route();
}
