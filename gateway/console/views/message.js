// One FIX message: a line for the log, and every field for the inspector.

import { ApiError, get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { badge, time } from "../lib/format.js";
import { facts, opens } from "../lib/inspector.js";
import { table } from "../lib/table.js";
import { orderButton } from "./order.js";

// The line starts with the fields that tell most, and leaves out the envelope.
const LEADING = [43, 150, 11, 41, 55, 54, 38, 44, 32, 31, 58];
const ENVELOPE = new Set([8, 9, 10, 34, 35, 49, 50, 52, 56, 57, 60]);
const LINE_FIELDS = 12;
const REJECT_TYPES = new Set(["3", "9", "j", "Y"]);
const NOTES = {
  dropped: "A fault dropped this message, so it never arrived.",
  garbled: "This could not be read as a message, and was ignored.",
  refused: "This connection was refused. Sessions says why.",
};

const FIELD_COLUMNS = [
  ["Tag", (field) => field.tag, "number quiet"],
  ["Field", (field) => field.name || null],
  ["Value", (field) => [h("code", {}, field.value), field.meaning && h("span", { class: "meaning" }, field.meaning)], "prose"],
];

export const valueOf = (message, tag) => message.fields.find((field) => field.tag === tag)?.value;
export const nameOf = ({ name, type }) => name || (type ? `MsgType ${type}` : "Not a message");
export const isReject = (message) => REJECT_TYPES.has(message.type) || valueOf(message, 150) === "8";

export function summary(message) {
  if (!message.fields.length) return h("code", {}, message.raw);
  const rank = ({ tag }) => (LEADING.includes(tag) ? LEADING.indexOf(tag) : LEADING.length);
  const fields = message.fields.filter(({ tag }) => !ENVELOPE.has(tag)).sort((a, b) => rank(a) - rank(b));
  return fields.slice(0, LINE_FIELDS).map((field) => [h("i", {}, field.name || field.tag), ` ${field.meaning || field.value} `]);
}

/** How it crossed the socket, if that was not in the ordinary way. */
export function marks(message) {
  const resend = valueOf(message, 123) === "Y" ? "gap fill" : valueOf(message, 43) === "Y" && "resent";
  return [message.note && badge(message.note, "bad"), resend && badge(resend, "warn")];
}

function draw(message) {
  const orderId = valueOf(message, 37);
  return [
    h("p", { class: "headline" }, h("span", {}, nameOf(message), marks(message)), /^\d+$/.test(orderId) && orderButton(orderId)),
    NOTES[message.note] && h("p", { class: "bad" }, NOTES[message.note]),
    facts([
      [message.direction === "in" ? "From" : "To", message.session || null],
      ["MsgSeqNum", valueOf(message, 34)],
      ["Time, UTC", time(message.time)],
    ]),
    message.fields.length > 0 && table(FIELD_COLUMNS, message.fields, () => ({})),
    h("h3", {}, message.isStored ? "As the journal has it" : "On the wire"),
    h("code", { class: "wire" }, message.raw),
  ];
}

export function opensMessage(message) {
  const id = `${message.isStored ? "journal" : "wire"} ${message.id}`;
  return { ...opens({ kind: "message", id, title: "Message", load: async () => message, draw }), class: message.note };
}

export function opensStored(id) {
  const load = async (signal) => {
    const [message] = (await get("messages", { before: id + 1, limit: 1 }, signal)).messages;
    if (message?.id !== id) throw new ApiError(404, "The journal no longer has this message.");
    return { ...message, isStored: true };
  };
  return opens({ kind: "message", id: `journal ${id}`, title: "Message", load, draw });
}
