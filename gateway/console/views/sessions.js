// Sessions with their sequence numbers, findings and kill switch, and the Logons that were refused.

import { call, get, path } from "../lib/api.js";
import { $, empty, h, render } from "../lib/dom.js";
import { badge, bytes, count, plural, state, time, words } from "../lib/format.js";
import { act, onSubmit } from "../lib/forms.js";
import { facts, inspectedId, opens } from "../lib/inspector.js";
import { byOffset, liveList } from "../lib/list.js";
import { address } from "../lib/router.js";
import { table } from "../lib/table.js";
import { opensStored } from "./message.js";

const heartbeat = (session) => (session.heartbeat === null ? null : `${session.heartbeat} s`);
const since = (session) => session.since && time(session.since);

const standing = (session) => [state(session.state), session.locked_out && badge("Locked out", "bad")];
const backlog = (session) => session.peer && h("span", { class: session.backlog > 0 && "warn" }, bytes(session.backlog));
const isError = (found) => found.severity === "error";

const SESSION_COLUMNS = [
  ["Session", (session) => session.session, "strong"],
  ["State", standing],
  ["Version", (session) => session.fix_version, "minor"],
  ["Peer", (session) => session.peer, "quiet extra"],
  ["Since, UTC", since, "quiet extra"],
  ["Heartbeat", heartbeat, "number extra"],
  ["Next in", (session) => session.next_in, "number"],
  ["Next out", (session) => session.next_out, "number"],
  ["Backlog", backlog, "number minor"],
  ["Open orders", (session) => count(session.open_orders), "number minor"],
  ["Findings", ({ findings }) => (findings.length ? badge(count(findings.length), findings.some(isError) ? "bad" : "warn") : null)],
];
// What to do about a refused Logon: the first whose pattern is in the cause.
const NEXT_STEPS = [
  [/MsgSeqNum|NextExpected/, "Log on with ResetSeqNumFlag(141)=Y, or start the client's numbers and these again."],
  [/already/, "Stop the other client, or give this one its own SenderCompID."],
  [/TargetCompID/, "Send a CompID from the foot of this page."],
  [/SenderCompID/, "Send one that the config lists, or add this one under [[sessions]]."],
  [/Password/, "Send the password of its [[sessions]] entry in Password(554)."],
  [/SubID/, "Send a SenderSubID(50), and TargetSubID(57)=TEST."],
  [/SendingTime/, "Set the client's clock, and send UTC."],
  [/fault|failover/, "Try again once the fault or the failover is over."],
  [/./, "Correct the Logon, and connect again. Messages shows what came."],
];

function nextStep({ why, sender }) {
  const index = NEXT_STEPS.findIndex(([pattern]) => pattern.test(why));
  const onclick = () => act($("#refusals"), () => renumber(sender, { next_in: 1, next_out: 1 }));
  return h("p", { class: "quiet" }, NEXT_STEPS[index][1], index === 0 && [" ", h("button", { class: "link", onclick }, `Reset the numbers of ${sender}`)]);
}

async function renumber(name, numbers) {
  const session = await call("PUT", path`sessions/${name}/numbers`, numbers);
  return `The gateway now expects ${session.next_in} from ${name}, and sends ${session.next_out} next.`;
}

const REFUSAL_COLUMNS = [
  ["Time, UTC", (refusal) => time(refusal.time), "quiet minor"],
  ["Sender", (refusal) => refusal.sender || null, "strong"],
  ["Peer", (refusal) => refusal.peer, "quiet minor"],
  ["Why, and what to do", (refusal) => [refusal.why, nextStep(refusal)], "prose"],
];

function occurrence({ message_id: id, text, time: moment, seq_num: number, cl_ord_id: clOrdId }) {
  const name = [number && `MsgSeqNum ${number}`, clOrdId && `ClOrdID ${clOrdId}`].filter(Boolean).join(", ");
  const content = [h("small", {}, h("b", {}, name), h("time", {}, time(moment))), text];
  return id !== null ? h("button", { class: "occurrence", ...opensStored(id) }, content) : h("p", { class: "occurrence" }, content);
}

function finding({ kind, severity, field, rule, count: times, occurrences }) {
  const name = h("b", {}, words(kind), severity === "error" && badge("Error", "bad"));
  return h(
    "li",
    { "data-key": `${kind} ${field}`, "data-event": severity === "error" ? "rejected" : "noted" },
    h("header", {}, name, h("span", {}, plural(times, "time"), times > occurrences.length && `, ${occurrences.length} shown`)),
    (field || rule) && h("p", { class: "quiet" }, field, field && rule && " · ", rule && h("cite", {}, rule)),
    occurrences.map(occurrence),
  );
}

function draw(session) {
  const link = (view, label) => h("a", { href: address(view, { session: session.session }) }, label);
  return [
    h("p", { class: "headline" }, session.session, h("span", { class: "standing" }, standing(session))),
    facts([
      ["Next in", session.next_in],
      ["Next out", session.next_out],
      ["Open orders", count(session.open_orders)],
      ["Backlog", backlog(session)],
      ["Version", session.fix_version],
      ["Heartbeat", heartbeat(session)],
      ["Strict", session.strict ? "Yes" : "No"],
      ["Dialect", session.dialect && words(session.dialect)],
      ["Gross notional", session.gross_notional],
      ["Peer", session.peer],
      ["Since, UTC", since(session)],
    ]),
    h("p", { class: "links" }, link("messages", "Messages"), link("orders", "Orders"), link("scenarios", "Add a scenario"), link("faults", "Add a fault")),
    h("h3", {}, "Findings"),
    !session.audit_complete && h("p", { class: "warn" }, "The audit is still reading this gateway's messages."),
    session.findings.length
      ? h("ol", { class: "history" }, session.findings.toSorted((a, b) => isError(b) - isError(a)).map(finding))
      : h("p", { class: "quiet" }, "None. A finding is an error in the client's messages, or a habit that the real venue may refuse."),
  ];
}

function opensSession({ session: id }) {
  return opens({
    kind: "session",
    id,
    title: "Session",
    load: (signal) => get(path`sessions/${id}`, {}, signal),
    draw,
    actions: (session) => $(session.locked_out ? "#lockout-actions" : "#session-actions"),
  });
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

onSubmit($("#kill-form"), async () => void (await call("POST", path`sessions/${inspectedId()}/kill`)));
onSubmit($("#lift-form"), async () => void (await call("DELETE", path`sessions/${inspectedId()}/kill`)));
