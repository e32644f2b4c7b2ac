"""A made-up subject who responds at random, for planning a session's trials before it runs."""

import math
import random
from collections.abc import Sequence

from dadta.board.compiler import TRIGGER_CODES
from dadta.board.events import Event
from dadta.board.lasting import Lasting
from dadta.board.rig import Rig
from dadta.board.table import END, INPUT_TRIGGERS, SENSOR_TRIGGERS, State, Table, Transition
from dadta.decode.decoder import NO_DECISION, Decision
from dadta.dosing import Dose
from dadta.protocols import Result, Trial
from dadta.session.open_trial import pays
from dadta.session.state import RunState

_WANDERING_STEPS = 100  # through one trial, before it heads for the end
_LATENCY_MS = (200, 800)


def _steps_to_end(table: Table) -> dict[str, int]:
    steps = {END: 0}
    while nearer := {
        state.name: len(steps)
        for state in table.states
        if state.name not in steps and any(way.to in steps for way in state.transitions)
    }:
        steps |= nearer
    return steps


class MadeUpSubject:
    """Takes each trial by a random path. It is scored by the code that scores a real one."""

    def __init__(self, rig: Rig, classes: Sequence[str], history: Sequence[Result]) -> None:
        """`classes` are the model's, if there is one. `history` is where it takes over."""
        self.now_us = history[-1].ended_us if history else 0
        self.state = RunState(rig, Dose(math.inf, math.inf))
        self.state.begin_block(None, history, Lasting())
        self._rig, self._classes, self._rng = rig, classes, random.Random(0)
        self._reward_outputs = rig.outputs_of("reward")

    def _log(self, kind: str, name: str = "", number: int = 0, value: int = 0) -> None:
        self.state.take(Event(0, 0, self.now_us, self.now_us, kind, name, number, value))

    def run(self, number: int, trial: Trial) -> None:
        """Add a trial's result to its history."""
        table, rng = trial.table, self._rng
        places = {state.name: place for place, state in enumerate(table.states)}
        self.state.add_trial(number, 0, number, trial)
        self._log("trial_started", value=number)
        if trial.window_state is not None:
            self.state.set_window(number, 0)
        decision = None
        if self._classes and (trial.window_state is not None or trial.window_sample is not None):
            self.state.set_decision(number, decision := Decision(rng.choice(self._classes)))
        name, cause, steps, nearness = table.states[0].name, 0, 0, None
        while name != END:
            state = table.states[places[name]]
            self._log("state", number=places[name], value=cause)
            if pays(state, self._reward_outputs):
                self._log("output_on", self._reward_outputs[0])
            way = rng.choice(state.transitions)
            if (steps := steps + 1) > _WANDERING_STEPS:
                nearness = nearness or _steps_to_end(table)
                way = min(state.transitions, key=lambda way: (nearness or {})[way.to])
            name, cause = way.to, self._take(way, state, table)
            if decision and way.trigger in ("decision", "timeout") and state.accepts_decision():
                self.state.set_decision(number, Decision(self._decision_behind(cause, table)))
        self._log("trial_ended", value=cause)

    def _take(self, way: Transition, state: State, table: Table) -> int:
        """Let its time pass, and return the cause that the board would log."""
        latency_ms = min(self._rng.uniform(*_LATENCY_MS), state.timeout_ms or math.inf)
        self.now_us += round(1000 * (way.timeout_ms or max(latency_ms, way.for_ms)))
        bit = 0
        if way.trigger in INPUT_TRIGGERS:
            bit = 1 << self._rig.inputs[self._rng.choice(way.names)].line
        elif way.trigger == "decision":
            bit = 1 << table.decisions.index(self._rng.choice(way.names))
        elif way.trigger in SENSOR_TRIGGERS:
            return TRIGGER_CODES["sensor"] << 24 | 1 << list(state.transitions).index(way)
        return TRIGGER_CODES[way.trigger] << 24 | bit

    def _decision_behind(self, cause: int, table: Table) -> str:
        told = [name for place, name in enumerate(table.decisions) if cause >> place & 1]
        return told[0] if told else self._rng.choice([*self._classes, NO_DECISION])
