// The operator's card for `ask`: the next question, the one being asked, and the transcript.

import { $, make } from "./common.js";

const beingAsked = ({ transcript }) => transcript?.findLast((asked) => asked.offered);
const sentence = (text) => text[0].toUpperCase() + text.slice(1);

function line(asked) {
  const why = asked.verdict.slice(asked.answer.length).replace(/^,? /, "");
  return make("tr", {},
    make("td", {}, String(asked.number)),
    make("td", {}, asked.question, asked.known && make("small", {}, `Known: ${asked.known}`)),
    make("td", {}, make("b", {}, sentence(asked.answer)), make("small", {}, why)),
    make("td", {}, asked.known_score),
    make("td", {}, asked.signal, make("small", {}, `Model of ${asked.model_of}`)),
  );
}

export function drawAsking(topics) {
  const running = topics.status.state === "running" && Boolean(topics.block?.asks);
  const open = running && beingAsked(topics);
  const lines = (topics.transcript ?? []).filter((asked) => asked !== open).map(line);
  $("ask-card").hidden = !running && !lines.length;
  $("asking").hidden = $("being-asked").hidden = !running;
  $("ask").disabled = $("ask-listed").disabled = Boolean(open);
  $("forecast").textContent = topics.block?.note ?? "";
  $("withdraw").hidden = !open;
  $("ask-state").textContent = open ? `Asking, in round ${open.rounds + 1}: ${open.question}` : "Ready for a question.";
  $("transcript-box").hidden = !lines.length;
  $("transcript").replaceChildren(...lines.toReversed());
}

export function wireAsking(order, station) {
  function ask(question, known) {
    order({ kind: "set", settings: { question, known } });
    $("ask-state").textContent = `Next: ${question || "one from the list"}`;
  }
  $("asking").onsubmit = (event) => {
    event.preventDefault();
    if ($("next-question").value.trim()) ask($("next-question").value.trim(), $("known").value);
    $("asking").reset();
  };
  $("ask-listed").onclick = (event) => event.detail > 1 || ask("", ""); // a double click asks once
  $("withdraw").onclick = () => {
    order({ kind: "set", settings: { withdraw: String(beingAsked(station()).number) } });
    $("ask-state").textContent = "It will be withdrawn after this window.";
  };
}
