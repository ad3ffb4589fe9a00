// The progress of a certification run. Its tab shows only on a gateway that has one.

import { call, get, getFile, save } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { badge, state } from "../lib/format.js";
import { clearOutputs, onSubmit } from "../lib/forms.js";
import { Poll } from "../lib/poll.js";
import { prefer } from "../lib/router.js";
import { table } from "../lib/table.js";
import { expectStop } from "./status.js";

const RUNNING_MS = 1000;
const IDLE_MS = 15_000;
const COLUMNS = [
  ["Status", (step) => state(step.status)],
  ["Step", (step) => step.id, "quiet minor"],
  ["Title", (step) => [step.title, !step.mandatory && badge("optional", "quiet"), step.detail && h("p", {}, step.detail)], "prose"],
];

const tab = $("#certification-tab");
const panel = $("#certification");
const form = $("#step-form");
const [answerForm, refusalForm] = [$("#answer-form"), $("#refusal-form")];
let placeShown = null;
let promptShown = null;
let report = null;

const hasEnded = (run) => run.state !== "running" && run.state !== "paused";

function toSend({ action, msg_type: type, fields, work_out: workOut }) {
  if (action !== "send") return null;
  const given = [...(type ? [[35, type]] : []), ...Object.entries(fields)].map((field) => field.join("="));
  const unknown = Object.entries(workOut).map(([tag, question]) => h("p", {}, h("code", {}, `${tag}=`), ` ${question}`));
  return h("div", { class: "to-send" }, h("code", {}, given.join("|")), unknown);
}

/** The forms are emptied only for a new prompt, so that a poll never takes away what is being typed. */
function ask(current) {
  answerForm.hidden = !current?.question || current.question.unit === "orders"; // Only a program posts whole books.
  refusalForm.hidden = !current?.refusable;
  if (current?.prompt === promptShown) return;
  promptShown = current?.prompt;
  answerForm.reset();
  clearOutputs(panel);
  if (!current?.question) return;
  render($("label span", answerForm), `Your system's answer, in ${current.question.unit}`);
  answerForm.elements.answer.focus();
}

function outcome(run) {
  if (run.state === "paused") return h("div", { class: "instruction" }, h("b", {}, "Paused"), h("p", {}, "Retry plays what has not passed. Stop ends the run, and gives the verdict and the report."));
  if (!hasEnded(run)) return null;
  return h(
    "div",
    { class: "instruction", "data-verdict": run.state },
    h("b", {}, `Verdict: ${run.state}`),
    run.stopped_because && h("p", {}, `It stopped early: ${run.stopped_because}.`),
    h("p", {}, report && [h("button", { onclick: () => save("certification.html", report) }, "Save the report"), " "], "The reports are in ", h("code", {}, run.folder), "."),
    run.state !== "passed" && h("p", {}, "To play the steps that have not passed: ", h("code", {}, run.resume)),
  );
}

function progress(run) {
  const { current } = run;
  return [
    h("p", { class: "headline" }, `${run.sender} on ${run.rulebook}: ${run.summary}`, state(run.state)),
    h("div", { class: "meter", "aria-hidden": true }, run.steps.map((step) => h("span", { "data-status": step.status }))),
    outcome(run),
    current &&
      h(
        "div",
        { class: "instruction" },
        h("b", {}, current.title, current.attempt > 1 && badge(`attempt ${current.attempt}`, "warn")),
        h("p", {}, current.instruction),
        toSend(current),
        current.notice && h("p", { class: "warn" }, current.notice),
      ),
  ];
}

/** The gateway stops soon after its run has ended, so the report is fetched at once, and kept. */
async function withReport(answer) {
  const run = await answer;
  report = hasEnded(run) ? (report ?? (await getFile("certification/report").catch(() => null))) : null;
  return run;
}

function show(run) {
  const applicable = run.steps.filter(({ status }) => status !== "not_applicable");
  const passed = run.steps.filter(({ status }) => status === "passed").length;
  const hasFailed = run.steps.some(({ status }) => status === "failed");
  poll.every = RUNNING_MS;
  tab.hidden = false;
  expectStop(hasEnded(run) && `The certification has ended, with the verdict: ${run.state}. Its gateway has stopped.`);
  prefer("certification");
  render(tab, "Certification", badge(`${passed}/${applicable.length} passed`, hasFailed ? "bad" : "live"));
  form.hidden = hasEnded(run);
  render($(".progress", panel), progress(run));
  ask(run.current);
  render($(".rows", panel), table(COLUMNS, run.steps, (step) => ({ "data-key": step.id, "data-status": step.status })));
  if (!panel.closest("[hidden]")) follow($('tr[data-status="running"]', panel) ?? [...panel.querySelectorAll('tr[data-status="failed"]')].at(-1));
}

/** Scroll only when the run moves on, so that the user can look elsewhere meanwhile. */
function follow(row) {
  const place = row && `${row.dataset.key} ${row.dataset.status}`;
  if (place !== placeShown) row?.scrollIntoView({ block: "center" });
  placeShown = place;
}

function fail(error) {
  if (error.status !== 404) return true;
  poll.every = IDLE_MS;
  expectStop(null);
  tab.hidden = form.hidden = true;
  render($(".progress", panel));
  ask(null);
  render($(".rows", panel), empty("No certification is running", "Start one with ", h("code", {}, "tickgate certify --sender BROKER1")));
  return true;
}

onSubmit(form, async (_, { name }) => show(await withReport(call("POST", `certification/${name}`, name === "skip" ? { prompt: promptShown } : undefined))));
onSubmit(answerForm, async (values) => show(await call("POST", "certification/answer", { ...values, prompt: promptShown })));
onSubmit(refusalForm, async () => show(await call("POST", "certification/answer", { refused: true, prompt: promptShown })));

const poll = new Poll({ element: $("nav"), every: IDLE_MS, load: (signal) => withReport(get("certification", {}, signal)), show, fail, isCheap: true });
