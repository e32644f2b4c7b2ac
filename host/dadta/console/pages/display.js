// The monitor behind the panel's mask. F fills the screen, and M outlines the ports, to line it up.

import { $, SYMBOLS, connect, make, patternClass, withToken } from "./common.js";
import { markPractice } from "./screens/practice.js";
import { listenForTouches } from "./screens/touch.js";

const GAMMA = 2.2; // so that an intensity is a share of the light, on an ordinary monitor
const station = location.pathname.split("/")[2];
const link = connect(`/screen/${station}/display`, update);
const pictures = new Map();
const drawn = listenForTouches($("ports"), (touch) => layout.touch && link.send({ touch }));
let layout;
let patch = false;

function update(changed) {
  markPractice(changed);
  if (changed?.layout) lay(changed.layout);
  if (layout && (changed === null || "display" in changed)) draw(changed?.display ?? {});
  if (changed && "shift" in changed) {
    const [right, up] = changed.shift ?? [0, 0]; // in ports
    $("ports").style.translate = `calc(var(--size) * ${right}) calc(var(--size) * ${-up})`;
  }
}

function lay(given) {
  layout = { rows: 4, columns: 4, ...given };
  $("ports").style.setProperty("--rows", layout.rows);
  $("ports").style.setProperty("--columns", layout.columns);
  $("ports").replaceChildren(...Array.from({ length: layout.rows * layout.columns }, () => make("div")));
  for (const [panel, place] of Object.entries(layout.panels)) $("ports").children[place].dataset.panel = panel;
  for (const pattern of layout.pictures) {
    // One for each port, decoded now, so that none is late in a trial
    const copies = [...$("ports").children].map(() => make("img", { alt: "", src: withToken(`/screen/${station}/picture/${pattern}`) }));
    copies.forEach((copy) => copy.decode().catch(() => {}));
    pictures.set(+pattern, copies);
  }
}

function draw({ lit = {}, patch: wanted = false, shown_us }) {
  drawn(shown_us);
  for (const [panel, place] of Object.entries(layout.panels)) {
    const [pattern, intensity] = lit[panel] ?? [0, 1];
    const port = $("ports").children[place];
    port.className = pictures.has(pattern) ? "" : patternClass(pattern);
    port.style.opacity = intensity ** (1 / GAMMA);
    port.replaceChildren(pictures.get(pattern)?.[place] ?? SYMBOLS[pattern]);
  }
  $("patch").className = wanted ? "on" : "";
  // On a virtual board, this stands in for the photodiode.
  if (patch !== wanted) requestAnimationFrame(() => link.send({ patch: wanted }));
  patch = wanted;
}

addEventListener("keydown", ({ key }) => {
  if (key === "f") document.documentElement.requestFullscreen();
  if (key === "m") document.body.classList.toggle("outlined");
});
