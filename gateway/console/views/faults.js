// Adding faults to a session, and the list of those that are set.

import { call, get, path } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { count, state, words } from "../lib/format.js";
import { act, onSubmit } from "../lib/forms.js";
import { Poll } from "../lib/poll.js";
import { table } from "../lib/table.js";

const SUGGESTED_SESSIONS = 20;
// For each type: what it does, then the settings that it takes.
const TYPES = {
  latency: ["Delays what the gateway sends.", "ms", "jitter_ms"],
  drop: ["Loses a message, leaving a gap for a resend to fill.", "direction"],
  duplicate: ["Sends a message again, with PossDupFlag."],
  bad_checksum: ["Sends a message with a wrong CheckSum."],
  fragment: ["Writes a message in small pieces.", "size", "ms"],
  silence: ["Sends nothing for a time, or until the fault is removed.", "direction", "ms"],
  disconnect: ["Closes the socket with no Logout.", "direction"],
  logout: ["Logs the client out.", "direction", "text"],
  resend_request: ["Asks the client to send its messages again.", "direction", "begin"],
  sequence: ["Changes the gateway's sequence numbers.", "direction", "next_in", "next_out"],
  reject_order: ["Rejects an order that would have been accepted.", "text"],
  fill_before_cancel: ["Fills an order just before its cancel arrives.", "quantity"],
};
const SETTINGS = [...new Set(Object.values(TYPES).flatMap(([, ...settings]) => settings))];

const form = $("#fault-form");
const panel = $("#faults");

const pairs = (entries, gap) => entries.map((entry) => entry.join("=")).join(gap) || null;

function settingsOf(fault) {
  const given = [...SETTINGS, ...(fault.probability < 1 ? ["probability", "seed"] : [])].filter((name) => name in fault);
  return pairs(given.map((name) => [name, fault[name]]), ", ");
}

function remove(route) {
  act(panel, () => call("DELETE", route));
}

const COLUMNS = [
  ["Name", (fault) => fault.name, "strong"],
  ["Session", (fault) => fault.session],
  ["Type", (fault) => words(fault.type), "minor"],
  ["Settings", settingsOf, "prose extra"],
  ["Match", (fault) => pairs(Object.entries(fault.match), "|"), "minor"],
  ["Fired", (fault) => count(fault.fired) + (fault.times ? ` of ${count(fault.times)}` : ""), "number"],
  ["State", (fault) => state(fault.spent ? "spent" : "armed"), "minor"],
  ["", ({ name }) => h("button", { class: "link", "aria-label": `Remove ${name}`, onclick: () => remove(path`faults/${name}`) }, "Remove")],
];

function showFaults(faults) {
  $("#remove-faults").disabled = !faults.length;
  render(
    $(".rows", panel),
    faults.length
      ? table(COLUMNS, faults, (fault) => ({ "data-key": fault.name }))
      : empty("No faults are set", "Add one to see how a client copes with a gap, a delay or a dropped line."),
  );
}

function fitFormToType() {
  const [hint, ...settings] = TYPES[form.elements.type.value];
  $(".hint", form).textContent = hint;
  for (const name of SETTINGS) {
    const field = form.elements[name];
    field.disabled = field.closest("label").hidden = !settings.includes(name);
  }
}

function parseMatch(text) {
  const fields = text.split("|").filter((field) => field.trim()).map((field) => /^\s*(\d+)=(.*)$/.exec(field));
  if (fields.includes(null)) throw new Error("match: write tag=value, with | between fields, such as 35=8|150=0");
  const match = Object.fromEntries(fields.map(([, tag, value]) => [tag, value.trim()]));
  if (Object.keys(match).length < fields.length) throw new Error("match: give each tag once");
  return match;
}

render(form.elements.type, Object.keys(TYPES).map((type) => h("option", { value: type }, words(type))));
fitFormToType();
form.addEventListener("input", fitFormToType);
onSubmit(form, async ({ match = "", ...values }) => {
  const fault = await call("POST", "faults", { ...values, match: parseMatch(match) });
  return `Added ${fault.name}.`;
});
$("#remove-faults").addEventListener("click", () => remove("faults"));

new Poll({ element: panel, every: 1000, load: (signal) => get("faults", {}, signal), show: showFaults });
new Poll({
  element: form,
  every: 3000,
  load: (signal) => get("sessions", { prefix: form.elements.session.value, limit: SUGGESTED_SESSIONS }, signal),
  show: ({ sessions }) => render($("#session-names"), sessions.map(({ session }) => h("option", { value: session }))),
});
