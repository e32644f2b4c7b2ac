// Adding a station to the room.

import { attempt, call, load, refresh } from "../api.js";
import { button, card, field, form, menu, optionsOf, textBox, when } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { draft, dropDrafts, goTo } from "../store.js";

/** @param {string[]} names */
const named = (names) => Object.fromEntries(names.map((name) => [name, name]));

/** @param {{boards: string[], rigs: string[]}} offer @param {() => void} close */
function fields({ boards, rigs }, close) {
  const [name, setName] = draft("new station/name");
  const [board, setBoard] = draft("new station/board", boards[0] ?? "virtual");
  const [rig, setRig] = draft("new station/rig");
  const add = () =>
    attempt("new station", async () => {
      /** @type {{name: string}} */
      const added = await call("room/add", { name, board, rig });
      dropDrafts("new station/");
      close();
      goTo("lab", added.name);
    });
  const help = boards.length ? "" : "No free board is plugged in.";
  return form(
    "form",
    add,
    h(
      "div.fields",
      field("Name", textBox(name, setName, { required: true, placeholder: "box1" })),
      field(
        "Board",
        menu(board, setBoard, optionsOf({ ...named(boards), virtual: "A simulated board" })),
        { help },
      ),
      field(
        "Wiring",
        menu(rig, setRig, optionsOf({ "": "As the board's design", ...named(rigs) })),
      ),
    ),
    h(
      "div.row",
      h("button.primary", "Add"),
      button("Look again", () => refresh("room")),
      button("Cancel", close),
    ),
  );
}

/** @param {() => void} close */
export function addingCard(close) {
  /** @type {Loaded<{boards: string[], rigs: string[]}>} */
  const offer = load("room");
  return card(
    "A new station",
    when(offer, (value) => fields(value, close)),
  );
}
