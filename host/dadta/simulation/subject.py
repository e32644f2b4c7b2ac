"""Simulated subjects at the response panel. docs/simulation.md has their models."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import softmax

from dadta.board.events import Event
from dadta.board.table import DARK, SENSOR_TRIGGERS, State, Transition
from dadta.protocols import Trial
from dadta.record.result import Result
from dadta.session.monitor import DRAWING
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench
from dadta.simulation.movements import Body, foretells_reward, hold_ms, is_spout, outcome_after

_Act = TypeVar("_Act")

_FASTEST_MS = 180
_LATENCY_SPREAD = 0.45  # of the logarithm
_SLOWER_WHEN_WRONG = 1.3
_HOLD_MS = (80, 250)
_BOUNCE_US = (100, 600)  # between the edges of a closing contact
_LIFT_US = 20_000  # from one press's release to the next press, at least
_DRAWING_US = 33_000
_CHOOSINESS = 7  # the learner's inverse temperature


class Move(NamedTuple):
    """A press that a subject is about to make."""

    name: str
    latency_ms: float
    hold_ms: float = 0  # at least


def _presses(state: State) -> list[Transition]:
    return [way for way in state.transitions if way.trigger in ("press", "release", "held")]


def _sensed(state: State) -> list[Transition]:
    """The movements that a state waits for. One that starts it afresh asks for stillness."""
    ways = [way for way in state.transitions if way.trigger in SENSOR_TRIGGERS]
    return [way for way in ways if way.trigger != "slower" and way.to != state.name]


class _Hand(Observer, ABC):
    """Presses through the bench's wires, one input at a time, with contact bounce. It licks too."""

    def __init__(self, bench: Bench, seed: int, latency_ms: float) -> None:
        self._bench = bench
        self._rng = np.random.default_rng([8, seed])
        self._body = Body(bench, seed)
        self._median_ms = latency_ms
        self._facing: tuple[Trial, State] | None = None
        self._reaching: str | None = None
        self._free_us = 0.0  # when it is next off the panel

    @abstractmethod
    def _choose(self, trial: Trial, state: State) -> Move | None:
        """None to let this state pass."""

    def _latency_ms(self, slowing: float = 1) -> float:
        above_ms = max(1, self._median_ms - _FASTEST_MS) * slowing
        return _FASTEST_MS + above_ms * self._rng.lognormal(0, _LATENCY_SPREAD)

    def _any_of(self, names: Iterable[str], slowing: float = 1) -> Move:
        return Move(str(self._rng.choice(list(names))), self._latency_ms(slowing))

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        if state.name == DRAWING:  # it stands in for the monitor and its photodiode, too
            self._bench.press(state.transitions[0].names[0], self._bench.now_us() + _DRAWING_US, 16)
        acts = (_presses(state) or trial.answers) and state.name != DRAWING
        self._facing = (trial, state) if acts else None
        if foretells_reward(trial.table, state):
            self._body.drink(self._bench.now_us(), state.timeout_ms)
        self._act()

    def event(self, event: Event) -> None:
        if event.kind in ("trial_ended", "trial_interrupted", "started"):
            self._facing = None
            if event.kind == "started":
                self._reaching = None  # a stopped board may not have told of that press
        elif event.kind == "output_on" and self._bench.rig.outputs[event.name].kind == "reward":
            self._body.drink(self._bench.now_us())
        elif event.kind == "press" and event.name == self._reaching:
            self._reaching = None
        elif event.kind == "release" and self._facing and not self._awaits_release(event.name):
            self._act()  # the state wants more

    def turned(self) -> None:
        if self._body.ended_a_bout():
            self._act()

    def _awaits_release(self, name: str) -> bool:
        ways = _presses(self._facing[1]) if self._facing else []
        return any(w.trigger == "release" and name in w.names and w.count == 1 for w in ways)

    def _act(self) -> None:
        if self._facing is None or self._reaching:
            return
        now_us = self._bench.now_us()
        if now_us < self._free_us and {w.trigger for w in _presses(self._facing[1])} == {"release"}:
            return
        move = self._choose(*self._facing)
        if move is None:
            self._facing = None
            return
        at_us = max(now_us + move.latency_ms * 1000, self._free_us + _LIFT_US)
        if is_spout(move.name) and not move.hold_ms:
            if not self._body.is_busy(move.name):
                self._body.lick(move.name, at_us)
            return
        held_ms = max(move.hold_ms, self._rng.uniform(*_HOLD_MS))
        self._reaching, self._free_us = move.name, at_us + held_ms * 1000
        bounces = 2 if self._bench.rig.input(move.name).debounce_ms >= 3 else 0
        for down in [True, *[False, True] * bounces]:
            self._bench.set_input(move.name, down, at_us)
            at_us += self._rng.uniform(*_BOUNCE_US)
        self._bench.set_input(move.name, False, self._free_us)


class Subject(_Hand):
    """It knows any task, by reading its table, and makes mistakes."""

    def __init__(
        self,
        bench: Bench,
        seed: int = 0,
        *,
        accuracy: float = 0.85,
        lapses: float = 0.03,
        latency_ms: float = 650,
    ) -> None:
        """`lapses` is the share of timed states that it lets pass; `latency_ms` is the median."""
        super().__init__(bench, seed, latency_ms)
        self._accuracy, self._lapses = accuracy, lapses
        self._wanted = ""
        self._steering: tuple[Trial, State] | None = None  # a state that waits on a sensor
        self._timer_ends_us: dict[str, int] = {}

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        self._steering = (trial, state) if _sensed(state) else None
        self._timer_ends_us |= {name: at_us + 1000 * ms for name, ms in state.start.items()}
        self._timer_ends_us |= dict.fromkeys(state.cancel, 0)
        super().state_entered(trial, state, at_us)

    def event(self, event: Event) -> None:
        if event.kind in ("trial_ended", "trial_interrupted"):
            self._steering = None
        super().event(event)

    def turned(self) -> None:
        """Work a sensor, and again for as long as the state lasts."""
        super().turned()
        if self._steering is None:
            return
        trial, state = self._steering
        ways = _sensed(state)
        if any(self._body.is_busy(way.names[0]) for way in ways):
            return
        if way := self._pick(trial, state, [(way, way) for way in ways]):
            self._body.move(trial.table, way[0], self._bench.now_us() + self._latency_ms() * 1000)
        else:
            self._steering = None

    def _answer(self, trial: Trial, state: State) -> Move | None:
        """It takes the first of the tasks offered, confirms its picks, and rates at random."""
        if state is trial.table.states[0]:
            values = list(dict.fromkeys(trial.answers.values()))
            first = trial.flags.form in ("choice", "confirm")
            self._wanted = values[0] if first else str(self._rng.choice(values))
        names = [name for way in _presses(state) for name in way.names]
        picks = [
            n for n in names if trial.answers.get(n, trial.answers.get(state.name)) == self._wanted
        ]
        return (
            Move(picks[0], min(self._latency_ms(), state.timeout_ms / 2 or 1000)) if picks else None
        )

    def _choose(self, trial: Trial, state: State) -> Move | None:
        if trial.answers:
            return self._answer(trial, state)
        options = [(name, way) for way in _presses(state) for name in way.names]
        if (picked := self._pick(trial, state, options)) is None:
            return None
        name, way, is_right = picked
        latency_ms = self._latency_ms(1 if is_right else _SLOWER_WHEN_WRONG)
        outcomes = [outcome_after(trial.table, w) for n, w in options if n == name]
        if way.unless and is_right and "incorrect" in outcomes and self._is_patient():
            ends_us = max(self._timer_ends_us.get(timer, 0) for timer in way.unless)
            latency_ms += max(0, ends_us - self._bench.now_us()) / 1000
        held_ms = hold_ms(trial.table, way, name)
        if held_ms and not self._is_patient():
            held_ms *= self._rng.uniform(0.2, 0.7)  # it lets go too soon
        return Move(name, latency_ms, held_ms)

    def _is_patient(self) -> bool:
        return self._rng.random() <= self._accuracy

    def _pick(
        self, trial: Trial, state: State, options: Sequence[tuple[_Act, Transition]]
    ) -> tuple[_Act, Transition, bool] | None:
        """An act, its transition, and whether it is right; or None to let the state pass."""
        if state.timeout_ms and self._rng.random() < self._lapses:
            return None
        scored = [(outcome_after(trial.table, way), act, way) for act, way in options]
        right = [(act, way) for outcome, act, way in scored if outcome == "correct"]
        right = right or [(act, way) for outcome, act, way in scored if outcome is None]
        wrong = [(act, way) for act, way in options if act not in [good for good, _ in right]]
        errs = wrong and (self._rng.random() > self._accuracy or not (right or state.timeout_ms))
        if not (among := wrong if errs else right):
            return None
        return *among[self._rng.choice(len(among))], not errs


class Learner(_Hand):
    """It knows nothing. It sees the displays, and learns from rewards which are worth a press."""

    def __init__(
        self,
        bench: Bench,
        seed: int = 0,
        *,
        rate: float = 0.002,
        shyness: float = 0,
        latency_ms: float = 650,
    ) -> None:
        """`rate` is how fast it learns. With `shyness`, it begins by avoiding lit panels."""
        super().__init__(bench, seed, latency_ms)
        self._rate = rate
        self._worth: defaultdict[object, float] = defaultdict(float, {"lit": -shyness})

    @staticmethod
    def _features(pattern: int | None) -> list[object]:
        return ["lit", pattern] if pattern else [DARK]

    def _value(self, pattern: int | None) -> float:
        return sum(self._worth[feature] for feature in self._features(pattern))

    def trial_scored(self, result: Result) -> None:
        """Rescorla and Wagner's rule. Give it earlier days' results, and it remembers them."""
        if result.response is not None:
            surprise = bool(result.rewards) - self._value(result.symbol)
            for feature in self._features(result.symbol):
                self._worth[feature] += self._rate * surprise

    def _choose(self, trial: Trial, state: State) -> Move | None:
        names = sorted({*self._bench.rig.panels, *trial.table.inputs})
        seen = {
            p: s for p, s in state.display.items() if self._rng.random() < _duty(state, p) ** 0.5
        }
        chances = softmax([_CHOOSINESS * self._value(seen.get(name)) for name in names])
        return Move(str(self._rng.choice(names, p=chances)), self._latency_ms())


def _duty(state: State, panel: str) -> float:
    """The share of the time for which a panel is lit."""
    flicker = state.flicker
    if flicker and panel in flicker.panels:
        return flicker.lit_ms / (flicker.lit_ms + flicker.dark_ms)
    return float(bool(state.display.get(panel)))


class Detector(_Hand):
    """Signal-detection theory's observer. Each panel gives it `sensitivity` times its intensity,
    plus noise of size 1. It is the quicker the further that is from its criterion."""

    def __init__(
        self,
        bench: Bench,
        seed: int = 0,
        *,
        sensitivity: float = 3,
        bias: float = 0,
        latency_ms: float = 500,
    ) -> None:
        """A positive `bias` favours no, or the later of two panels in the rig."""
        super().__init__(bench, seed, latency_ms)
        self._sensitivity, self._bias = sensitivity, bias

    def _choose(self, trial: Trial, state: State) -> Move | None:
        ways = _presses(state)
        names = [name for name in self._bench.rig.inputs if any(name in w.names for w in ways)]
        if not any(outcome_after(trial.table, way) for way in ways):
            return self._any_of(names) if names else None
        signals = [self._sensitivity * _duty(state, name) for name in names]
        evidence = self._rng.normal(signals)
        if len(names) == 1:  # its criterion follows the odds of a go trial
            share = float(trial.conditions.get("go_share", 0.5))
            criterion = self._sensitivity / 4 + self._bias + np.log((1 - share) / share) / 2
            margin = evidence[0] - criterion
            return self._any_of(names, 2 * np.exp(-margin / 2)) if margin > 0 else None
        evidence[0] -= self._bias * np.sqrt(2)
        second, best = np.argsort(evidence)[-2:]
        return self._any_of([names[best]], 2 * np.exp((evidence[second] - evidence[best]) / 3))
