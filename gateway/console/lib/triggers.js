// What the Faults and Scenarios views share: the keys that say when one fires, and the list of those that are set.

import { ApiError, call, get, path } from "./api.js";
import { $, h, render } from "./dom.js";
import { count, state } from "./format.js";
import { act } from "./forms.js";
import { facts, opens } from "./inspector.js";
import { Poll } from "./poll.js";
import { table } from "./table.js";

const SUGGESTED_SESSIONS = 20;

/** From `Side=1|55=A|55=B`. A field that is given twice may have either value. */
export function parseMatch(text = "") {
  const match = new Map();
  for (const field of text.split("|").filter((part) => part.trim())) {
    const [, name, value] = /^\s*(\w+)\s*=(.*)$/.exec(field) ?? [];
    if (!name) throw new Error("match: write field=value, with | between fields, such as 35=8|Symbol=ZVZZT");
    match.set(name, match.has(name) ? [match.get(name), value.trim()].flat() : value.trim());
  }
  return Object.fromEntries(match);
}

export function matchOf({ match }) {
  return Object.entries(match).flatMap(([name, values]) => [values].flat().map((value) => `${name}=${value}`)).join("|") || null;
}

export const firedOf = ({ fired, times }) => count(fired) + (times ? ` of ${count(times)}` : "");

export const armed = (trigger) => state(trigger.spent ? "spent" : trigger.never_fires ? "cannot_fire" : "armed");

/** `details(trigger)` gives more `[label, value]` pairs, and `remarks(trigger)` what follows them. */
function opensTrigger(route, name, { title, details, remarks }) {
  const load = async (signal) => {
    const trigger = (await get(route, {}, signal)).find((each) => each.name === name);
    if (!trigger) throw new ApiError(404, `${name} has been removed.`);
    return trigger;
  };
  const draw = (trigger) => [
    h("p", { class: "headline" }, name, armed(trigger)),
    trigger.never_fires && h("p", { class: "bad" }, trigger.never_fires),
    facts([
      ["Session", trigger.session],
      ["Match", matchOf(trigger)],
      ["Fired", firedOf(trigger)],
      ["Probability", trigger.probability],
      ["Seed", trigger.seed],
      ...details(trigger),
    ]),
    remarks?.(trigger),
  ];
  return opens({ kind: route, id: name, title, load, draw });
}

export function rowButton(panel, label, name, ...request) {
  const onclick = (event) => {
    event.stopPropagation(); // Or its row would open too.
    act(panel, async () => void (await call(...request)));
  };
  return h("button", { class: "link", "aria-label": `${label} ${name}`, onclick }, label);
}

/** The panel lists what `route` holds. The form's session field suggests the sessions that are known. */
export function triggerList({ panel, form, route, columns, nothing, inspect }) {
  const removeAll = $("header button", panel);
  const remover = ["", ({ name }) => rowButton(panel, "Remove", name, "DELETE", path`${route}/${name}`)];
  const show = (items) => {
    removeAll.disabled = !items.length;
    render($(".rows", panel), items.length ? table([...columns, remover], items, ({ name }) => opensTrigger(route, name, inspect)) : nothing());
  };
  removeAll.addEventListener("click", () => act(panel, () => call("DELETE", route)));
  new Poll({ element: panel, every: 1000, load: (signal) => get(route, {}, signal), show });
  new Poll({
    element: form,
    every: 3000,
    load: (signal) => get("sessions", { prefix: form.elements.session.value, limit: SUGGESTED_SESSIONS }, signal),
    show: ({ sessions }) => render($("#session-names"), sessions.map(({ session }) => h("option", { value: session }))),
  });
}
