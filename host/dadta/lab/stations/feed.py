"""Turns a running session into what the pages show. It runs in the station's own process."""

import time
from collections import Counter, deque
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from dadta.analysis.accuracy import accuracy
from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.board.parts import FULL_SCALE_LEVEL
from dadta.board.table import Follow, State
from dadta.decode.decoder import NO_DECISION, Decision
from dadta.decode.scores import score
from dadta.lab.menu import describe_settings, without_blinding
from dadta.lab.stations.messages import Send
from dadta.lab.stations.signal_feed import SignalFeed
from dadta.nirs.recording import Samples
from dadta.nirs.stream import Stream
from dadta.protocols import Protocol, Screen, Trial
from dadta.protocols.bedside.ask import Ask
from dadta.record.asked import Asked, describe_confidence
from dadta.record.deliveries import REWARD_KINDS
from dadta.record.result import LATE, UNREAD, Result
from dadta.session.block import Block
from dadta.session.monitor import DRAWING
from dadta.session.observer import Observer

_TRIALS_SHOWN = 60
_HEALTH_US = 500_000


def _shown_outcome(result: Result) -> str | None:
    """The trial that ends a question is "answered" even if it shows that there was no answer."""
    return None if result.asked and result.asked.is_over else result.outcome


def _asked_and_got(result: Result, with_confidence: bool) -> dict[str, str | None]:
    if asked := result.asked:  # one window's class could be taken for the answer
        if asked.is_over:
            return {"asked": f"question {asked.number}", "got": asked.answer}
        return {"asked": f"{asked.offered} lit", "got": None}
    got = result.answer or result.shown_decision or result.response
    if with_confidence and result.is_free and result.confidence is not None:
        got = f"{got}, {describe_confidence(result.confidence)} sure"
    item = " ".join(filter(None, (result.flags.form, result.flags.item)))
    return {"asked": result.cue or item or None, "got": got}


class Feed(Observer):
    """Sends each topic whenever the session changes it."""

    draws_monitor = True

    def __init__(self, stream: Stream | None, send: Send, leave_out: Collection[str] = ()) -> None:
        self._signal = SignalFeed(stream, send, leave_out) if stream else None
        self._send, self._paused, self._pause_reason = send, False, ""
        self._windows = self._refusals = self._questions_taken = 0
        self._trial = self._health_us = self._rewards = self._shown_us = 0
        self._results: list[Result] = []
        self._rows: deque[dict[str, object]] = deque(maxlen=_TRIALS_SHOWN)
        self._classes: list[str] = []
        self._is_calibrated = False  # whether the model's probabilities can be believed
        self._on: set[str] = set()
        self._pulses: Counter[str] = Counter()
        self._screen: dict[str, Any] = {}
        self._decision: Decision | None = None  # the running trial's
        self._transcript: dict[int, dict[str, object]] = {}  # by the question's number
        self._outputs_sent: object = None
        self._following: Follow | None = None
        self._turned_degrees = 0.0  # since the state began

    def session_began(self, board: Board) -> None:
        self._board, rig = board, board.rig
        outputs = {name: output.kind for name, output in rig.outputs.items()}
        about = {"kind": board.kind, "identity": str(board.identity), "outputs": outputs}
        self._send("rig", about | {"inputs": list(rig.inputs), "panels": rig.panels})

    def block_began(self, block: Block) -> None:
        self._results, self._classes = [], block.model.classes if block.model else []
        self._is_calibrated = bool(block.model and block.model.skill)
        self._rows.clear()
        about = {"protocol": block.protocol.name, "stage": block.stage, "online": bool(block.model)}
        watched = "participant" if "screen" in block.protocol.needs else None
        watched = watched or ("display" if self._board.rig.monitor else None)
        rig = self._board.rig
        told = {"warnings": block.starting_warnings(rig), "note": block.starting_note(rig)}
        asks = isinstance(block.protocol, Ask)
        self._send("block", {**about, **told, "watched": watched, "asks": asks})
        self._windows = self._questions_taken = 0
        self.settings_changed(block.protocol)
        if self._signal:
            self._signal.averages.clear()
            self._send("averages", None)
        self._transcript = {}
        self._send("transcript", [])
        self._send("trials", {"rows": [], "count": 0})

    def settings_changed(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._send("settings", without_blinding(describe_settings(protocol)))
        self._send_progress()
        self._send("queued", self._queued())

    def _queued(self) -> list[str]:
        """The operator's questions that have not begun. An empty one stands for the list's next."""
        given = self._protocol.given if isinstance(self._protocol, Ask) else ()
        return [question.text for question in given[self._questions_taken :]]

    def _send_progress(self) -> None:
        total, length_s = self._protocol.planned_length() or (0, 0)
        left_s = length_s * max(0, 1 - self._windows / total) if total else None
        self._send("progress", {"done": self._windows, "total": total or None, "left_s": left_s})

    def samples(self, block: Samples) -> None:
        if self._signal:
            self._signal.feed(block, self._board.now_us())

    def turned(self) -> None:
        board = self._board
        if self._signal:
            self._signal.watch(board.now_us())
        # A board that has heard nothing for this long has made its outputs safe.
        on = [] if board.silent_us() > 1000 * board.rig.silence_ms else sorted(self._on)
        if (outputs := {"on": on, "pulses": dict(self._pulses)}) != self._outputs_sent:
            self._outputs_sent = outputs
            self._send("outputs", outputs)
        if board.now_us() >= self._health_us and board.status and board.clock:
            self._health_us = board.now_us() + _HEALTH_US
            health = {
                "paused": self._paused,
                "pause_reason": self._pause_reason if self._paused else "",
                "rewards": self._rewards,
                "silent_ms": board.silent_us() // 1000,
                "missed_ticks": board.status.missed_ticks,
                "clock_error_us": board.clock.error_us,
                "bad_frames": board.status.bad_frames + board.link.parser.bad_frames,
                "resends": board.link.resends,
            }
            self._send("health", health)

    def event(self, event: Event) -> None:
        if event.kind == "trial_started":
            self._trial, self._decision = event.value, None
        elif event.kind in REWARD_KINDS:
            self._on.add(event.name)
            if self._board.rig.outputs[event.name].kind != "trigger":
                self._pulses[event.name] += 1
            self._rewards = sum(self._pulses[name] for name in self._board.rig.outputs_of("reward"))
        elif event.kind == "output_off":
            if self._board.rig.outputs[event.name].kind != "trigger":  # shown as on while it runs
                self._on.discard(event.name)
        elif event.kind == "halted":
            self.board_reset()
        elif event.kind == "trial_ended" and self._paused:
            self._send("screen", {})
            self._send("display", {})
        elif event.kind == "display" and not event.number:
            self._send("display", {"shown_us": self._shown_us})

    def board_reset(self) -> None:
        self._on.clear()
        self._send("screen", {})
        self._send("display", {})

    def sensed(self, event: Event) -> None:
        follow, rig = self._following, self._board.rig
        if follow is None or follow.sensor != event.name:
            return
        if analogue := rig.analogue.get(event.name):
            value = (
                analogue.offset + (analogue.top - analogue.offset) * event.value / FULL_SCALE_LEVEL
            )
        elif event.value:
            self._turned_degrees += 360 * event.value / rig.encoders[event.name].counts_per_turn
            value = self._turned_degrees
        else:
            return
        ports = round(value / follow.per_port, 3)
        self._send("shift", [0, ports] if follow.vertical else [ports, 0])

    def decided(self, decision: Decision, at_us: int) -> None:
        self._decision = decision

    def _detail(self, screen: Screen) -> str:
        """What a screen asks to show of the decision."""
        decision = self._decision
        if screen.shows_reason:
            is_late = decision is None or decision.label != NO_DECISION
            reason = LATE if is_late else decision and decision.reason
            return f"No decision: {reason or UNREAD}."
        if not (screen.confidence_in and decision and decision.probabilities):
            return ""
        probability = sum(decision.probabilities.get(name, 0) for name in screen.confidence_in)
        return f"{describe_confidence(probability)} sure"

    def _show_question(self, asked: Asked) -> None:
        words = {name: getattr(asked, name) for name in ("verdict", "signal", "known_score")}
        is_new = asked.number not in self._transcript
        if is_new and self._queued()[:1] in ([""], [asked.question]):
            self._questions_taken += 1
            self._send("queued", self._queued())
        self._transcript[asked.number] = asdict(asked) | words
        self._send("transcript", list(self._transcript.values())[-_TRIALS_SHOWN:])

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        if self._following:
            self._send("shift", [0, 0])
        self._following, self._turned_degrees = state.follow, 0
        flicker = state.flicker
        duty = flicker.lit_ms / (flicker.lit_ms + flicker.dark_ms) if flicker else 1
        lit = {
            panel: [pattern, duty if flicker and panel in flicker.panels else 1]
            for panel, pattern in state.display.items()
        }
        self._send("display", {"lit": lit, "patch": state.name == DRAWING, "shown_us": at_us})
        self._shown_us = at_us  # a touch names it, so that a late one is known
        if trial.asked and state is trial.table.states[0]:
            self._show_question(trial.asked)
        if self._signal:
            self._signal.shade(in_window=state.name == trial.window_state)
            if trial.cue and state.name == trial.window_state:
                self._signal.averages.begin(trial.cue, at_us, state.timeout_ms / 1000)
        if screen := trial.screens.get(state.name):
            self._screen = asdict(screen) | {"trial": self._trial, "state": state.name}
            began_s = time.time() - (self._board.now_us() - at_us) / 1e6
            self._screen |= {
                "detail": self._detail(screen),
                "began_s": began_s,
                "length_s": state.timeout_ms / 1000 if state.name == "window" else 0,
            }
            self._screen["values"] = [
                v for k, v in trial.answers.items() if k.startswith("option ")
            ]
            delayed = self._screen.pop("delayed")  # no page may learn this
            self._send("screen", dict(self._screen))
            if self._signal and state.name == trial.window_state:
                self._signal.begin_window(delayed=delayed)

    def trial_scored(self, result: Result) -> None:
        if result.answer in self._screen.get("values", ()):
            self._send(
                "screen", self._screen | {"chosen": self._screen["values"].index(result.answer)}
            )
        self._results.append(result)
        self._rows.append(
            {
                "number": result.number + 1,
                **_asked_and_got(result, self._is_calibrated),
                "reason": result.why_undecided,
                "latency_ms": result.latency_ms,
                "outcome": f"a fault on {bad}"
                if (bad := result.flags.bad_input)
                else _shown_outcome(result),
                "rewards": result.rewards,
                "unseen": bool(result.flags.unseen),
            }
        )
        counted = [r for r in self._results if r.counts]
        cued = [r for r in counted if r.cue and r.shown_decision]
        found = self._classes and score(
            [str(r.cue) for r in cued], [str(r.shown_decision) for r in cued], self._classes
        )
        if accuracy(self._protocol.name, counted) is None:
            counted = []
        correct = [sum(r.correct for r in counted), len(counted)]
        tally = {
            "count": len(self._results),
            "correct": correct,
            "score": asdict(found) if found else None,
        }
        self._send("trials", tally | {"rows": list(self._rows)})

    def trial_closed(self, result: Result) -> None:
        if result.cue and result.finished:
            self._windows += 1
            self._send_progress()
        if self._signal and self._signal.averages.end(
            keep=result.finished and not result.flags.unseen
        ):
            self._send("averages", self._signal.averages.describe())

    def pause_explained(self, reason: str) -> None:
        self._pause_reason = reason

    def paused(self, is_paused: bool) -> None:
        self._paused, self._health_us = is_paused, 0

    def refused(self, text: str) -> None:
        self._refusals += 1
        self._send("refused", {"text": text, "number": self._refusals})

    def progress(self, text: str) -> None:
        self._send("doing", text.strip())
        self._send("note", text.strip())

    def note(self, text: str) -> None:
        self._send("note", text)
