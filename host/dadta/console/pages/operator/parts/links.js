// Links to a record's report and exports, and to the screens that face a subject.

import { withToken } from "../../common.js";
import { about, addressOf } from "../api.js";
import { h } from "../kit/dom.js";

/** @param {string} file @param {string} form */
export const recordLink = (file, form) => addressOf(`records/${encodeURIComponent(file)}/${form}`);

/** @param {string} file @param {string} [tag] */
export const reportLink = (file, tag = "a") =>
  h(tag, { href: recordLink(file, "report"), target: "_blank" }, "Report");

/** Marks all that is not real. @param {string | undefined} kind */
export const kindChip = (kind) =>
  kind &&
  kind !== "real" &&
  h("span.chip.simulated", kind === "rehearsal" ? "Rehearsal" : "Practice");

/** @param {Station} station @param {string} role @param {string} [query] */
export const screenAddress = (station, role, query = "") =>
  withToken(`/${role}/${encodeURIComponent(station.name)}${query}`, about().screen_token);

/**
 * Opens a screen in a window of its own, which can be dragged to another display.
 * @param {Station} station @param {"participant" | "display"} role
 */
export function screenLink(station, role) {
  const [href, target] = [screenAddress(station, role), `${role}-${station.name}`];
  const onclick = () => !open(href, target, "popup,width=1000,height=640");
  const label = role === "display" ? "Open the monitor" : "Open the participant's screen";
  return h("a.button", { href, target, onclick }, label);
}
