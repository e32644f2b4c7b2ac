// One station's page: its form, or its running session; and its valves.

import { attempt, call } from "../api.js";
import { questionCard, transcriptCard } from "../bedside/asking.js";
import { liveCards, progressCard } from "../bedside/live.js";
import { traceCard } from "../bedside/signal.js";
import { button, card } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { dotted, words } from "../kit/format.js";
import { banners, warningBanners } from "../parts/banners.js";
import { reportLink } from "../parts/links.js";
import { titleOf } from "../parts/protocols.js";
import { healthLine, notesCard, pauseButton, stateOf, trialsCard } from "../parts/run.js";
import { runningSettings } from "../parts/settings.js";
import { allStations, isBusy, isRunning, order, routeOf } from "../stations.js";
import { goTo, linkTo } from "../store.js";
import { eventsCard, figures, kindAt, performanceCard } from "./figures.js";
import { sessionForm, showsItsPlan } from "./form.js";
import { panelCard } from "./panel.js";
import { valvesView } from "./valves.js";

/** @param {Station} station */
function rewardButtons(station) {
  const outputs = Object.entries(station.rig?.outputs ?? {});
  const names = outputs.filter(([, kind]) => kind === "reward").map(([name]) => name);
  return names.map((output) => {
    const label = names.length > 1 ? `Reward from ${words(output)}` : "Reward";
    return h(
      "button",
      { type: "button", onclick: () => order(station, { kind: "reward", output }) },
      label,
    );
  });
}

/** @param {Station} station */
function tallyCard(station) {
  const { status, block, doing } = station;
  const title = dotted(
    stateOf(station),
    status.subject,
    titleOf(status.protocol ?? ""),
    block?.stage,
  );
  const tools = isRunning(station)
    ? [rewardButtons(station), pauseButton(station)]
    : status.record && reportLink(status.record, "a.button");
  return card(
    [title, tools],
    figures(station),
    doing && h("p.waiting", doing),
    status.next_stage && h("p", `Next: ${status.next_stage}`),
  );
}

/** @param {Station} station */
function running(station) {
  if (station.block?.watched === "participant") {
    const top = station.block.asks ? questionCard(station) : progressCard(station);
    return [top, transcriptCard(station), liveCards(station)];
  }
  const nirs = station.montage && traceCard(station);
  const plots = [performanceCard(station), eventsCard(station), panelCard(station), nirs];
  return [
    tallyCard(station),
    h("div.columns", plots, trialsCard(station), notesCard(station)),
    runningSettings(station),
    healthLine(station),
  ];
}

/** @param {Station} station */
function idle(station) {
  const { status, setup } = station;
  const remove = () =>
    attempt("remove", () => call(routeOf(station, "remove"), {}).then(() => goTo("lab")));
  const ended = status.job === "lab" && status.record;
  return [
    ended && tallyCard(station),
    ended && transcriptCard(station),
    h("fieldset", { disabled: status.state === "valve" }, sessionForm(station)),
    ended && showsItsPlan(station) && notesCard(station),
    h(
      "div.row",
      h("p.hint", setup.simulated ? "Its board is simulated." : `Its board is on ${setup.board}.`),
      allStations().length > 1 && !isBusy(station) && button("Remove this station", remove),
    ),
  ];
}

/** @param {Station} station @param {string} [part] */
export function stationPage(station, part = "session") {
  const tabs = Object.entries({ session: "Session", valves: "Valves" }).map(([each, label]) =>
    h(
      "a",
      { href: linkTo("lab", station.name, each), "aria-current": each === part ? "page" : null },
      label,
    ),
  );
  const title = h(
    "h1",
    h("a", { href: linkTo("lab") }, "The room"),
    h("span.whose", " › "),
    station.name,
  );
  const view = part === "valves" ? valvesView : isRunning(station) ? running : idle;
  const isCurrent = isBusy(station) || showsItsPlan(station) || station.status.valve;
  const hazardsOnly = { ...station, warnings: [] }; // the rest were about the last subject
  const body = h(
    "div.stack",
    { key: station.name },
    h("div.title", title, h("nav.tabs", { "aria-label": "This station" }, tabs)),
    isCurrent ? banners(station) : h("div.banners", warningBanners([hazardsOnly])),
    h("div.stack", { key: view.name }, view(station)),
  );
  return { title: station.name, body, station, practice: kindAt(station) !== "real" };
}
