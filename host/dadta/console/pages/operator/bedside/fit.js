// Step 3: each site's live signal, with a click to leave one out.

import { button, card } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { dotted, sentence } from "../kit/format.js";
import { changePlan, start } from "../stations.js";
import { adviceOf, headMap } from "./signal.js";
import { isTaken, isTheirs, stepLink } from "./visit.js";

const MOST_BESIDE_THE_MAP = 12; // sites

/** @param {Station} station @param {Plan} plan */
export function fitSummary(station, plan) {
  const sites = isTheirs(station) ? (station.quality?.sites ?? []) : [];
  const good = sites.filter(({ site, fault }) => !fault && !plan.leave_out.includes(site)).length;
  const leftOut = plan.leave_out.length && `${plan.leave_out.length} left out`;
  return dotted(sites.length && `${good} good`, leftOut);
}

/** @param {string} bytes In base 64, one for each point. @param {number} room For so many points. */
function line(bytes, room) {
  const levels = [...atob(bytes)].map((letter) => letter.charCodeAt(0));
  return levels.map((level, place) => `${room - levels.length + place},${255 - level}`).join(" ");
}

/** @param {Station} station @param {Plan} plan @param {string} site */
function siteButton(station, plan, site) {
  const { traces, quality } = station;
  const [trace, room] = [traces?.sites[site], traces?.points ?? 1];
  const judged = quality?.sites.find((each) => each.site === site);
  const isOut = plan.leave_out.includes(site);
  const state = isOut ? "left out" : judged ? (judged.fault ?? "good") : "listening";
  const leave_out = isOut
    ? plan.leave_out.filter((each) => each !== site)
    : [...plan.leave_out, site];
  const drawing = h(
    "svg",
    { viewBox: `0 -10 ${room} 275`, preserveAspectRatio: "none", "aria-hidden": true },
    trace && h("polyline.hbr", { points: line(trace.hbr, room) }),
    trace && h("polyline.hbo", { points: line(trace.hbo, room) }),
  );
  const props = {
    type: "button",
    class: isOut ? "out" : judged?.fault && "poor",
    "aria-pressed": isOut,
    onclick: () => changePlan(station, "bedside", { leave_out }),
  };
  const top = h(
    "span",
    h("b", station.montage?.shown[site] ?? site),
    " ",
    h("small", sentence(state)),
  );
  return h(
    "button.site",
    props,
    top,
    drawing,
    h("small", trace ? `Range ${trace.range_um} µM` : "\xa0"),
  );
}

/** @param {Station} station @param {Plan} plan */
function live(station, plan) {
  const { montage, quality, traces, doing } = station;
  if (!montage) return h("p.waiting", doing ?? "Connecting…");
  const advice =
    adviceOf(station) ?? "Listening. Ask the participant to keep still for a few seconds.";
  const poor = (quality?.sites ?? []).filter(
    ({ site, fault }) => fault && !plan.leave_out.includes(site),
  );
  const leaveOut = () =>
    changePlan(station, "bedside", {
      leave_out: [...plan.leave_out, ...poor.map(({ site }) => site)],
    });
  const tools = h(
    "div.row",
    stepLink(station, "calibration", "Next: calibration"),
    poor.length > 1 && button("Leave out the poor sites", leaveOut),
  );
  const keys = [h("span.key.hbo"), "HbO, with oxygen ", h("span.key.hbr"), "HbR, without"];
  return h(
    "div.fit",
    { class: montage.sites.length > MOST_BESIDE_THE_MAP && "many" },
    card(
      "Contact",
      h("p.lead", { role: "status" }, advice),
      headMap(station, plan.leave_out),
      tools,
    ),
    card(
      "Sites",
      h(
        "p.hint",
        `The last ${traces?.seconds ?? 10} s. A good site shows the pulse. Click one to leave it out. `,
        keys,
      ),
      h("div.sites", ...montage.sites.map((site) => siteButton(station, plan, site))),
    ),
  );
}

/** @param {Station} station @param {Plan} plan */
export function fitStep(station, plan) {
  const check = () => start(station, "bedside", { protocol: "" });
  const idle = card(
    "Put on the headband",
    h("p", "Move any hair aside, so that each optode touches the skin."),
    plan.leave_out.length > 0 && h("p", `Left out: ${plan.leave_out.join(", ")}.`),
    h("div.row", button("Check the fit", check, { class: "primary", disabled: isTaken(station) })),
  );
  const isFitting = station.status.state === "fitting" && isTheirs(station);
  return isFitting ? live(station, plan) : idle;
}
