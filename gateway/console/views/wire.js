// The wire log: what really crossed the socket, with its resends, gap fills and dropped messages.

import { download, get } from "../lib/api.js";
import { empty, h } from "../lib/dom.js";
import { badge, time, way } from "../lib/format.js";
import { table } from "../lib/table.js";

const COLUMNS = [
  ["Time, UTC", (message) => time(message.time), "quiet minor"],
  ["Session", (message) => message.session || null, "minor"],
  ["Way", (message) => way(message.direction)],
  ["Message", ({ raw, note }) => [note && badge(note, "bad"), h("code", {}, raw)], "prose raw"],
];

export const loadWire = async (filters, limit, signal) => (await get("wire", { ...filters, limit }, signal)).messages;
export const exportWire = (filters) => download("wire", { ...filters, format: "log" }, "tickgate.messages.log");

export function wireTable(messages) {
  if (!messages.length) return empty("Nothing in the wire log", "It holds recent traffic, unless wire_log_mb is 0.");
  return table(COLUMNS, messages.toReversed(), ({ id }) => ({ "data-key": id }));
}
