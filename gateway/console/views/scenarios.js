// Adding a scenario, a shipped one or the user's own, and the list of those that are set.

import { call, get, path } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { badge, count, state, words } from "../lib/format.js";
import { onSubmit } from "../lib/forms.js";
import { Poll } from "../lib/poll.js";
import { armed, firedOf, matchOf, parseMatch, rowButton, triggerList } from "../lib/triggers.js";

const OWN_HINT = "Your own steps answer in the exchange's place. With none, the request gets no answer.";
const SETTING = /\s+(\w+)=("(?:[^"\\]|\\.)*"|[^\s"]+)/g;
const STEP = new RegExp(`^(\\w+)(?:${SETTING.source})*$`);
const NUMERIC = new Set(["after_ms", "quantity", "reason", "fill"]);

const form = $("#scenario-form");
const panel = $("#scenarios");
const { preset: presetField, on: onField, steps: stepsField } = form.elements;
let presets = [];

/** A step reads as its verb and then its settings: `fill quantity=40% after_ms=200`. */
function stepText({ do: verb, ...settings }) {
  const given = Object.entries(settings).filter(([name, value]) => value !== null && (name !== "after_ms" || value));
  return [verb, ...given.map(([name, value]) => `${name}=${name === "text" || name === "fields" ? JSON.stringify(name === "text" ? value : matchOf({ match: value })) : value}`)].join(" ");
}

function settingValue(name, text) {
  const unquoted = text.startsWith('"') ? text.slice(1, -1).replace(/\\(.)/g, "$1") : text;
  if (name === "fields") return parseMatch(unquoted);
  return NUMERIC.has(name) && /^\d+(\.\d+)?$/.test(text) ? Number(text) : unquoted;
}

function parseStep(line, index) {
  const [, verb] = STEP.exec(line) ?? [];
  if (!verb) throw new Error(`steps: step ${index + 1} should be a verb and its settings, such as reject text="Too late" reason=0`);
  const settings = [...line.matchAll(SETTING)].map(([, name, text]) => [name, settingValue(name, text)]);
  return { ...Object.fromEntries(settings), do: verb };
}

const parseSteps = (text = "") => text.split("\n").map((line) => line.trim()).filter(Boolean).map(parseStep);

function showPreset() {
  const preset = presets.find(({ name }) => name === presetField.value);
  $(".hint", form).textContent = preset?.description ?? OWN_HINT;
  if (!preset) return;
  onField.value = preset.on ?? onField.value;
  stepsField.value = preset.steps.map(stepText).join("\n");
}

function offerPresets(answer) {
  presets = answer;
  render(presetField, h("option", { value: "" }, "Your own"), presets.map(({ name }) => h("option", {}, name)));
  showPreset();
}

function standing(scenario) {
  const { name, waiting, playing } = scenario;
  if (waiting) return [h("span", { class: "state warn" }, `${count(waiting)} waiting `), rowButton(panel, "Release", name, "POST", path`scenarios/${name}/release`)];
  return playing ? state("running") : armed(scenario);
}

const lastSkipped = ({ last_skipped: why }) => why && h("p", { class: "warn" }, `Last skipped: ${why}`);
const stepList = ({ steps }) => h("ol", { class: "steps" }, steps.map((step) => h("li", {}, h("code", {}, stepText(step)))));

const COLUMNS = [
  ["Name", (scenario) => scenario.name, "strong"],
  ["On", (scenario) => words(scenario.on), "minor"],
  ["Session", (scenario) => scenario.session, "minor"],
  ["Match", matchOf, "minor"],
  ["Steps", (scenario) => [scenario.steps.map(stepText).join(" → ") || "No answer", lastSkipped(scenario)], "prose minor"],
  ["Fired", (scenario) => [firedOf(scenario), scenario.skipped > 0 && badge(`${count(scenario.skipped)} skipped`, "warn")], "number"],
  ["State", standing],
];

presetField.addEventListener("input", showPreset);
for (const field of [onField, stepsField]) {
  field.addEventListener("input", () => {
    presetField.value = ""; // A shipped scenario that has been changed is the user's own.
    showPreset();
  });
}
onSubmit(form, async ({ match, steps, ...values }) => {
  const scenario = await call("POST", "scenarios", { ...values, match: parseMatch(match), steps: parseSteps(steps) });
  return `Added ${scenario.name}.`;
});

new Poll({ element: form, every: Infinity, load: (signal) => get("scenario-presets", {}, signal), show: offerPresets });
triggerList({
  panel,
  form,
  route: "scenarios",
  columns: COLUMNS,
  inspect: {
    title: "Scenario",
    details: (scenario) => [["On", words(scenario.on)], ["Waiting", scenario.waiting], ["Steps skipped", scenario.skipped]],
    remarks: (scenario) => [lastSkipped(scenario), h("h3", {}, "Steps"), stepList(scenario)],
  },
  nothing: () => empty("No scenarios are set", "Add one to see how a client copes with a late acknowledgement, or a fill that beats its cancel."),
});
