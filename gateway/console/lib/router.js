// The address names the view and fills its first form, as in #messages?session=BROKER1.

import { $ } from "./dom.js";
import { refreshAll } from "./poll.js";

const IS_DOCS = location.pathname.endsWith("/docs");

function route() {
  const [name, query] = location.hash.slice(1).split(/\?(.*)/);
  const view = document.getElementById(`${name}-view`) ?? $(IS_DOCS ? "#api-view" : "#market-view");
  for (const other of document.querySelectorAll(".view")) other.hidden = other !== view;
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = `${tab.hash}-view` === `#${view.id}` ? "page" : null;
  }
  const parameters = new URLSearchParams(query);
  fill($("form", view), parameters);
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

/** Go to a view, unless the address has named one already. */
export function prefer(view) {
  if (!location.hash && !IS_DOCS) location.replace(`#${view}`);
}

export function startRouter() {
  addEventListener("hashchange", route);
  route();
}
