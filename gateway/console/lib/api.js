// Calls to the control API. Paths are relative, so the console also works under a proxy's prefix.

const TOKEN_KEY = "tickgate-token";
export const RECENT = 5000;

/** Events: "locked" when a call needs the token, and "reset" when the gateway was reset or restarted. */
export const gateway = new EventTarget();

/** `status` is 0 when no answer came. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function setToken(token) {
  // A header holds bytes, and the gateway compares them with the token's UTF-8.
  sessionStorage.setItem(TOKEN_KEY, String.fromCharCode(...new TextEncoder().encode(token)));
}

/** A template tag that escapes each value, since a symbol or a CompID may hold / ? or #. */
export function path(parts, ...values) {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

export function withQuery(route, query) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null);
  return given.length ? `${route}?${new URLSearchParams(given)}` : route;
}

export const get = (route, query, signal) => call("GET", withQuery(route, query), undefined, signal);
export const call = async (...request) => (await send(...request)).answer;

/**
 * Search only the latest orders or trades, so that a poll costs the same however many there are. If that cut
 * the search short, `stoppedAt` is the lowest id that it reached.
 */
export async function getRecent(route, query, signal) {
  const { answer, headers } = await send("GET", withQuery(route, { ...query, within: RECENT }), undefined, signal);
  return { answer, stoppedAt: Number(headers.get("resume-before")) };
}

/** An answer as a Blob. A plain link to it could not carry the token. */
export const getFile = async (route, query = {}) => (await send("GET", withQuery(route, query))).content;

export function save(name, ...blobs) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob(blobs)), download: name });
  link.click();
  URL.revokeObjectURL(link.href);
}

async function send(method, route, body, signal) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  let response, content;
  try {
    response = await fetch(route, { method, headers, body: JSON.stringify(body), signal });
    content = await response.blob();
  } catch {
    throw new ApiError(0, "The gateway did not answer.");
  }
  const answer = response.headers.get("content-type")?.includes("json") && content.size ? JSON.parse(await content.text()) : null;
  // /health describes a stall with a 503.
  if (response.ok || answer?.status === "stalled") return { answer, content, headers: response.headers };
  if (response.status === 401) gateway.dispatchEvent(new Event("locked"));
  throw new ApiError(response.status, answer?.detail ?? `HTTP ${response.status} ${response.statusText}`);
}
