// A running NIRS session, at the bedside or at a station of the lab.

import { bar, card, tile } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { clock, dotted, percent, span } from "../kit/format.js";
import { titleOf } from "../parts/protocols.js";
import { notesCard, pauseButton, stateOf, trialsCard } from "../parts/run.js";
import { runningSettings } from "../parts/settings.js";
import { answerCard, mirrorCard } from "./screen.js";
import { averagesCard, traceCard } from "./signal.js";

/** How far it has got, and any accuracy beside its chance limit. @param {Station} station */
export function progressCard(station) {
  const { status, block, progress, activity, trials, doing } = station;
  const [{ done = 0, total, left_s } = {}, score] = [progress, trials?.score];
  const tiles = [
    (total || done > 0) && tile(total ? `${done} of ${total}` : done, "Windows"),
    left_s != null && tile(span(left_s / (status.speed ?? 1)), "Time left, about"),
    activity && tile(clock(activity.elapsed_s / (status.speed ?? 1)), "Time so far"),
    score && tile(percent(score.balanced_accuracy), "Accuracy"),
    score && tile(percent(score.chance_limit), "Guessing could reach"),
  ];
  const title = dotted(
    stateOf(station),
    titleOf(block?.protocol ?? status.protocol ?? ""),
    block?.stage,
  );
  return card(
    [title, pauseButton(station)],
    h("dl.tiles", ...tiles.filter(Boolean)),
    total ? bar(done, total, "Windows done") : null,
    doing && h("p.waiting", doing),
  );
}

/** All but the progress and the questions. @param {Station} station */
export function liveCards(station) {
  const { block, averages } = station;
  const cued = averages || station.progress?.total;
  return [
    answerCard(station),
    h(
      "div.columns",
      cued ? averagesCard(station) : null,
      block?.watched === "participant" && mirrorCard(station),
      traceCard(station),
      station.trials?.rows.some((row) => row.got || row.unseen) && trialsCard(station),
      notesCard(station),
    ),
    runningSettings(station),
  ];
}
