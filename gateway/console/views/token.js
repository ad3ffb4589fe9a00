// Asking for the token. Nothing is polled meanwhile.

import { gateway, get, setToken } from "../lib/api.js";
import { $ } from "../lib/dom.js";
import { onSubmit } from "../lib/forms.js";
import { suspendAll } from "../lib/poll.js";

const dialog = $("#token-dialog");
const form = $("form", dialog);

gateway.addEventListener("locked", () => {
  if (dialog.open) return;
  suspendAll(true);
  dialog.showModal();
});

onSubmit(form, async ({ token = "" }) => {
  setToken(token);
  try {
    await get("clock", {});
  } catch (error) {
    throw error.status === 401 ? new Error("That is not this gateway's token.") : error;
  }
  dialog.close();
});

dialog.addEventListener("close", () => {
  form.reset();
  suspendAll(false);
});
