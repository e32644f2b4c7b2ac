"""How a simulated subject licks, holds, pushes and turns a wheel, given a trial's table."""

from collections.abc import Sequence

import numpy as np

from dadta.board.extras import counts_of
from dadta.board.table import SENSOR_TRIGGERS, State, Table, Transition
from dadta.simulation.boards.base import Bench

_LICK_HZ, _LICK_MS = 7, 45
_LICKS = (4, 10)  # in a bout
_OVERSHOOT = 1.3
_STROKE_S = 0.25  # the shortest
_DEGREES_PER_S = 180
_MARGIN_MS = 150


def is_spout(name: str) -> bool:
    """Whether an input is licked, which its name says."""
    return "lick" in name.casefold()


def _state(table: Table, name: str) -> State | None:
    return next((state for state in table.states if state.name == name), None)


def _timeout(state: State) -> Transition | None:
    return next((way for way in state.transitions if way.trigger == "timeout"), None)


def _is_good(state: State | None) -> bool:
    return state is not None and (state.gives_reward or state.outcome == "correct")


def outcome_after(table: Table, way: Transition) -> str | None:
    """What a transition scores: at once, when the input is let go, or after some delays."""
    state, pressed = _state(table, way.to), way.trigger in ("press", "held")
    for _ in table.states:
        if state is None:
            break
        if state.outcome or state.gives_reward:
            return (
                "correct" if state.gives_reward and state.outcome != "incorrect" else state.outcome
            )
        onward = [w for w in state.transitions if w.trigger in ("release", "free") and pressed]
        if must_hold(table, state, way.names) or not onward:
            if any(w.trigger not in ("timeout", "release", "free") for w in state.transitions):
                return None
            onward = [w for w in state.transitions if w.trigger == "timeout"]
        state = _state(table, onward[0].to) if onward else None
    return None


def must_hold(table: Table, state: State, names: Sequence[str]) -> bool:
    """Whether letting go in this state would cut short a wait that is worth seeing out."""
    timeout = _timeout(state)
    exits = [
        _state(table, way.to)
        for way in state.transitions
        if way.trigger in ("release", "free") and set(way.names) & set(names)
    ]
    if timeout is None or not exits or _is_good(exits[0]):
        return False
    then = _state(table, timeout.to)
    return then is not None and (then.outcome is None or _is_good(then))


def is_to_be_held(table: Table, state: State, sensor: str) -> bool:
    """Whether a state pays for keeping an analogue input where it is until the timeout."""
    timeout = _timeout(state)
    watches = any(w.trigger in ("above", "below") and sensor in w.names for w in state.transitions)
    return watches and timeout is not None and _is_good(_state(table, timeout.to))


def hold_ms(table: Table, way: Transition, name: str) -> float:
    """For how long an input must be held, to take a transition and see out the waits after it."""
    total_ms, state = way.for_ms, _state(table, way.to)
    for _ in table.states:
        if state is None or not must_hold(table, state, [name]):
            break
        total_ms, timeout = total_ms + state.timeout_ms, _timeout(state)
        state = _state(table, timeout.to) if timeout else None
    return total_ms and total_ms + _MARGIN_MS


def foretells_reward(table: Table, state: State) -> bool:
    """Whether a state gives a cue, and time alone leads from it to a reward."""
    later: State | None = state
    for _ in table.states if state.worked or state.display else ():
        if later is None or len(later.transitions) > 1 or not (timeout := _timeout(later)):
            break
        if (later := _state(table, timeout.to)) is not None and later.gives_reward:
            return True
    return False


class Body:
    """Works the spouts and the sensors. Each does one thing at a time."""

    def __init__(self, bench: Bench, seed: int) -> None:
        self._bench = bench
        self._rng = np.random.default_rng([9, seed])
        self._busy_until_us: dict[str, float] = {}

    def is_busy(self, name: str) -> bool:
        """Whether its last movement on an input or a sensor has yet to end."""
        return self._bench.now_us() < self._busy_until_us.get(name, 0)

    def ended_a_bout(self) -> bool:
        """Whether a bout of licks has ended since this was last asked."""
        ended = [n for n in self._busy_until_us if is_spout(n) and not self.is_busy(n)]
        for name in ended:
            del self._busy_until_us[name]
        return bool(ended)

    def lick(self, name: str, at_us: float, at_least_ms: float = 0) -> None:
        """A bout of licks, from a time or from the end of the last bout."""
        at_us = max(at_us, self._busy_until_us.get(name, 0))
        for _ in range(max(int(self._rng.integers(*_LICKS)), round(at_least_ms / 1000 * _LICK_HZ))):
            length_ms = _LICK_MS * self._rng.uniform(0.8, 1.2)
            if at_us + length_ms * 1000 > self._bench.now_us():  # a stalled host tells it late
                self._bench.press(name, at_us, length_ms)
            at_us += 1e6 / _LICK_HZ * self._rng.uniform(0.85, 1.15)
        self._busy_until_us[name] = at_us

    def drink(self, at_us: float, at_least_ms: float = 0) -> None:
        """Lick the rig's first spout, if it has one, for a reward that has come or is foretold."""
        for name in [name for name in self._bench.rig.inputs if is_spout(name)][:1]:
            if self._busy_until_us.get(name, 0) < at_us + 1e6:
                self.lick(name, at_us + self._rng.uniform(100, 350) * 1000, at_least_ms)

    def move(self, table: Table, way: Transition, at_us: float) -> None:
        """Do what a transition on a sensor waits for, and keep to a level that must be held."""
        assert way.trigger in SENSOR_TRIGGERS
        name, bench = way.names[0], self._bench
        at_us = max(at_us, self._busy_until_us.get(name, 0))
        length_ms: float = way.for_ms + 2 * _MARGIN_MS
        if name in bench.rig.analogue:
            analogue = bench.rig.analogue[name]
            end = analogue.top if way.trigger == "above" else analogue.offset
            if (then := _state(table, way.to)) and is_to_be_held(table, then, name):
                length_ms += then.timeout_ms
                limits = [
                    w for w in then.transitions if (w.trigger, *w.names) == (way.trigger, name)
                ]
                end = limits[0].amount if limits else end
            bench.set_analogue(
                name, way.amount + (end - way.amount) * self._rng.uniform(0.1, 0.5), at_us
            )
            bench.set_analogue(name, analogue.offset, at_us + 1000 * length_ms)
        elif way.trigger != "slower":
            encoder, effort = (
                bench.rig.encoders[name],
                self._rng.uniform(_OVERSHOOT, 1.2 * _OVERSHOOT),
            )
            degrees = effort * counts_of(way, bench.rig) * 360 / encoder.counts_per_turn
            if way.trigger == "turn":
                length_ms = 1000 * max(_STROKE_S, abs(degrees) / _DEGREES_PER_S)
            else:
                degrees *= length_ms / 1000
            bench.turn(name, -degrees if encoder.reversed else degrees, at_us, length_ms)
        self._busy_until_us[name] = at_us + 1000 * length_ms
