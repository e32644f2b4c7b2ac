// What a calibration is good for, in plain words, and what to do next.

import { load } from "../api.js";
import { h } from "../kit/dom.js";
import { percent } from "../kit/format.js";
import { kindOf, loadProfile } from "../parts/profile.js";

/**
 * The verdict on a person's calibration; null if they have none. An old one is never given.
 * @param {Plan} plan @param {string} [condition] @returns {Loaded<Verdict> | null}
 */
export function loadVerdict({ subject, practice, leave_out }, condition = "all") {
  const profile = loadProfile(subject, practice);
  if (!profile.fresh) return { fresh: false, error: profile.error };
  const calibrated = profile.value?.calibrated;
  if (!calibrated) return null;
  const version = new URLSearchParams({
    of: JSON.stringify([profile.value?.sessions.length, calibrated]),
  });
  const body = { name: subject, kind: kindOf(practice), condition, leave_out };
  return load(`subjects/verdict?${version}`, body);
}

/** The accuracy and its interval, on a scale with the range of guessing. @param {Verdict} verdict */
export function gauge({ accuracy, interval, chance_limit }) {
  if (accuracy === null || !interval || chance_limit === null) return null;
  const x = (/** @type {number} */ share) => 30 + 460 * share;
  const label = `Accuracy ${percent(accuracy)}, between ${interval.map(percent).join(" and ")}. Guessing could reach ${percent(chance_limit)}.`;
  return h(
    "svg.gauge",
    { viewBox: "0 0 520 80", role: "img", "aria-label": label },
    h("rect.scale", { x: x(0), y: 28, width: 460, height: 26, rx: 4 }),
    h("rect.chance", { x: x(0), y: 28, width: x(chance_limit) - x(0), height: 26, rx: 4 }),
    h("text.start", { x: x(0) + 8, y: 45 }, "Could be guessing"),
    h("line", { x1: x(interval[0]), x2: x(interval[1]), y1: 41, y2: 41 }),
    h("circle", { cx: x(accuracy), cy: 41, r: 8 }),
    h("text.value", { x: x(accuracy), y: 20 }, percent(accuracy)),
    [0, 0.25, 0.5, 0.75, 1].map((share) => h("text", { x: x(share), y: 72 }, percent(share))),
  );
}
