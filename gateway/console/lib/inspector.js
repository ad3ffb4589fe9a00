// The side panel, which shows one order, trade, session or message in full.

import { gateway } from "./api.js";
import { $, empty, h, render } from "./dom.js";
import { NONE } from "./format.js";
import { clearOutputs } from "./forms.js";
import { Poll } from "./poll.js";

const panel = $("#inspector");
const detail = $(".detail", panel);
let subject = null;
let opener = null;

const poll = new Poll({
  element: panel,
  every: 1000,
  load: (signal) => subject.load(signal),
  show(answer) {
    render(detail, subject.draw(answer));
    offer(subject.actions?.(answer));
  },
  fail(error) {
    if (error.status !== 404) return false;
    render(detail, empty("No longer known", error.message));
    offer(null);
    return true;
  },
});

function offer(wanted) {
  for (const actions of panel.querySelectorAll(".actions")) actions.hidden = actions !== wanted;
}

function select(chosen) {
  subject = chosen;
  panel.hidden = !subject;
  for (const element of document.querySelectorAll("[data-opens]")) {
    element.ariaCurrent = element.dataset.opens === subject?.key ? "true" : null;
  }
  poll.refresh();
}

function open(chosen, from) {
  if (!panel.contains(from)) opener = from;
  $("#inspector-title").textContent = chosen.title;
  detail.replaceChildren();
  offer(null);
  for (const form of panel.querySelectorAll("form")) form.reset();
  clearOutputs(panel);
  select(chosen);
  panel.focus({ preventScroll: true });
}

function close() {
  const hadFocus = panel.contains(document.activeElement);
  select(null);
  if (hadFocus) opener?.focus({ preventScroll: true });
}

/**
 * The attributes of an element that opens a subject: `{kind, id, title, load(signal), draw(answer)}`, and
 * perhaps `actions(answer)`, which gives the forms that apply to it.
 */
export function opens(chosen) {
  const key = `${chosen.kind} ${chosen.id}`;
  return {
    "data-key": key,
    "data-opens": key,
    "aria-current": key === subject?.key && "true",
    onclick: (event) => open({ ...chosen, key }, event.currentTarget),
  };
}

export const inspectedId = () => subject.id;

/** Labelled values, from `[label, value]` pairs. */
export function facts(pairs) {
  const fact = ([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value ?? NONE));
  return h("dl", { class: "facts" }, pairs.map(fact));
}

$("#close-inspector").addEventListener("click", close);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !event.target.closest("dialog, [type=search]")) close();
});
// Ids start again after a reset, and Fill must never reach some other order that has taken this one's.
gateway.addEventListener("reset", close);
