// The venues that the gateway simulates, by CompID.

import { $, h, render } from "../lib/dom.js";

/** Until the gateway has named them, there is one: its default. */
export let venues = [undefined];

export function setVenues(names) {
  if (`${names}` === `${venues}`) return;
  venues = names;
  const choice = $("#house-form").elements.venue;
  render(choice, names.map((name) => h("option", {}, name)));
  choice.disabled = choice.closest("label").hidden = names.length < 2;
  $("#market-view").classList.toggle("several", names.length > 1);
}
