// Polling that a single-threaded gateway can afford: only for what is in view, one request at a time for
// each panel, and less often as the answers slow down.

import { ApiError } from "./api.js";
import { $, h } from "./dom.js";
import { pointerReleased } from "./pointer.js";

const REST_RATIO = 20; // A poll rests this many times as long as its answer took.
const LONGEST_REST_MS = 60_000;

const polls = [];
let suspended = false;

export class Poll {
  #timer;
  #request;
  #lastTook = 0;

  /**
   * `load(signal)` fetches, and `show(answer)` draws. They run while `element` is in view, at most once
   * `every` so many milliseconds. `fail(error)` may return true to say that it has dealt with an error.
   * One that `isCheap` for the gateway keeps its pace however slow the answers are.
   */
  constructor({ element, every, load, show, fail, isCheap }) {
    Object.assign(this, { element, every, load, show, fail, isCheap });
    polls.push(this);
  }

  /** Ask now, and disregard any answer that is on its way. */
  refresh() {
    this.stop();
    if (suspended || document.hidden || this.element.closest("[hidden]")) return;
    this.#request = new AbortController();
    this.#run(this.#request.signal);
  }

  stop() {
    clearTimeout(this.#timer);
    this.#request?.abort();
  }

  async #run(signal) {
    const started = performance.now();
    const outcome = await this.load(signal).then((answer) => ({ answer }), (error) => ({ error }));
    const took = performance.now() - started;
    await pointerReleased();
    if (signal.aborted) return;
    try {
      this.#deliver(outcome);
    } finally {
      if (!signal.aborted) this.#rest(outcome.error || this.isCheap ? 0 : took);
    }
  }

  #deliver({ answer, error }) {
    if (error && !(error instanceof ApiError)) throw error;
    // The banner and the token prompt speak for every panel when there is no answer, or a 401.
    const isOwn = error && !this.fail?.(error) && error.status !== 0 && error.status !== 401;
    $(":scope > .problem", this.element)?.remove();
    if (isOwn) this.element.append(h("p", { class: "problem" }, error.message));
    if (!error) this.show(answer);
  }

  #rest(took) {
    const slowness = Math.min(took, this.#lastTook); // One slow answer may be the browser's own doing.
    this.#lastTook = took;
    if (!Number.isFinite(this.every)) return;
    const rest = Math.max(this.every, Math.min(slowness * REST_RATIO, LONGEST_REST_MS));
    this.#timer = setTimeout(() => this.refresh(), rest);
  }
}

export function refreshAll(except) {
  for (const poll of polls) {
    if (poll !== except) poll.refresh();
  }
}

export function suspendAll(suspend) {
  suspended = suspend;
  refreshAll();
}

document.addEventListener("visibilitychange", () => refreshAll());
