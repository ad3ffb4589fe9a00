// The live message log, newest first. It says so when it has had to pass over some.
// The same filters and rows serve the wire log, when the user chooses that.

import { gateway, get } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { plural, time, way } from "../lib/format.js";
import { act, onFilter } from "../lib/forms.js";
import { Poll } from "../lib/poll.js";
import { table } from "../lib/table.js";
import { isReject, opensMessage, summary, valueOf } from "./message.js";
import { exportWire, loadWire, wireTable } from "./wire.js";

const EVERY_MS = 1000;
const PAGE_SIZE = 50;
const MOST_ROWS = 200;
const POLLED_MB = 1; // Only a search that the user asks for reads more of the journal than this.
const COLUMNS = [
  ["Time, UTC", (message) => time(message.time), "quiet"],
  ["Session", (message) => message.session || null],
  ["Way", (message) => way(message.direction)],
  ["Seq", (message) => valueOf(message, 34), "number quiet minor"],
  ["Type", (message) => h("span", { class: isReject(message) && "bad" }, message.name || message.type), "strong"],
  ["Fields", summary, "fields minor"],
];

const panel = $("#messages");
const rows = $(".rows", panel);
let filters = {};
let messages = [];
let end = null; // The place in the journal up to which `messages` is complete.
let before; // Set while an older page is in view.
let hasOlder = false;
let isOutrun = false;
let hasGaps = false;
let isPaused = false;
let showsWire = false;

/** What has come since the last look, or just the newest page if that is too much: it never catches up. */
async function loadJournal(signal) {
  const ask = (place) => get("messages", { ...filters, ...place, limit: PAGE_SIZE }, signal);
  if (end === null) {
    const page = await ask({ before });
    return { fresh: page.messages, reached: page.end };
  }
  if (isPaused) return null;
  if (!isOutrun) {
    const page = await ask({ after: end, within_mb: POLLED_MB });
    if (page.messages.length < PAGE_SIZE && !page.cut_short) return { fresh: page.messages.reverse(), reached: page.end };
  }
  const page = await ask({ within_mb: POLLED_MB });
  const fresh = page.messages.filter(({ id }) => id > end);
  return { fresh, reached: page.end, isBehind: fresh.length === PAGE_SIZE || (page.cut_short && page.cursor > end) };
}

function showJournal(answer) {
  if (answer) take(answer);
  drawFooter();
}

function take({ fresh, reached, isBehind = false }) {
  const isFirst = end === null;
  const isFull = fresh.length === PAGE_SIZE;
  const kept = isFirst || isFull ? [] : messages;
  hasOlder = isFull || (!isFirst && hasOlder) || fresh.length + kept.length > MOST_ROWS;
  isOutrun = isBehind;
  hasGaps = !isFirst && !isFull && (hasGaps || isBehind);
  messages = [...fresh, ...kept].slice(0, MOST_ROWS);
  end = reached;
  if (isFirst || fresh.length) render(rows, messages.length ? table(COLUMNS, messages, opensMessage) : nothing());
}

function nothing() {
  if (before) return empty("No older messages", "Resume to return to the newest.");
  if (Object.keys(filters).length) return empty("Nothing matches", "A message that does will appear as it passes.");
  return empty("No messages yet", "Every FIX message, in and out, appears here once a client logs on.");
}

async function load(signal) {
  if (!showsWire) return loadJournal(signal);
  return isPaused && end !== null ? null : loadWire(filters, MOST_ROWS, signal);
}

function show(answer) {
  (showsWire ? showWire : showJournal)(answer);
}

function showWire(answer) {
  if (answer) {
    [messages, end] = [answer, 0];
    render(rows, wireTable(messages));
  }
  const tally = messages.length < MOST_ROWS ? plural(messages.length, "message") : `The latest ${MOST_ROWS}. Export has them all`;
  render($(".pager", panel), h("span", { class: isPaused && "warn" }, `${isPaused ? "Paused" : "Live"} · ${tally}`));
}

function drawFooter() {
  const pace = isPaused ? "Paused" : isOutrun ? "Too fast to show them all" : "Live";
  const tally = plural(messages.length, "message") + (hasGaps ? ", and some may be missing" : "");
  const older = () => startOver(true, messages.at(-1).id);
  render(
    $(".pager", panel),
    h("span", { class: (isPaused || isOutrun || hasGaps) && "warn" }, `${pace} · ${tally}`),
    hasGaps && h("button", { "data-key": "again", onclick: () => startOver(isPaused) }, "Search again"),
    h("button", { disabled: !hasOlder, onclick: older }, "Older"),
  );
}

function setPaused(paused) {
  isPaused = paused;
  poll.every = paused ? Infinity : EVERY_MS;
  $("#pause-log").textContent = paused ? "Resume" : "Pause";
  poll.refresh();
}

function startOver(paused, place) {
  [end, before] = [null, place];
  rows.scrollTop = 0;
  setPaused(paused);
}

const poll = new Poll({ element: panel, every: EVERY_MS, load, show });

$("#pause-log").addEventListener("click", () => (before ? startOver(false) : setPaused(!isPaused)));
$("#export-log").addEventListener("click", () => act(panel, () => exportWire(filters)));
onFilter($(".filters", panel), ({ log, ...values }) => {
  [filters, showsWire] = [values, log === "wire"];
  startOver(isPaused);
});
gateway.addEventListener("reset", () => startOver(false));
