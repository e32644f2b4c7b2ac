// What this page holds of its own, and when it is drawn again.

const LEAST_GAP_MS = 120; // between the drawings that news from the server causes

export const page = {
  /** Why the last thing that the operator did was refused. */
  error: "",
  /** The server's word on the last thing that worked. */
  said: "",
  connected: true,
};

/** @type {Map<string, string>} */
const drafts = new Map();
let drawPage = () => {};
let drawnAt = 0;
let waiting = 0;

/** @param {() => void} draw */
export function drawWith(draw) {
  drawPage = draw;
}

/** Draw the page now. */
export function redraw() {
  clearTimeout(waiting);
  waiting = 0;
  drawPage();
  drawnAt = performance.now();
}

/** Draw the page soon, once for all the changes that come meanwhile. */
export function redrawSoon() {
  waiting ||= setTimeout(redraw, Math.max(0, drawnAt + LEAST_GAP_MS - performance.now()));
}

/**
 * Text that is being typed, or a choice that only this page knows of.
 * @param {string} key @param {string} [first]
 * @returns {[string, (value: string) => void]} Its value, and how to change it.
 */
export function draft(key, first = "") {
  const change = (/** @type {string} */ value) => {
    drafts.set(key, value);
    redraw();
  };
  return [drafts.get(key) ?? first, change];
}

/** @param {string} prefix Of the drafts' keys. */
export function dropDrafts(prefix) {
  for (const key of drafts.keys()) if (key.startsWith(prefix)) drafts.delete(key);
  redrawSoon();
}

/** The parts of the address after its #. */
export function place() {
  try {
    return location.hash.slice(2).split("/").map(decodeURIComponent);
  } catch {
    return [""];
  }
}

/** @param {string[]} parts */
export const linkTo = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;

/** @param {string[]} parts */
export function goTo(...parts) {
  location.hash = linkTo(...parts);
}
