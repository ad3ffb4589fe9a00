// Sessions with their sequence numbers and findings, and the Logons that were refused.

import { get, path } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { badge, count, plural, state, time, words } from "../lib/format.js";
import { facts, opens } from "../lib/inspector.js";
import { byOffset, liveList } from "../lib/list.js";
import { address } from "../lib/router.js";
import { table } from "../lib/table.js";

const heartbeat = (session) => (session.heartbeat === null ? null : `${session.heartbeat} s`);
const since = (session) => session.since && time(session.since);

const SESSION_COLUMNS = [
  ["Session", (session) => session.session, "strong"],
  ["State", (session) => state(session.state)],
  ["Version", (session) => session.fix_version, "minor"],
  ["Peer", (session) => session.peer, "quiet extra"],
  ["Since, UTC", since, "quiet extra"],
  ["Heartbeat", heartbeat, "number extra"],
  ["Next in", (session) => session.next_in, "number"],
  ["Next out", (session) => session.next_out, "number"],
  ["Open orders", (session) => count(session.open_orders), "number minor"],
  ["Findings", ({ findings }) => (findings.length ? badge(count(findings.length), "warn") : null)],
];
const REFUSAL_COLUMNS = [
  ["Time, UTC", (refusal) => time(refusal.time), "quiet"],
  ["Sender", (refusal) => refusal.sender || null, "strong"],
  ["Peer", (refusal) => refusal.peer, "quiet minor"],
  ["Why", (refusal) => refusal.why, "prose"],
];

function finding({ kind, text, count: times, last_time: last }) {
  const heading = [h("b", {}, words(kind)), h("span", {}, plural(times, "time")), h("time", {}, time(last))];
  return h("li", { "data-key": kind, "data-event": "noted" }, h("header", {}, heading), h("p", {}, text));
}

function draw(session) {
  const link = (view, label) => h("a", { href: address(view, { session: session.session }) }, label);
  return [
    h("p", { class: "headline" }, session.session, state(session.state)),
    facts([
      ["Next in", session.next_in],
      ["Next out", session.next_out],
      ["Open orders", count(session.open_orders)],
      ["Version", session.fix_version],
      ["Heartbeat", heartbeat(session)],
      ["Strict", session.strict ? "Yes" : "No"],
      ["Peer", session.peer],
      ["Since, UTC", since(session)],
    ]),
    h("p", { class: "links" }, link("messages", "Messages"), link("orders", "Orders"), link("faults", "Add a fault")),
    h("h3", {}, "Findings"),
    session.findings.length
      ? h("ol", { class: "history" }, session.findings.map(finding))
      : h("p", { class: "quiet" }, "None. A finding is a habit that passes here, but that the real venue may refuse."),
  ];
}

function opensSession({ session: id }) {
  return opens({ kind: "session", id, title: "Session", load: (signal) => get(path`sessions/${id}`, {}, signal), draw });
}

function showRefusals({ refused_logons: refusals }) {
  const row = ({ time: moment, peer }) => ({ "data-key": `${moment} ${peer}` });
  render(
    $("#refusals .rows"),
    refusals.length
      ? table(REFUSAL_COLUMNS, refusals, row)
      : empty("No Logon has been refused", "When one is, the reason shows here with the value that was expected."),
  );
}

liveList({
  panel: $("#sessions"),
  route: "sessions",
  every: 1000,
  paging: byOffset,
  itemsOf: (answer) => answer.sessions,
  draw: (sessions) => table(SESSION_COLUMNS, sessions, opensSession),
  nothing: () => empty("No client has logged on", "Point a FIX client at the port and CompID at the foot of this page."),
  also: showRefusals,
});
