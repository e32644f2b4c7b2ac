// One subject's past: what is due, their place in a course, and their sessions.

import { addressOf, load, withQuery } from "../api.js";
import { bar, card, table } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { count, dotted, percent, sentence, words } from "../kit/format.js";
import { reportLink } from "./links.js";

/** @type {Texts} */
const ANALYSES = {
  progress: "Progress",
  ranking: "Ranking of tasks",
  evaluation: "Cross-validation",
};

/** @param {boolean | null} practice */
export const kindOf = (practice) => (practice ? "simulated" : "real");

/** @param {string} name @param {boolean | null} practice @returns {Loaded<Profile>} */
export const loadProfile = (name, practice) =>
  load(withQuery("subjects/profile", { name, kind: kindOf(practice) }));

/** @param {NonNullable<Profile["course"]>} course */
function placeInCourse({ name, next_stage, done, stages, session, sessions, completed }) {
  const place = session ? `session ${session} of ${sessions}` : `stage ${done + 1} of ${stages}`;
  return [
    h("p", h("b", sentence(words(name))), `: ${completed ? "completed" : place}`),
    bar(done, stages, "Progress through the course"),
    next_stage && h("p.hint", `Next: ${next_stage}`),
  ];
}

/** @param {Profile} profile */
export function dueCard({ due, course, calibrated, notes }) {
  const last = calibrated && `Last calibrated on ${calibrated.day}.`;
  return card(
    "Due today",
    h("p.lead", due.text),
    h("div", course && placeInCourse(course)),
    calibrated && h("p.hint", `${last} ${count(calibrated.windows, "window")} so far.`),
    notes.map((note) => h("p.problem", note)),
  );
}

/** The analyses that a subject's records allow. @param {Profile} profile @param {boolean | null} practice */
export function analysisLinks({ name, analyses }, practice) {
  return analyses.map((analysis) => {
    const href = addressOf(withQuery(`analyses/${analysis}`, { name, kind: kindOf(practice) }));
    return h("a.button", { href, target: "_blank" }, ANALYSES[analysis]);
  });
}

/** @param {PastSession} session */
function resultOf({ answers, correct, trials }) {
  if (answers !== null) return `${answers} answered`;
  return dotted(count(trials, "trial"), correct !== null && `${percent(correct)} correct`);
}

/** @param {Profile} profile @param {boolean | null} practice */
export function historyCard(profile, practice) {
  const rows = profile.sessions
    .toReversed()
    .map((session) => [
      h("span.unbroken", session.started.slice(0, 16).replace("T", " ")),
      [session.ran, h("small", session.stage)],
      resultOf(session),
      sentence(session.ending ?? "not ended"),
      reportLink(session.file),
    ]);
  const headings = ["Started", "Ran", "Result", "Ending", "Report"];
  const none = h("p", `${profile.name} has no ${practice ? "practice" : "real"} sessions yet.`);
  return card(
    ["History", analysisLinks(profile, practice)],
    rows.length ? table("Sessions", headings, rows) : none,
  );
}
