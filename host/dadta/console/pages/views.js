// The cards of the operator's page. Each draws itself from a station's topics.

import { $, SYMBOLS, curves, make, patternClass } from "./common.js";

const TRACE_FRAMES = 8 * 120;
const percent = (share) => `${Math.round(100 * share)}%`;
const tile = (value, label) => make("div", {}, make("b", {}, String(value)), label);

export function warnings({ status, quality, missing, health, trials, block }) {
  const score = trials?.score;
  const screen = missing === "display" ? "the monitor's page" : "the participant's screen";
  return [
    status.error,
    ...(status.hazards ?? []),
    ...(block?.warnings ?? []),
    status.state === "running" && missing && `Waiting for ${screen}. Open it, and move it to its own display.`,
    status.state !== "idle" && quality?.motion && "Motion: the signal is disturbed. Ask the participant to keep still.",
    health?.silent_ms > 1000 && "The board is not answering. Check its cable.",
    health?.missed_ticks > 0 && `The board's clock has missed ${health.missed_ticks} ticks.`,
    score?.trials >= 10 && score.balanced_accuracy <= score.chance_limit && "Accuracy is not above the chance limit: guessing could have given it.",
  ].filter(Boolean);
}

export function drawStatus(topics) {
  const { status, block, health, trials, rig, montage } = topics;
  const doing = { idle: status.ending ? `Ended: ${status.ending}` : "Ready", fitting: "Checking the fit", running: health?.paused ? "Paused" : "Running" };
  $("title").textContent = [doing[status.state], status.subject].filter(Boolean).join(" · ");
  $("subtitle").textContent = [
    block?.protocol ?? status.protocol,
    block?.stage,
    status.record && `saved as ${status.record}`,
    status.next_stage && `next: ${status.next_stage}`,
    rig && `${rig.kind} board`,
    montage && `${montage.simulated ? "simulated" : "real"} NIRS`,
  ].filter(Boolean).join(" · ") || "Choose a subject and a protocol, and start.";
  $("pause").textContent = health?.paused ? "Go on" : "Pause";
  $("pause").disabled = $("reward").disabled = status.state !== "running";
  $("warnings").replaceChildren(...warnings(topics).map((text) => make("div", { class: "warning" }, text)));
  const [right, scored] = trials?.correct ?? [0, 0];
  const tiles = [
    trials && !topics.block?.asks && !topics.transcript?.length && tile(trials.count, "trials"),
    trials?.score ? tile(percent(trials.score.balanced_accuracy), "balanced accuracy") : scored && tile(percent(right / scored), "correct"),
    trials?.score && tile(percent(trials.score.chance_limit), `chance limit, ${trials.score.trials} trials`),
    health && (!montage || health.rewards) && tile(health.rewards, "rewards"),
  ];
  $("tiles").replaceChildren(...tiles.filter(Boolean));
  $("health").textContent = health && rig
    ? `${rig.identity} · clock mapped to ${health.clock_error_us} µs · ${health.missed_ticks} missed ticks · ${health.bad_frames} damaged frames · ${health.resends} resends`
    : "";
}

export function drawTrials({ trials }) {
  $("trials-card").hidden = !trials;
  const rows = (trials?.rows ?? []).toReversed().map((row) => {
    const outcome = [row.outcome, row.reason, row.rewards && "rewarded", row.unseen && "screen gone"].filter(Boolean).join(", ");
    const cells = [row.number, row.asked, row.got, row.latency_ms && `${row.latency_ms.toFixed(0)} ms`];
    const tone = ["correct", "incorrect"].includes(row.outcome) && row.outcome;
    return make("tr", {}, cells.map((cell) => make("td", {}, String(cell ?? ""))), make("td", { class: tone }, outcome));
  });
  $("trials").replaceChildren(...rows);
}

export function drawQuestion({ screen }, order) {
  $("question-card").hidden = !screen?.asks;
  if (!screen?.asks || $("choices").asked === `${screen.trial} ${screen.heading}`) return;
  $("choices").asked = `${screen.trial} ${screen.heading}`;
  $("question").textContent = screen.private ? screen.heading : `${screen.heading} (You can answer for the participant.)`;
  const buttons = screen.options.map((title, option) => {
    const card = screen.cards[option];
    const details = card ? [curves(card, screen.cards), ...card.facts.map((fact) => make("small", {}, fact))] : [];
    return make("button", { onclick: () => order({ kind: "answer", trial: screen.trial, option }) }, title, details);
  });
  $("choices").replaceChildren(...buttons);
}

export function drawFit({ montage, quality }) {
  $("fit-card").hidden = $("trace-card").hidden = !montage;
  if (!montage) return;
  $("advice").textContent = quality?.advice ?? "Listening. Keep still for a few seconds.";
  const [places, sites] = [montage.optodes, quality?.sites ?? []];
  const about = (site) => `${site.site}: ${site.fault ?? "good"}${site.coupling == null ? "" : `, coupling ${site.coupling.toFixed(2)}`}`;
  if (!Object.keys(places).length) {
    return $("montage").replaceChildren(...sites.map((site) => make("span", { class: site.fault && "poor", title: about(site) }, site.site, site.fault && " ✕")));
  }
  const [xs, ys] = [0, 1].map((axis) => Object.values(places).map((at) => at[axis] * (axis ? -1 : 1)));
  const r = Object.keys(places).length > 16 ? 5 : 6.5;
  const box = [Math.min(...xs) - 2 * r, Math.min(...ys) - 2 * r, Math.max(...xs) - Math.min(...xs) + 4 * r, Math.max(...ys) - Math.min(...ys) + 4 * r];
  const lines = sites.map((site) => {
    const [from, to] = site.site.split("-").map((name) => places[name]);
    const style = { class: site.fault && "poor", "stroke-width": r / 2, "stroke-dasharray": site.fault && r / 3 };
    return from && to && make("line", { x1: from[0], y1: -from[1], x2: to[0], y2: -to[1], ...style }, make("title", {}, about(site)));
  });
  const optodes = Object.entries(places).flatMap(([name, [x, y]]) => [
    make("circle", { cx: x, cy: -y, r, class: name[0], "stroke-width": r / 10 }),
    make("text", { x, y: -y, class: name[0], "font-size": r * 0.8 }, name),
  ]);
  $("montage").replaceChildren(make("svg", { viewBox: box.join(" "), role: "img", "aria-label": "The montage" }, lines, optodes));
}

export function keepFrame(topics) {
  const trace = (topics.trace ??= []);
  trace.push([topics.frame.hbo, topics.frame.hbr, topics.screen?.state === "window"]);
  trace.splice(0, trace.length - TRACE_FRAMES);
}

export function drawTrace({ trace = [] }) {
  const canvas = $("trace");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  const values = trace.flatMap(([hbo, hbr]) => [hbo, hbr]);
  const [low, high] = [Math.min(...values) - 0.05, Math.max(...values) + 0.05];
  const frames = Math.max(TRACE_FRAMES / 4, trace.length);
  const x = (place) => 44 + ((width - 44) * (frames - trace.length + place)) / frames;
  const y = (value) => 8 + ((height - 28) * (high - value)) / (high - low);
  context.fillStyle = "#e8eef4";
  trace.forEach(([, , window], place) => window && context.fillRect(x(place), 0, x(1) - x(0) + 1, height - 16));
  ["#d55e00", "#0072b2"].forEach((colour, column) => {
    context.beginPath();
    trace.forEach((frame, place) => context.lineTo(x(place), y(frame[column])));
    Object.assign(context, { strokeStyle: colour, lineWidth: 2 }).stroke();
  });
  Object.assign(context, { fillStyle: "#566573", font: "11px system-ui" });
  if (trace.length) [high, (high + low) / 2, low].forEach((value, place) => context.fillText(place === 1 ? "µM" : value.toFixed(2), 0, y(value) + 4));
  context.fillText(`${Math.round(frames / 8)} s ago`, 44, height - 2);
  context.fillText("now", width - 24, height - 2);
}

function pressable(name, order, label) {
  const set = (down) => order({ kind: "input", text: name, down });
  const button = make("button", { "aria-label": name, "data-input": name }, label);
  button.onpointerdown = (event) => (button.setPointerCapture(event.pointerId), set(true));
  button.onpointerup = button.onpointercancel = () => set(false);
  button.onclick = (event) => event.detail || (set(true), setTimeout(set, 100, false)); // by keyboard
  return button;
}

export function layPanel({ rig }, order) {
  const panels = Object.keys(rig?.panels ?? {});
  const ports = panels.map((name) => pressable(name, order, ""));
  ports.forEach((port, i) => (port.style.gridArea = `${(rig.panels[panels[i]] >> 2) + 1} / ${(rig.panels[panels[i]] % 4) + 1}`));
  const others = rig?.kind === "virtual" ? rig.inputs.filter((name) => !panels.includes(name)) : [];
  $("panel-title").textContent = rig?.kind === "virtual" ? "Virtual panel" : "Panel";
  $("panel").replaceChildren(...ports);
  $("inputs").replaceChildren(...others.map((name) => pressable(name, order, name.replace("_", " "))));
  $("lamps").replaceChildren(...Object.keys(rig?.outputs ?? {}).map((name) => make("span", { "data-output": name })));
}

export function drawPanel({ rig, display, outputs, status, montage }) {
  $("panel-card").hidden = !rig || (rig.kind !== "virtual" && Boolean(montage));
  for (const button of $("panel-card").querySelectorAll("button")) button.disabled = status.state !== "running" || rig?.kind !== "virtual";
  for (const port of $("panel").children) {
    const [pattern, intensity] = display?.lit?.[port.dataset.input] ?? [0, 1];
    port.className = patternClass(pattern);
    port.style.setProperty("--intensity", intensity ** 0.5);
    port.textContent = SYMBOLS[pattern];
  }
  for (const lamp of $("lamps").children) {
    const name = lamp.dataset.output;
    lamp.className = outputs?.on.includes(name) ? "on" : "";
    lamp.textContent = name.replace("_", " ") + (rig?.outputs[name] === "reward" ? ` × ${outputs?.pulses[name] ?? 0}` : "");
  }
}
