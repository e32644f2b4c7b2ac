// A subject's learning curve, weight and water, with the form for its log.

import { attempt, call, refresh } from "../api.js";
import { chart } from "../kit/chart.js";
import { card, field, form, textBox } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { count, percent } from "../kit/format.js";
import { draft, dropDrafts, page } from "../store.js";

const DAY_MS = 86_400_000;
const NOTES_SHOWN = 5;
/** @type {Record<string, number>} */
const MICROLITRES = { µl: 1, μl: 1, ul: 1, ml: 1000 };

/** @param {string} day */
const dayNumber = (day) => Date.parse(day) / DAY_MS;

/** An axis of dates, a week wide at least. @param {Day[]} days */
function dayAxis(days) {
  const last = dayNumber(days[days.length - 1].day);
  const format = (/** @type {number} */ number) =>
    new Date(number * DAY_MS).toLocaleDateString("en-GB", {
      day: "numeric",
      month: "short",
      timeZone: "UTC",
    });
  /** @type {Point} */
  const range = [Math.min(dayNumber(days[0].day), last - 6) - 0.6, last + 0.6];
  return { label: "Day", range, whole: true, format };
}

/** A line for each stage, since each is a task of its own. @param {Profile} profile */
export function learningCard({ sessions }) {
  const scored = sessions.flatMap(({ correct, stage, ran }, place) =>
    correct === null
      ? []
      : [
          {
            name: stage?.startsWith("session") ? ran : (stage ?? ran),
            point: [place + 1, correct],
          },
        ],
  );
  const series = Object.entries(Object.groupBy(scored, ({ name }) => name)).map(
    ([name, theirs = []]) => ({
      name,
      style: /** @type {const} */ ("dots"),
      points: theirs.map(({ point }) => point),
    }),
  );
  const drawn = () =>
    chart({
      label: "The share of correct trials in each session",
      series,
      legend: true,
      x: { label: "Session", range: [0.5, Math.max(5, sessions.length) + 0.5], whole: true },
      y: { label: "Correct", range: [0, 1], format: percent },
    });
  return card(
    "Learning curve",
    scored.length ? drawn() : h("p", "No session has been scored yet."),
  );
}

/** @param {string} name */
function logForm(name) {
  const [[weight_g, setWeight], [note, setNote], [day, setDay]] = ["weight", "note", "day"].map(
    (key) => draft(`log/${name}/${key}`),
  );
  const add = () =>
    attempt("log", async () => {
      /** @type {{remarks: string[]}} */
      const { remarks } = await call("subjects/log", { name, weight_g, note, day });
      page.said = ["Logged.", ...remarks].join(" ");
      dropDrafts(`log/${name}/`);
      refresh("subjects");
    });
  return form(
    "form.inline",
    add,
    field("Weight", textBox(weight_g, setWeight, { inputmode: "decimal" }), { unit: "g" }),
    field("Note", textBox(note, setNote)),
    field("Day, if not today", textBox(day, setDay, { type: "date" })),
    h("button", "Log"),
  );
}

/** @param {Profile} profile */
export function weightCard({ days }) {
  const weighed = days.filter(({ weight_g }) => weight_g !== null);
  const points = weighed.map(({ day, weight_g }) => [dayNumber(day), Number(weight_g)]);
  const [first, last] = [weighed[0], weighed.at(-1)];
  const share =
    last &&
    last !== first &&
    ` That is ${percent(Number(last.weight_g) / Number(first.weight_g))} of the first, on ${first.day}.`;
  return card(
    "Weight",
    h(
      "p.lead",
      last ? [`${last.weight_g} g on ${last.day}.`, share] : "It has not been weighed yet.",
    ),
    last &&
      chart({
        label: "Weight by day",
        series: [{ name: "Weight", points, style: "dots" }],
        x: dayAxis(days),
        y: { label: "Weight (g)" },
        height: 180,
      }),
  );
}

/** @param {Profile} profile */
export function logCard({ name, days }) {
  const notes = days.flatMap(({ day, notes }) => notes.map((note) => h("li", `${day}: ${note}`)));
  return card(
    "Log",
    h("p.hint", "A subject has one log, whether its sessions are real or practice."),
    logForm(name),
    h("ul.notes", notes.slice(-NOTES_SHOWN).reverse()),
  );
}

/** @param {Day} day */
const volumeOf = ({ amounts }) =>
  Object.entries(amounts).reduce(
    (sum, [unit, amount]) => sum + amount * (MICROLITRES[unit.toLowerCase()] ?? 0),
    0,
  );

/** In µl if every reward was measured, and otherwise as a count. @param {Profile} profile @param {boolean} practice */
export function waterCard({ days, today }, practice) {
  const rewardsOf = (/** @type {Day} */ day) => (practice ? day.simulated_rewards : day.rewards);
  const given = days.filter(rewardsOf);
  const inVolume = !practice && given.every(volumeOf);
  const points = given.map((day) => [
    dayNumber(day.day),
    inVolume ? volumeOf(day) : rewardsOf(day),
  ]);
  const of = (/** @type {number | null} */ most, unit = "") =>
    most === null ? "" : ` (at most ${most}${unit})`;
  const volume = today.volume_ul !== null || today.daily_volume_ul !== null;
  const said = [
    `Today: ${count(today.rewards, "reward")}${of(today.daily_rewards)}`,
    volume && `, and ${today.volume_ul ?? 0} µl${of(today.daily_volume_ul, " µl")}`,
    ".",
  ];
  const drawn = () =>
    chart({
      label: "What was given each day",
      series: [{ name: "Given", points, style: "bars" }],
      x: dayAxis(days),
      y: {
        label: inVolume ? "Water (µl)" : "Rewards",
        range: [0, 1.1 * Math.max(...points.map(([, y]) => y))],
        whole: true,
      },
      height: 180,
    });
  return card("Water and rewards", h("p.lead", said), given.length > 0 && drawn());
}
