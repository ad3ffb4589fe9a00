// A live panel of rows, with filters above and pages below. Only the page in view is ever fetched.

import { gateway, get, getRecent, RECENT } from "./api.js";
import { $, empty, h, render } from "./dom.js";
import { count } from "./format.js";
import { onFilter } from "./forms.js";
import { Poll } from "./poll.js";

const PAGE_SIZE = 50;

export const anyCase = (filters) => (Object.keys(filters).length ? { ...filters, any_case: true } : {});

/** Two ways to page. Each can `ask` for a page, given what it `had` for that page, and name the one `following`. */
export const byOffset = {
  ask: async (request) => ({ answer: await get(...request) }),
  following: (items, { offset = 0 }) => ({ offset: offset + items.length }),
};
export const byId = (name) => ({
  // A search of everything is too dear to repeat unasked, so its older finds are kept as they were.
  async ask(request, had) {
    const { answer, stoppedAt } = await getRecent(...request);
    if (!stoppedAt) return { answer };
    const older = had?.filter((item) => Number(item[name]) < stoppedAt);
    return { answer: older ? [...answer, ...older].slice(0, PAGE_SIZE + 1) : await get(...request), isPartlyLive: true };
  },
  following: (items) => ({ before: items.at(-1)[name] }),
});

/**
 * `itemsOf(answer)` picks out the items, `draw(items)` makes their table, and `nothing()` stands in when
 * there are none. `also(answer)` sees each answer. The panel may have a button of the class `pause`.
 */
export function liveList({ panel, route, every, paging, draw, nothing, itemsOf = (answer) => answer, also }) {
  const rows = $(".rows", panel);
  let filters = {};
  let pages = [{}];
  let had = null;
  let isPaused = false;

  const turnTo = (newPages) => {
    [pages, had] = [newPages, null];
    rows.scrollTop = 0;
    poll.refresh();
  };

  const show = (loaded) => {
    if (!loaded) return;
    const { answer, isPartlyLive } = loaded;
    had = answer;
    const found = itemsOf(answer);
    const items = found.slice(0, PAGE_SIZE);
    const isNarrowed = pages.length > 1 || Object.keys(filters).length > 0;
    const absent = isNarrowed ? () => empty("Nothing matches", "Change or clear the filters.") : nothing;
    render(rows, items.length ? draw(items) : absent());
    const next = found.length > PAGE_SIZE && [...pages, paging.following(items, pages.at(-1))];
    render($(".pager", panel), isPartlyLive && caveat(), pager(items.length, pages.length > 1 && pages.slice(0, -1), next));
    also?.(answer);
  };

  const caveat = () => [
    h("span", { class: "warn" }, `Only the latest ${count(RECENT)} ${route} are watched for changes.`),
    h("button", { "data-key": "again", onclick: () => turnTo(pages) }, "Search again"),
  ];

  const pager = (shown, previous, next) => {
    const start = (pages.length - 1) * PAGE_SIZE;
    const button = (label, to) => h("button", { disabled: !to, onclick: () => turnTo(to) }, label);
    if (!previous && !next) return null;
    return [h("span", {}, shown ? `${start + 1}–${start + shown}` : ""), button("Previous", previous), button("Next", next)];
  };

  // One more than a page is asked for, to learn whether another page follows.
  const ask = (signal) => paging.ask([route, { ...anyCase(filters), ...pages.at(-1), limit: PAGE_SIZE + 1 }, signal], had);
  const load = async (signal) => (isPaused && had ? null : ask(signal));
  const poll = new Poll({ element: panel, every, load, show });

  $(".pause", panel)?.addEventListener("click", ({ target }) => {
    isPaused = !isPaused;
    target.textContent = isPaused ? "Resume" : "Pause";
    poll.refresh();
  });
  onFilter($(".filters", panel), (values) => {
    filters = values;
    turnTo([{}]);
  });
  gateway.addEventListener("reset", () => ([pages, had] = [[{}], null]));
  return poll;
}
