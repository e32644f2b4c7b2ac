// The operator's page: its header, and which of its views is shown.

import { refresh } from "./api.js";
import { bedsidePage } from "./bedside/page.js";
import { homePage } from "./home.js";
import { banner, button } from "./kit/controls.js";
import { draw, h } from "./kit/dom.js";
import { roomPage } from "./lab/room.js";
import { stationPage } from "./lab/station.js";
import { troubleElsewhere } from "./parts/banners.js";
import { recordsPage } from "./records.js";
import { allStations, isBusy, stop } from "./stations.js";
import { drawWith, linkTo, page, place, redraw } from "./store.js";
import { subjectsPage } from "./subjects.js";

/**
 * @typedef {{title: string, body: Child, practice?: boolean, station?: Station, room?: boolean}} View
 *   `station` is the one that it is about; with `room`, it is about them all.
 */

const SECTIONS = { bedside: "Bedside", lab: "Lab", subjects: "Subjects", records: "Records" };

/** With no address, the page opens on whatever is running, or on a room that is set up. */
function firstPlace() {
  const busy = allStations().find(isBusy);
  if (busy?.status.job === "bedside") return ["bedside", busy.name];
  return busy || allStations().some(({ setup }) => setup.protocol) ? ["lab"] : ["home"];
}

/** @returns {View} */
function currentView() {
  if (!place()[0]) history.replaceState(null, "", linkTo(...firstPlace()));
  const [section, name, part] = place();
  const station = allStations().find((each) => each.name === name);
  if (section === "bedside") return bedsidePage(station, part);
  if (section === "lab") return station ? stationPage(station, part) : roomPage();
  if (section === "subjects") return subjectsPage(name, part);
  return section === "records" ? recordsPage() : homePage();
}

/** Stop is always in the same place, and says what it will stop. @param {View} view */
function stopButton({ station }) {
  const busy = allStations().filter(isBusy);
  const targets = station ? [station] : busy;
  const label = station ? "Stop" : busy.length === 1 ? `Stop ${busy[0].name}` : "Stop all";
  const props = { class: "stop", disabled: page.connected && !targets.some(isBusy) };
  return button(label, () => targets.forEach(stop), props);
}

/** @param {View} view */
function header(view) {
  const links = Object.entries(SECTIONS).map(([section, label]) => {
    const current = place()[0] === section ? "page" : null;
    return h("a", { href: linkTo(section), "aria-current": current }, label);
  });
  const dismiss = button("Dismiss", () => {
    page.error = page.said = "";
    redraw();
  });
  const away = "What you see is out of date. Runs go on, unless the console has been closed.";
  return h(
    "header",
    h(
      "div.bar",
      h("a.brand", { href: linkTo("home") }, "dadta"),
      h("nav", { "aria-label": "Sections" }, links),
      stopButton(view),
    ),
    view.practice &&
      h("p.practice", h("b", "Practice."), " Nothing here counts for a real subject."),
    !page.connected && banner({ tone: "bad", title: "No connection to the console.", text: away }),
    page.error && banner({ tone: "bad", title: "Not done.", text: page.error, action: dismiss }),
    page.said && banner({ tone: "info", title: page.said, action: dismiss }),
    h("div", !view.room && troubleElsewhere(view.station)),
  );
}

drawWith(() => {
  /** @type {View} */
  const view = allStations().length
    ? currentView()
    : { title: "Console", body: h("h1", "Connecting…") };
  document.title = `${view.practice ? "Practice · " : ""}${view.title} · dadta`;
  const footer = h("footer", "A research tool, and not a medical device.");
  draw(document.body, [header(view), h("main", { key: place()[0] }, view.body), footer]);
});

addEventListener("hashchange", () => {
  page.error = page.said = "";
  refresh("about", "subjects", "records", "stations", "room");
  redraw();
  scrollTo(0, 0);
});
redraw();
