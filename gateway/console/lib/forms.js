// Forms that call the API, and forms that filter a list. The gateway does the checking, and its words show.

import { $ } from "./dom.js";
import { refreshAll } from "./poll.js";
import { remember } from "./router.js";

const TYPING_PAUSE_MS = 200;

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  const text = field.value.trim();
  const isNumber = field.inputMode === "numeric" && /^(\d+|\d{1,3}(,\d{3})+)$/.test(text);
  return isNumber ? Number(text.replaceAll(",", "")) : text;
}

/** The fields that are filled in. Prices stay strings, and so stay exact. */
export function valuesOf(form) {
  const fields = [...form.querySelectorAll("input:enabled, select:enabled, textarea:enabled")];
  return Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]).filter(([, value]) => value !== ""));
}

/** Run a change, and put the text that it returns, or its error, in the `output` under `root`. */
export async function act(root, change) {
  if (root.ariaBusy) return;
  const output = $("output", root);
  root.ariaBusy = "true";
  try {
    output.value = (await change()) ?? "";
    output.className = "good";
    refreshAll();
  } catch (error) {
    output.value = error.message;
    output.className = "bad";
  } finally {
    root.ariaBusy = null;
    output.scrollIntoView({ block: "nearest" });
  }
}

export function onSubmit(form, change) {
  form.autocomplete = "off";
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(form, () => change(valuesOf(form), event.submitter));
  });
}

export function clearOutputs(root) {
  for (const output of root.querySelectorAll("output")) output.value = "";
}

/** The filters are kept in the address, so that a reload or a link has them. */
export function onFilter(form, apply) {
  let timer;
  const applyAfter = (delay) => {
    remember(form);
    clearTimeout(timer);
    timer = setTimeout(() => apply(valuesOf(form)), delay);
  };
  form.autocomplete = "off";
  form.addEventListener("input", () => applyAfter(TYPING_PAUSE_MS));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    applyAfter(0);
  });
}

// One press is one act. The gateway answers so quickly that the second click of a double click, or a held key,
// would act again, and perhaps on a button that has just taken the first one's place.
function ignoreRepeat(event) {
  const isRepeat = event.type === "click" ? event.detail > 1 && event.target.closest("button") : event.repeat && event.key === "Enter";
  if (!isRepeat || event.target.closest(".pager, textarea")) return;
  event.preventDefault();
  event.stopPropagation();
}

for (const type of ["click", "keydown"]) addEventListener(type, ignoreRepeat, { capture: true });
