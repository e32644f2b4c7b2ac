// The first page of an empty console: which of its two jobs is wanted.

import { about } from "./api.js";
import { h } from "./kit/dom.js";
import { linkTo } from "./store.js";

/** @param {string} section @param {string} title @param {string} text */
const door = (section, title, text) =>
  h("a.card.door", { href: linkTo(section) }, h("h2", title), h("p", text), h("b", "Open →"));

export function homePage() {
  const bedside = "Fit the headband, calibrate, and ask a person yes-or-no questions.";
  const lab = "Run a room of stations, and follow each animal's learning, weight and water.";
  const body = h(
    "div.home",
    h("h1", "Where are you working today?"),
    h("div.columns", door("bedside", "At the bedside", bedside), door("lab", "In the lab", lab)),
    h("p.hint", "Both can be tried with no hardware. Records are kept in ", about().folder),
  );
  return { title: "Console", body };
}
