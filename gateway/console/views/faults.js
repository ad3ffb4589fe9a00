// Adding faults to a session, and the list of those that are set.

import { call } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { onSubmit } from "../lib/forms.js";
import { armed, firedOf, matchOf, parseMatch, triggerList } from "../lib/triggers.js";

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
  failover: ["Drops every connection, and moves to the backup port.", "direction", "ms"],
  refuse_logon: ["Refuses Logons, for a time or a number of times.", "ms"],
  reject_order: ["Rejects an order that would have been accepted.", "text"],
  fill_before_cancel: ["Fills an order just before its cancel arrives.", "quantity"],
};
const SETTINGS = [...new Set(Object.values(TYPES).flatMap(([, ...settings]) => settings))];

const form = $("#fault-form");

const given = (fault) => SETTINGS.filter((name) => (fault[name] ?? null) !== null).map((name) => [name, fault[name]]);
const settingsOf = (fault) => given(fault).map((setting) => setting.join("=")).join(", ") || null;

const COLUMNS = [
  ["Name", (fault) => fault.name, "strong"],
  ["Session", (fault) => fault.session],
  ["Type", (fault) => words(fault.type), "minor"],
  ["Settings", settingsOf, "prose minor"],
  ["Match", matchOf, "extra"],
  ["Fired", firedOf, "number"],
  ["State", armed],
];

function fitFormToType() {
  const [hint, ...settings] = TYPES[form.elements.type.value];
  $(".hint", form).textContent = hint;
  for (const name of SETTINGS) {
    const field = form.elements[name];
    field.disabled = field.closest("label").hidden = !settings.includes(name);
  }
}

render(form.elements.type, Object.keys(TYPES).map((type) => h("option", { value: type }, words(type))));
fitFormToType();
form.addEventListener("input", fitFormToType);
onSubmit(form, async ({ match, ...values }) => {
  const fault = await call("POST", "faults", { ...values, match: parseMatch(match) });
  return `Added ${fault.name}.`;
});

triggerList({
  panel: $("#faults"),
  form,
  route: "faults",
  columns: COLUMNS,
  inspect: { title: "Fault", details: (fault) => [["Type", words(fault.type)], ...given(fault)], remarks: (fault) => h("p", { class: "quiet" }, TYPES[fault.type]?.[0]) },
  nothing: () => empty("No faults are set", "Add one to see how a client copes with a gap, a delay or a dropped line."),
});
