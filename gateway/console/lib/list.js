// A live panel of rows, with filters above and pages below. Only the page in view is ever fetched.

import { gateway, get } from "./api.js";
import { $, empty, h, render } from "./dom.js";
import { onFilter } from "./forms.js";
import { Poll } from "./poll.js";

const PAGE_SIZE = 50;

/** Two ways to ask for the page that follows. */
export const byOffset = (items, { offset = 0 }) => ({ offset: offset + items.length });
export const byId = (name) => (items) => ({ before: items.at(-1)[name] });

/**
 * `itemsOf(answer)` picks out the items, `draw(items)` makes their table, and `nothing()` stands in when
 * there are none. `also(answer)` sees each answer.
 */
export function liveList({ panel, route, every, following, draw, nothing, itemsOf = (answer) => answer, also }) {
  const rows = $(".rows", panel);
  let filters = {};
  let pages = [{}];

  const turnTo = (newPages) => {
    pages = newPages;
    rows.scrollTop = 0;
    poll.refresh();
  };

  const show = (answer) => {
    const found = itemsOf(answer);
    const items = found.slice(0, PAGE_SIZE);
    const isNarrowed = pages.length > 1 || Object.keys(filters).length > 0;
    const absent = isNarrowed ? () => empty("Nothing matches", "Change or clear the filters.") : nothing;
    render(rows, items.length ? draw(items) : absent());
    const next = found.length > PAGE_SIZE && [...pages, following(items, pages.at(-1))];
    render($(".pager", panel), pager(items.length, pages.length > 1 && pages.slice(0, -1), next));
    also?.(answer);
  };

  const pager = (shown, previous, next) => {
    const start = (pages.length - 1) * PAGE_SIZE;
    const button = (label, to) => h("button", { disabled: !to, onclick: () => turnTo(to) }, label);
    if (!previous && !next) return null;
    return [h("span", {}, shown ? `${start + 1}–${start + shown}` : ""), button("Previous", previous), button("Next", next)];
  };

  // One more than a page is asked for, to learn whether another page follows.
  const load = (signal) => get(route, { ...filters, ...pages.at(-1), limit: PAGE_SIZE + 1 }, signal);
  const poll = new Poll({ element: panel, every, load, show });

  onFilter($(".filters", panel), (values) => {
    filters = values;
    turnTo([{}]);
  });
  gateway.addEventListener("reset", () => (pages = [{}]));
  return poll;
}
