// One FIX message: a line for the log, and every field for the inspector.

import { h } from "../lib/dom.js";
import { time } from "../lib/format.js";
import { facts, opens } from "../lib/inspector.js";
import { table } from "../lib/table.js";
import { orderButton } from "./order.js";

// The line starts with the fields that tell most, and leaves out the envelope.
const LEADING = [43, 150, 11, 41, 55, 54, 38, 44, 32, 31, 58];
const ENVELOPE = new Set([8, 9, 10, 34, 35, 49, 50, 52, 56, 57, 60]);
const LINE_FIELDS = 12;
const REJECT_TYPES = new Set(["3", "9", "j", "Y"]);

const FIELD_COLUMNS = [
  ["Tag", (field) => field.tag, "number quiet"],
  ["Field", (field) => field.name || null],
  ["Value", (field) => [h("code", {}, field.value), field.meaning && h("span", { class: "meaning" }, field.meaning)], "prose"],
];

export const valueOf = (message, tag) => message.fields.find((field) => field.tag === tag)?.value;
export const isReject = (message) => REJECT_TYPES.has(message.type) || valueOf(message, 150) === "8";

export function summary(message) {
  const rank = ({ tag }) => (LEADING.includes(tag) ? LEADING.indexOf(tag) : LEADING.length);
  const fields = message.fields.filter(({ tag }) => !ENVELOPE.has(tag)).sort((a, b) => rank(a) - rank(b));
  return fields.slice(0, LINE_FIELDS).map((field) => [h("i", {}, field.name || field.tag), ` ${field.meaning || field.value} `]);
}

function draw(message) {
  const orderId = valueOf(message, 37);
  return [
    h("p", { class: "headline" }, message.name || `MsgType ${message.type}`, /^\d+$/.test(orderId) && orderButton(orderId)),
    facts([
      [message.direction === "in" ? "From" : "To", message.session || null],
      ["MsgSeqNum", valueOf(message, 34)],
      ["Time, UTC", time(message.time)],
    ]),
    table(FIELD_COLUMNS, message.fields, () => ({})),
    h("h3", {}, "On the wire"),
    h("code", { class: "wire" }, message.raw),
  ];
}

export function opensMessage(message) {
  return opens({ kind: "message", id: message.id, title: "Message", load: async () => message, draw });
}
