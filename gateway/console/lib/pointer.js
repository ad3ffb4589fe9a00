// A row that moved between press and release would lose its click, so updates wait for the release.

const CLICK_DELAY_MS = 50; // On a touch screen, the click comes a moment after the finger lifts.

let released = Promise.resolve();
let release = null;

function press(event) {
  // A context menu or a drop-down list keeps the release to itself.
  if (release || event.button !== 0 || event.target.closest("select")) return;
  released = new Promise((resolve) => (release = resolve));
}

function lift(event) {
  if (!release || event.buttons) return;
  setTimeout(release, CLICK_DELAY_MS);
  release = null;
}

addEventListener("pointerdown", press);
for (const type of ["pointerup", "pointercancel", "pointermove", "blur"]) addEventListener(type, lift);

export const pointerReleased = () => released;
