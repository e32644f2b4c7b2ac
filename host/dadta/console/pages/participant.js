// The participant's screen. It shows what the board's state asks for, and can only answer questions.

import { $, connect, curves, make, query } from "./common.js";
import { markPractice } from "./screens/practice.js";
import { reportState } from "./screens/report.js";

const mirror = query.has("mirror");
const topics = {};
const link = connect(`/screen/${location.pathname.split("/")[2]}/participant${mirror ? "?mirror" : ""}`, update);
let shown = {};
if (!mirror) reportState(link);

function update(changed) {
  markPractice(changed);
  if (changed === null) return show({ heading: "One moment, please" });
  Object.assign(topics, changed);
  if (["screen", "status", "health"].some((topic) => topic in changed)) {
    const ended = topics.status?.state === "idle" && topics.status.ending;
    const resting = topics.health?.paused ? "We are taking a break" : topics.status?.state === "running" ? "Relax" : "Welcome";
    show(topics.screen?.heading ? topics.screen : { heading: ended ? "That is all. Thank you." : resting });
  }
  if (changed.frame) drawFrame(changed.frame);
}

function show(screen) {
  if (JSON.stringify(screen) === JSON.stringify(shown)) return;
  const before = shown;
  shown = screen;
  const options = screen.options ?? [];
  document.body.className = options.length || screen.prompt || screen.feedback || screen.game ? "" : "plain";
  $("heading").textContent = screen.heading;
  $("heading").className = screen.heading.length > 45 ? "long" : "";
  $("text").textContent = screen.text ?? "";
  $("detail").textContent = screen.detail ?? "";
  $("detail").hidden = !screen.detail;
  $("feedback").hidden = !screen.feedback;
  $("prompt").replaceChildren(screen.prompt ? PROMPTS[screen.prompt.kind](screen.prompt) : "");
  $("prompt").normalize();
  if (screen.trial !== before.trial || !options.length || !before.options?.length) listOptions(screen, options);
  [...$("options").children].forEach((button, place) => {
    button.className = place === screen.chosen ? "chosen" : place === screen.lit ? "lit" : "";
    button.disabled = !screen.asks;
  });
  const gone_ms = (link.now_s() - screen.began_s) * 1000;
  animate($("time-left"), screen.length_s ? { transform: ["scaleX(1)", "scaleX(0)"] } : null, screen.length_s * 1000, gone_ms);
  play(screen, gone_ms);
  if (screen.say && !mirror && gone_ms < 1000 && window.speechSynthesis) speak(screen.say);
}

function speak(text) {
  // Only a voice on this computer: another would send the text to its maker.
  const voice = speechSynthesis.getVoices().find((each) => each.localService && each.lang.startsWith("en"));
  speechSynthesis.cancel();
  if (voice) speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice, rate: 0.9 }));
}

function listOptions(screen, options) {
  $("options").className = screen.cards?.length ? "cards" : options.length > 7 ? "many" : "";
  const buttons = options.map((option, place) => {
    const card = screen.cards[place];
    const details = card ? [curves(card, screen.cards), ...card.facts.map((fact) => make("small", {}, fact))] : [];
    return make("button", { onclick: () => answer(place) }, option, details);
  });
  $("options").replaceChildren(...buttons);
}

function answer(option) {
  if (shown.asks && option != null && option < shown.options.length) link.send({ trial: shown.trial, option });
}

// A switch that acts as a keyboard sends Space or Enter, which picks the lit option.
addEventListener("keydown", (event) => {
  const buttons = [...$("options").children];
  const focus = buttons.indexOf(document.activeElement);
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.repeat) return;
  if (step) buttons.at((Math.max(focus, -step > 0 ? 0 : -1) + step) % buttons.length)?.focus();
  else if (/^[1-9]$/.test(event.key) && buttons.length < 10) answer(event.key - 1);
  else if ((event.key === " " || event.key === "Enter") && focus < 0 && shown.asks) {
    event.preventDefault();
    answer(shown.lit);
  }
});

function shape(cells, angle, mirrored) {
  const [x, y] = [0, 1].map((axis) => Math.max(...cells.map((cell) => cell[axis])) / 2 + 0.5);
  const transform = `rotate(${angle}) scale(${mirrored ? -1 : 1} 1) translate(${-x} ${-y})`;
  const squares = cells.map(([x, y]) => make("rect", { x, y, width: 1, height: 1 }));
  return make("svg", { viewBox: "-3 -3 6 6" }, make("g", { transform }, squares));
}

const PROMPTS = {
  text: ({ text }) => text,
  stroop: ({ words }) => make("div", { class: "words" }, words.map(([word, ink]) => make("span", { class: ink }, word))),
  tangram: ({ cells, angles, match }) =>
    make("div", { class: "shapes" }, shape(cells, 0, false), angles.map((angle, place) => shape(cells, angle, place !== match))),
};

const [DOWN, LEVEL, UP] = [[60, 150, 235], [70, 84, 102], [240, 105, 50]];

function drawFrame(frame) {
  $("ball").style.setProperty("--height", frame.ball);
  $("map").hidden = !frame.map;
  if (frame.map && shown.feedback) {
    const context = $("map").getContext("2d");
    const image = context.createImageData(61, 21);
    [...atob(frame.map)].forEach((letter, pixel) => {
      const code = letter.charCodeAt(0);
      const [end, share] = [code > 128 ? UP : DOWN, Math.abs(code - 128) / 127];
      image.data.set([...LEVEL.map((level, i) => level + (end[i] - level) * share), code ? 255 : 0], 4 * pixel);
    });
    context.putImageData(image, 0, 0);
  }
  dispatchEvent(new CustomEvent("frame", { detail: frame }));
}

function animate(node, frames, duration, gone_ms) {
  node.getAnimations().forEach((animation) => animation.cancel());
  if (frames) node.animate(frames, { duration, fill: "forwards" }).currentTime = Math.max(0, gone_ms);
}

function play({ game, score, length_s }, gone_ms) {
  $("game").hidden = !game;
  if (!game) return;
  $("game").className = game.move;
  $("score").textContent = score;
  const paths = { run: ["100%", "34%"], near: ["34%", "34%"], clear: ["34%", "2%"], bump: ["34%", "22%"], wait: ["34%", "34%"] };
  const dodge = game.move === "jump" ? "translateY(-110%)" : "scaleY(.5)";
  const moves = { clear: ["none", dodge, dodge, dodge, "none"], bump: ["none", "none", "none", "rotate(-20deg)", "none"] };
  animate($("obstacle"), { left: paths[game.phase] }, length_s * 1000 || 1600, gone_ms);
  animate($("runner"), moves[game.phase] && { transform: moves[game.phase] }, 1600, gone_ms);
}

// A browser speaks, and fills the screen, only after a first press.
$("sound").hidden = mirror;
$("sound").onclick = () => {
  $("sound").hidden = true;
  document.documentElement.requestFullscreen?.().catch(() => {});
  navigator.wakeLock?.request("screen").catch(() => {});
};
