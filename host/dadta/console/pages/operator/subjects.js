// Every subject of the folder, and one subject's page.

import { card, table, when } from "./kit/controls.js";
import { h } from "./kit/dom.js";
import { learningCard, logCard, waterCard, weightCard } from "./lab/care.js";
import { dueCard, historyCard, loadProfile } from "./parts/profile.js";
import { addingForm, loadSubjects } from "./parts/roster.js";
import { goTo, linkTo } from "./store.js";

/** @param {Listed[]} subjects */
function list(subjects) {
  const rows = subjects.map(({ name, job, sessions, last_day }) => [
    h("a", { href: linkTo("subjects", name) }, name),
    job && { bedside: "Bedside", lab: "Lab" }[job],
    sessions.real,
    sessions.simulated,
    last_day,
  ]);
  const headings = ["Name", "Where", "Sessions", "Practice sessions", "Last session"];
  return rows.length ? table("Subjects", headings, rows) : h("p", "There are none yet.");
}

function listPage() {
  const adding = addingForm("lab", "Add an animal", (name) => goTo("subjects", name));
  const everyone = card(
    "Everyone",
    when(loadSubjects(), ({ subjects }) => list(subjects)),
    adding,
  );
  return { title: "Subjects", body: h("div.stack", h("h1", "Subjects"), everyone) };
}

/** @param {Profile} profile @param {boolean} practice */
function profileCards(profile, practice) {
  const care = profile.job !== "bedside" && [
    waterCard(profile, practice),
    weightCard(profile),
    logCard(profile),
  ];
  return [
    (profile.course || profile.job === "bedside" || profile.notes.length > 0) && dueCard(profile),
    h("div.columns", learningCard(profile), care),
    historyCard(profile, practice),
  ];
}

/** @param {string} [name] @param {string} [kind] "real" or "simulated" */
export function subjectsPage(name, kind) {
  if (!name) return listPage();
  const roster = loadSubjects();
  const sessions = roster.value?.subjects.find((each) => each.name === name)?.sessions;
  const practice = kind ? kind === "simulated" : Boolean(sessions?.simulated && !sessions.real);
  const tabs = Object.entries({ real: "Real sessions", simulated: "Practice" }).map(
    ([each, label]) => {
      const current = (each === "simulated") === practice ? "page" : null;
      return h("a", { href: linkTo("subjects", name, each), "aria-current": current }, label);
    },
  );
  const top = h(
    "div.title",
    h("h1", name),
    h("nav.tabs", { "aria-label": "Kind of session" }, tabs),
  );
  const cards = when(roster, () =>
    when(loadProfile(name, practice), (it) => profileCards(it, practice)),
  );
  return { title: name, practice, body: h("div.stack", top, cards) };
}
