// All that can go wrong at a station, as banners. The worst comes first.

import { adviceOf } from "../bedside/signal.js";
import { banner, button } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { count, span } from "../kit/format.js";
import { plainly } from "../kit/plainly.js";
import { allStations, isBusy, isRunning, order, planOf } from "../stations.js";
import { draft, linkTo } from "../store.js";
import { screenLink } from "./links.js";

/** @typedef {(Banner | false | undefined | null | "" | 0)[]} Maybe */

/** @param {Station} station @returns {Maybe} */
function ofTheSignal(station) {
  const { quality, status, montage } = station;
  if (!isBusy(station) || !montage) return [];
  const leftOut = planOf(station, status.job ?? "lab").leave_out;
  const sites = (quality?.sites ?? []).filter(({ site }) => !leftOut.includes(site));
  const poor = sites.filter(({ fault }) => fault).length;
  const lost = poor > 0 && 2 * poor >= sites.length;
  if (station.stream_stopped) {
    const text = "No samples are coming, so nothing can be decided. Check the instrument.";
    return [{ tone: "bad", title: "The stream has stopped.", text }];
  }
  return [
    status.practice === false &&
      montage.simulated && {
        tone: "bad",
        title: "This signal is simulated.",
        text: "It cannot be used for a real person. Choose the instrument, or switch to practice.",
      },
    lost && {
      tone: "bad",
      title: "The signal is lost.",
      text: `${poor} of ${count(sites.length, "site")} are poor. ${adviceOf(station)}`,
    },
    quality?.motion && {
      tone: "warn",
      title: "Movement.",
      text: "It can pass for an answer. Ask the participant to keep still.",
    },
  ];
}

/** @param {Station} station @returns {Maybe} */
function ofTheScreen(station) {
  const { missing, block, participant_page: theirs } = station;
  const isHidden = block?.watched === "participant" && theirs?.hidden;
  if (missing && !(isHidden && station.screen_late)) {
    const screen = missing === "display" ? "the monitor" : "the participant's screen";
    const text = station.screen_late
      ? "It is behind, or reloading. A trial that it misses is left out."
      : "Open it, and move it to its own display.";
    const action = screenLink(station, missing);
    return [{ tone: "bad", title: `Waiting for ${screen}.`, text, action }];
  }
  if (block?.watched !== "participant" || !theirs) return [];
  const voice = {
    ready: "",
    locked: "Press the button on the participant's screen once, to allow sound.",
    none: "Its computer has no English voice. Read each question aloud yourself.",
  }[theirs.voice];
  return [
    theirs.hidden && {
      tone: "bad",
      title: "The participant's screen is hidden.",
      text: "Bring its window to the front of the display by the bed. The session waits until then.",
    },
    voice && { tone: "warn", title: "The participant's screen has no voice.", text: voice },
  ];
}

/** For how long a subject has done nothing, if that is too long. @param {Station} station */
export function quietFor(station) {
  const { activity, status, montage, block, missing } = station;
  const applies = isRunning(station) && !montage && block?.watched !== "participant" && !missing;
  const limit_s = 60 * (status.quiet_minutes ?? Infinity);
  return applies && activity && activity.quiet_s >= limit_s ? activity.quiet_s : 0;
}

/** @param {Station} station @returns {Maybe} */
function ofTheRun(station) {
  const { status, health, trials } = station;
  const [score, quiet_s] = [isRunning(station) && trials?.score, quietFor(station)];
  return [
    status.error && {
      tone: "bad",
      title:
        station.activity || station.montage || status.valve
          ? "It stopped with a problem."
          : "It could not start.",
      text: plainly(status.error),
    },
    health &&
      health.silent_ms > 1000 && {
        tone: "bad",
        title: "The board is not answering.",
        text: "Check its cable.",
      },
    health?.paused && {
      tone: "warn",
      title: "Paused.",
      text: health.pause_reason,
      action:
        !station.missing &&
        button("Go on", () => order(station, { kind: "go" }), { class: "primary" }),
    },
    quiet_s && {
      tone: "warn",
      title: "Gone quiet.",
      text: `Nothing has been pressed for ${span(quiet_s)}. Look in on the subject.`,
    },
    health?.missed_ticks && {
      tone: "warn",
      title: "The board's clock has missed ticks.",
      text: `${health.missed_ticks} so far.`,
    },
    score &&
      score.trials >= 10 &&
      score.balanced_accuracy <= score.chance_limit && {
        tone: "warn",
        title: "No better than chance.",
        text: "Guessing could have given this accuracy, however sure the participant feels.",
      },
  ];
}

/** @param {Station} station @param {string} key */
const dismissal = (station, key) => draft(`run/${station.name}/dismissed/${key}`);

/** @param {Station} station @returns {Maybe} */
function ofAnOrder(station) {
  const { refused } = station;
  if (!refused) return [];
  const [dismissed, dismiss] = dismissal(station, `order ${refused.number}`);
  const action = button("Dismiss", () => dismiss("yes"));
  return [!dismissed && { tone: "warn", title: "Not done.", text: plainly(refused.text), action }];
}

/** What is wrong at a station just now. @param {Station} station @returns {Banner[]} */
export function troublesOf(station) {
  const all = [ofTheRun, ofTheSignal, ofTheScreen, ofAnOrder].flatMap((find) => find(station));
  const found = all.flatMap((each) => (each ? [each] : []));
  return found.toSorted((a, b) => Number(b.tone === "bad") - Number(a.tone === "bad"));
}

/**
 * The warnings of some stations' rigs and sessions, until they are dismissed. Each is said once.
 * @param {Station[]} stations @param {boolean} [named] Whether to say whose each is.
 */
export function warningBanners(stations, named = false) {
  const pairs = stations.flatMap((station) => {
    const { status, block, warnings = [] } = station;
    const texts = new Set([...(status.hazards ?? []), ...(block?.warnings ?? []), ...warnings]);
    return [...texts]
      .filter((text) => !dismissal(station, text)[0])
      .map((text) => ({ station, text }));
  });
  return [...Map.groupBy(pairs, ({ text }) => text)].map(([text, theirs]) => {
    const names = theirs.map(({ station }) => station.name).join(", ");
    const action = button("Dismiss", () =>
      theirs.map(({ station }) => dismissal(station, text)[1]("yes")),
    );
    return banner({
      tone: "warn",
      title: named ? `Warning at ${names}.` : "Warning.",
      text: plainly(text),
      action,
    });
  });
}

/** @param {Station} station */
export const banners = (station) =>
  h("div.banners", troublesOf(station).map(banner), warningBanners([station]));

/** A line for each running station, but for the one in view, that needs someone. @param {Station} [shown] */
export function troubleElsewhere(shown) {
  return allStations().map((station) => {
    const needsSomeone = (/** @type {Banner} */ { tone, title }) =>
      tone === "bad" || title === "Paused." || title === "Gone quiet.";
    const trouble =
      station !== shown && isRunning(station) && troublesOf(station).find(needsSomeone);
    const action = h(
      "a.button",
      { href: linkTo(station.status.job ?? "lab", station.name) },
      "Go there",
    );
    return (
      trouble &&
      banner({ tone: trouble.tone, title: `${station.name}:`, text: trouble.title, action })
    );
  });
}
