// What the participant sees, and answering on their behalf.

import { card } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { screenAddress, screenLink } from "../parts/links.js";
import { order } from "../stations.js";

/** @param {Station} station */
export function mirrorCard(station) {
  const src = screenAddress(station, "participant", "?mirror");
  const frame = h("iframe.mirror", { src, title: "What the participant sees", inert: true });
  return card(
    [
      "The participant sees",
      !station.participant_page && !station.missing && screenLink(station, "participant"),
    ],
    frame,
  );
}

/** A task's mean HbO, or a pair's. All of one question share a scale. @param {Card} shown @param {Card[]} all */
function curves(shown, all) {
  const top = Math.max(1e-6, ...all.flatMap((each) => each.curves.flat().map(Math.abs)));
  const lines = shown.curves.map((values, place) => {
    const points = values.map(
      (y, x) => `${(100 * x) / (values.length - 1)},${25 - (23 * y) / top}`,
    );
    const falls = shown.curves.length > 1 ? place > 0 : (values.at(-1) ?? 0) < 0;
    return h("polyline", { class: falls ? "hbr" : "hbo", points: points.join(" ") });
  });
  const zero = h("line", { x1: 0, x2: 100, y1: 25, y2: 25 });
  return h("svg", { viewBox: "0 0 100 50", "aria-hidden": true }, zero, lines);
}

/** @param {Station} station */
export function answerCard(station) {
  const { screen } = station;
  if (!screen?.asks) return null;
  const buttons = screen.options.map((title, option) => {
    const shown = screen.cards[option];
    const onclick = () => order(station, { kind: "answer", trial: screen.trial, option });
    const details = shown && [
      curves(shown, screen.cards),
      shown.facts.map((fact) => h("small", fact)),
    ];
    return h("button", { type: "button", onclick, key: screen.trial }, title, details);
  });
  return card(
    screen.heading ?? "",
    !screen.private && h("p.hint", "The participant is being asked this. You can answer for them."),
    h("div.answers", buttons),
  );
}
