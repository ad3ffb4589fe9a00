// The gateway as a whole: whether it answers, whether a client needs another dialect, its clock, its feed, and the reset.

import { call, gateway, get } from "../lib/api.js";
import { $, h, render } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { clearOutputs, onSubmit } from "../lib/forms.js";
import { Poll, refreshAll } from "../lib/poll.js";
import { setVenues } from "../market/venues.js";

const PATIENCE_MS = 5000;
const TROUBLE = {
  Unreachable: "The gateway is not answering, so what you see may be out of date. Still trying.",
  Stalled: "The gateway cannot write its journal, and takes no orders until it can. Is the disk full?",
};
const NEW_YORK = new Intl.DateTimeFormat("sv-SE", { timeZone: "America/New_York", dateStyle: "short", timeStyle: "medium" });

let condition = null;
let life = null; // It changes with each reset or restart.
let feedIsPaused = false;
let stopNotice = null;

/** Say this, and not that the gateway is in trouble, once it no longer answers. */
export const expectStop = (notice) => void (stopNotice = notice);

const item = (label, value) => h("span", {}, `${label} `, h("b", {}, value));

function showCondition(name) {
  if (name === condition) return;
  condition = name;
  document.body.dataset.condition = name.toLowerCase();
  $("#connection").textContent = name;
  $("#banner").textContent = (name === "Ended" ? stopNotice : TROUBLE[name]) ?? "";
  $("#banner").hidden = !$("#banner").textContent;
}

function showHealth(health) {
  const present = `${health.started} ${health.resets}`;
  const wasReset = life !== null && life !== present;
  life = present;
  if (wasReset) gateway.dispatchEvent(new Event("reset"));
  if (wasReset || condition === "Unreachable" || condition === "Ended") refreshAll(healthPoll);
  showCondition(health.status === "ok" ? "Live" : "Stalled");
  setVenues(health.venues);
  document.title = `${health.comp_id} · tickgate`;
  render(
    $("#venue"),
    item("Rulebook", health.rulebook),
    item(health.venues.length > 1 ? "CompIDs" : "CompID", health.venues.join(", ")),
    item("FIX port", health.fix_port),
    item("Version", health.compiled ? health.version : `${health.version}, uncompiled`),
  );
}

function showFeed(feed) {
  const button = $("#feed-form button");
  feedIsPaused = feed.state === "paused";
  render($("#feed-form span"), item("Feed", feed.error ? `${feed.state}: ${feed.error}` : feed.state));
  render(button, feedIsPaused ? "Resume feed" : "Pause feed");
  button.hidden = !feedIsPaused && feed.state !== "running";
}

function showDialectHint({ sessions }) {
  const hint = $("#dialect-hint");
  hint.hidden = !sessions.length;
  render($("b", hint), sessions.map(({ session }) => session).join(", "));
}

function showClock(clock) {
  const reading = NEW_YORK.format(new Date(clock.time));
  const pace = clock.mode === "frozen" || clock.speed === 0 ? ", frozen" : (clock.speed ?? 1) !== 1 ? `, at ${clock.speed} times` : "";
  render($("#clock"), clock.phase && item("Phase", words(clock.phase)), item("New York", reading + pace));
}

const healthPoll = new Poll({
  element: $("#bar"),
  every: 1000,
  load: (signal) => get("health", {}, AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)])),
  show: showHealth,
  isCheap: true,
  fail() {
    showCondition(stopNotice ? "Ended" : "Unreachable");
    return true;
  },
});
new Poll({ element: $("#feed-form"), every: 3000, load: (signal) => get("feed", {}, signal), show: showFeed });
new Poll({
  element: $("#status"),
  every: 3000,
  load: (signal) => get("sessions", { finding: "--dialect standard", limit: 5 }, signal),
  show: showDialectHint,
});
new Poll({ element: $("#clock"), every: 1000, load: (signal) => get("clock", {}, signal), show: showClock });

onSubmit($("#feed-form"), async () => showFeed(await call("PATCH", "feed", { paused: !feedIsPaused })));

const resetDialog = $("#reset-dialog");
$("#reset").addEventListener("click", () => {
  clearOutputs(resetDialog);
  resetDialog.showModal();
});
$("[type=button]", resetDialog).addEventListener("click", () => resetDialog.close());
onSubmit($("form", resetDialog), async (values) => {
  showHealth(await call("POST", "reset", values));
  resetDialog.close();
});
gateway.addEventListener("reset", () => clearOutputs(document));
