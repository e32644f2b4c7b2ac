// The room at a glance: every station's state, with Start all.

import { attempt, call, isUnderWay, messageOf } from "../api.js";
import { banner, button } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { dotted } from "../kit/format.js";
import { troublesOf, warningBanners } from "../parts/banners.js";
import { kindChip, reportLink } from "../parts/links.js";
import { titleOf } from "../parts/protocols.js";
import { findSubject, loadSubjects } from "../parts/roster.js";
import { stateOf } from "../parts/run.js";
import {
  allStations,
  isBusy,
  isRunning,
  now,
  planOf,
  requestStart,
  start,
  stop,
} from "../stations.js";
import { draft, linkTo, page } from "../store.js";
import { addingCard } from "./adding.js";
import { figures, kindAt, sparkline } from "./figures.js";
import { faultInForm, isSetUp, showsItsPlan } from "./form.js";

/** Whether its subject has had a session today, here or anywhere. @param {Station} station */
function hasRunToday(station) {
  const dayOf = (/** @type {number} */ at_s) => new Date(1000 * at_s).toLocaleDateString("sv"); // ISO
  const { record, ended_s = 0 } = station.status;
  if (record && showsItsPlan(station) && dayOf(ended_s) === dayOf(now())) return true;
  const known = findSubject(planOf(station, "lab").subject);
  const onlyPractice = kindAt(station) === "real" && !known?.sessions.real;
  return known?.last_day === dayOf(now()) && !onlyPractice;
}

/** Start all leaves out a subject that has run, so that none gets two sessions by a slip. @param {Station} station */
const isDue = (station) => !isBusy(station) && isSetUp(station) && !hasRunToday(station);

/** @param {Station[]} due */
async function startAll(due) {
  const subjectOf = (/** @type {Station} */ each) =>
    (isRunning(each) ? (each.status.subject ?? "") : planOf(each, "lab").subject)
      .trim()
      .toLowerCase();
  const all = [...allStations().filter(isRunning), ...due];
  const twice = all.filter((one) =>
    all.some((other) => other !== one && subjectOf(other) === subjectOf(one)),
  );
  if (twice.length)
    throw new Error(
      `${twice.map(({ name }) => name).join(" and ")} have the same subject. Change one.`,
    );
  const refusals = await Promise.all(
    due.map((each) =>
      requestStart(each, "lab").catch((error) => `${each.name}: ${messageOf(error)}`),
    ),
  );
  if (refusals.some(Boolean)) throw new Error(refusals.filter(Boolean).join("\n"));
}

/** @param {Station} station */
function stationCard(station) {
  const { name, status, block } = station;
  const [plan, busy] = [planOf(station, "lab"), isBusy(station)];
  const current = busy || showsItsPlan(station);
  const { subject, protocol } = busy ? status : plan;
  const fault = !busy && faultInForm(station);
  /** @type {Banner[]} */
  const troubles = fault
    ? [{ tone: "warn", title: "Check its form.", text: fault }]
    : current
      ? troublesOf(station)
      : [];
  const href = linkTo(busy ? (status.job ?? "lab") : "lab", name);
  const waiting =
    !isSetUp(station) || fault ? "Not set up" : hasRunToday(station) ? "Ran today" : "Ready";
  const state = current && !fault ? stateOf(station) : waiting;
  const begin = button(isDue(station) ? "Start" : "Start again", () => start(station, "lab"), {
    disabled: isUnderWay(`start/${name}`) || isUnderWay("start all"),
  });
  return h(
    "section.card.station",
    { key: name, class: troubles[0]?.tone ?? (busy && "busy"), "aria-label": name },
    h(
      "div.card-top",
      h("h2", h("a", { href }, name)),
      h("div.row", kindChip(kindAt(station)), h("span.chip", state)),
    ),
    h("p.lead", subject ? h("a", { href: linkTo("subjects", subject) }, subject) : "No subject"),
    h("p.hint", dotted(protocol && titleOf(protocol), block?.stage) || "\xa0"),
    h(
      "div.banners",
      ...troubles.slice(0, 2).map(({ tone, title, text }) => banner({ tone, title, text })),
    ),
    current && station.activity && [figures(station), sparkline(station)],
    h(
      "div.row.foot",
      busy ? button("Stop", () => stop(station), { class: "danger" }) : isSetUp(station) && begin,
      h("a.button", { href }, busy ? "Watch" : "Set up"),
      current && status.record && reportLink(status.record, "a.button"),
    ),
  );
}

async function saveRoom() {
  /** @type {{file: string}} */
  const { file } = await call("room/save", {});
  page.said = `The room is saved in ${file}.`;
}

/** Once all have run and the room is still, it offers a second round, by another name. */
function startAllButton() {
  const [due, setUp] = [allStations().filter(isDue), allStations().filter(isSetUp)];
  const again = !due.length && setUp.length > 0 && !allStations().some(isBusy);
  const chosen = again ? setUp : due;
  const label = `Start all${again ? " again" : ""}${chosen.length ? ` (${chosen.length})` : ""}`;
  const roster = loadSubjects();
  const disabled = !chosen.length || isUnderWay("start all") || !(roster.fresh || roster.error);
  return button(label, () => attempt("start all", () => startAll(chosen)), {
    class: !again && "primary",
    disabled,
  });
}

export function roomPage() {
  const [adding, setAdding] = draft("room/adding");
  const tools = h(
    "div.row",
    button("Add a station", () => setAdding("yes")),
    button("Save the room", () => attempt("save the room", saveRoom)),
    startAllButton(),
  );
  const body = h(
    "div.stack",
    h("div.title", h("h1", "The room"), tools),
    h("div.banners", warningBanners(allStations(), true)),
    adding && addingCard(() => setAdding("")),
    h("div.room", allStations().map(stationCard)),
  );
  return { title: "Lab", body, room: true };
}
