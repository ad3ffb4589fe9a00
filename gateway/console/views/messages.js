// The live message log, newest first: what crossed the socket, with its resends, gap fills and dropped messages.
// Where the wire log ends, as after a restart, it goes on with the journal. It says so when it passes over some.

import { gateway, get, getFile, save } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { plural, time, way } from "../lib/format.js";
import { act, onFilter } from "../lib/forms.js";
import { anyCase } from "../lib/list.js";
import { Poll } from "../lib/poll.js";
import { table } from "../lib/table.js";
import { isReject, marks, nameOf, opensMessage, summary, valueOf } from "./message.js";

const EVERY_MS = 1000;
const PAGE_SIZE = 50;
const MOST_ROWS = 200;
const POLLED_MB = 1; // Only a search that the user asks for reads more than this.
const COLUMNS = [
  ["Time, UTC", (message) => time(message.time), "quiet minor"],
  ["Session", (message) => message.session || null],
  ["Way", (message) => way(message.direction)],
  ["Seq", (message) => valueOf(message, 34), "number quiet minor"],
  ["Type", (message) => [h("span", { class: isReject(message) && "bad" }, nameOf(message)), marks(message)], "strong whole"],
  ["Fields", summary, "fields minor"],
];

const panel = $("#messages");
const rows = $(".rows", panel);
let filters = {};
let messages = [];
let reached = null; // Up to where `messages` is complete: `{end, isStored}`, a place in the wire log or the journal.
let before; // The message before which an older page starts, while one is in view.
let hasOlder = false;
let isOutrun = false;
let hasGaps = false;
let isPaused = false;

async function search(isStored, query, signal) {
  const ask = { ...anyCase(filters), limit: PAGE_SIZE, ...query };
  const page = await (isStored ? get("messages", ask, signal) : get("wire", { ...ask, decode: true }, signal));
  const found = isStored ? page.messages : page.messages.toReversed();
  return { ...page, found: found.map((message) => ({ ...message, fields: message.fields ?? [], isStored })), isStored };
}

async function loadFirst(signal) {
  const wire = before?.isStored ? { found: [] } : await search(false, { before: before?.id }, signal);
  if (wire.found.length === PAGE_SIZE) return { fresh: wire.found, page: wire };
  const place = before?.isStored ? { before: before.id } : { until: wire.since };
  const journal = await search(true, { ...place, limit: PAGE_SIZE - wire.found.length }, signal);
  return { fresh: [...wire.found, ...journal.found], page: wire.since ? wire : journal };
}

/** The newest of what has come since the last look. It never tries to catch up. */
async function loadFresh(signal) {
  const { end, isStored } = reached;
  const page = await search(isStored, { within_mb: POLLED_MB, after: isStored ? undefined : end }, signal);
  const fresh = page.found.filter(({ id }) => !isStored || id > end);
  return { fresh, page, isBehind: fresh.length === PAGE_SIZE || (page.cut_short && !(page.cursor <= end)) };
}

function take({ fresh, page, isBehind = false }) {
  const isFirst = reached === null;
  const isFull = fresh.length === PAGE_SIZE;
  const kept = isFirst || isFull ? [] : messages;
  hasOlder = isFull || (!isFirst && hasOlder) || fresh.length + kept.length > MOST_ROWS;
  isOutrun = isBehind && isFull;
  hasGaps = !isFirst && !isFull && (hasGaps || isBehind);
  messages = [...fresh, ...kept].slice(0, MOST_ROWS);
  reached = { end: page.end, isStored: page.isStored };
  if (isFirst || fresh.length) render(rows, messages.length ? table(COLUMNS, messages, opensMessage) : nothing());
}

function nothing() {
  if (before) return empty("No older messages", "Resume to return to the newest.");
  if (Object.keys(filters).length) return empty("Nothing matches", "A message that does will appear as it passes.");
  return empty("No messages yet", "Every FIX message, in and out, appears here once a client logs on.");
}

function show(answer) {
  if (answer) take(answer);
  const pace = isPaused ? "Paused" : isOutrun ? "Too fast to show them all" : "Live";
  const tally = plural(messages.length, "message") + (hasGaps ? ", and some may be missing" : "");
  render(
    $(".pager", panel),
    h("span", { class: (isPaused || isOutrun || hasGaps) && "warn" }, `${pace} · ${tally}`),
    hasGaps && h("button", { "data-key": "again", onclick: () => startOver(isPaused) }, "Search again"),
    h("button", { disabled: !hasOlder, onclick: () => startOver(true, messages.at(-1)) }, "Older"),
  );
}

function setPaused(paused) {
  isPaused = paused;
  poll.every = paused ? Infinity : EVERY_MS;
  $("#pause-log").textContent = paused ? "Resume" : "Pause";
  poll.refresh();
}

function startOver(paused, place) {
  [reached, before] = [null, place];
  rows.scrollTop = 0;
  setPaused(paused);
}

/** No filter applies, since an audit would take each message that was left out for a fault of the client's. */
async function exportLog() {
  const wire = await getFile("wire", { format: "log" });
  const { since } = await get("wire", { limit: 1 });
  save("tickgate.messages.log", await getFile("messages", { format: "log", until: since }), wire);
}

const load = async (signal) => (reached === null ? loadFirst(signal) : isPaused ? null : loadFresh(signal));
const poll = new Poll({ element: panel, every: EVERY_MS, load, show });

$("#pause-log").addEventListener("click", () => (before ? startOver(false) : setPaused(!isPaused)));
$("#export-log").addEventListener("click", () => act(panel, exportLog));
onFilter($(".filters", panel), (values) => {
  filters = values;
  startOver(isPaused);
});
gateway.addEventListener("reset", () => startOver(false));
