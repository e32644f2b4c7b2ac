"""Turns a state table into the bytes that the board loads, and names any mistake in it."""

import contextlib
import struct
from collections.abc import Iterable, Iterator

from dadta.board.extras import Extras
from dadta.board.lasting import Lasting
from dadta.board.rig import Rig
from dadta.board.table import END, SENSOR_TRIGGERS, Follow, State, Table, Transition
from dadta.board.values import check_count, check_number, check_whole
from dadta.errors import DadtaError, choices
from dadta_firmware import wire

OTHER_DECISION = wire.DECISION_CODES - 1  # the code of a class that the table does not mention

TRIGGER_CODES = {
    "press": wire.ON_PRESS,
    "release": wire.ON_RELEASE,
    "decision": wire.ON_DECISION,
    "timeout": wire.ON_TIMEOUT,
    "held": wire.ON_HELD,
    "free": wire.ON_FREE,
    "timer": wire.ON_TIMER,
    "sensor": wire.ON_SENSOR,
}


def compile_table(table: Table, rig: Rig, trial: int, lasting: Lasting | None = None) -> bytes:
    """The payload of QUEUE. `lasting` is shared by the tables that run one after another."""
    return _Compiler(table, rig, lasting or Lasting()).compile(trial)


def pulse_lengths(state: State, rig: Rig) -> dict[str, int]:
    """The milliseconds of each pulse that a state gives, with its reward."""
    lengths_ms = dict(state.pulses)
    if state.reward_ul is not None:
        check_number(state.reward_ul, "reward_ul", 0, 1e9)
    if state.gives_reward:
        output = None if state.reward in (True, False, None) else str(state.reward)
        name, length_ms = rig.reward(output, state.reward_ul)
        lengths_ms[name] = length_ms
    return lengths_ms


def _spread(start: str, links: Iterable[tuple[str, str]]) -> set[str]:
    pairs = list(links)
    found = {start}
    while more := {second for first, second in pairs if first in found} - found:
        found |= more
    return found


@contextlib.contextmanager
def _blaming(state: State) -> Iterator[None]:
    try:
        yield
    except DadtaError as error:
        raise DadtaError(f"{state.place}State {state.name!r}: {error}") from None


class _Compiler:
    def __init__(self, table: Table, rig: Rig, lasting: Lasting) -> None:
        self._table = table
        self._rig = rig
        self._lasting = lasting
        self._extras = Extras(rig, lasting)
        self._decisions = table.decisions
        self._numbers = {state.name: number for number, state in enumerate(table.states)}
        self._transitions: list[bytes] = []
        self._pulses: list[bytes] = []
        self._pictures: list[bytes] = []
        self._counters: dict[object, int] = {}

    def compile(self, trial: int) -> bytes:
        names, at = [state.name for state in self._table.states], self._table.place
        if not names:
            raise DadtaError(f"{at}The trial has no states. Give it at least one.")
        for number, state in enumerate(self._table.states):
            if state.name in (END, *names[:number]):
                raise DadtaError(f"{state.place}The name {state.name!r} is taken. Choose another.")
        check_count(len(names), wire.MAX_STATES, "states", at)
        check_count(len(self._decisions), OTHER_DECISION, "classes", at)

        states = []
        for state in self._table.states:
            with _blaming(state):
                self._lasting.add(state, self._rig.inputs)
                states.append(self._state(state))
        for number, state in enumerate(self._table.states):  # now that every counter is known
            with _blaming(state):
                self._extras.add_actions(state, number, self._counters)
        self._check_paths()
        check_count(len(self._transitions), wire.MAX_TRANSITIONS, "transitions", at)
        check_count(len(self._pulses), wire.MAX_PULSES, "pulses", at)
        check_count(len(self._pictures), wire.MAX_PICTURES, "different displays", at)
        records = self._extras.records
        check_count(len(records), wire.MAX_RECORDS, "conditions, timers, trains and waves", at)
        parts = (states, self._transitions, self._pulses, self._pictures)
        header = struct.pack(wire.TABLE_LAYOUT, trial, *map(len, parts))
        return header + b"".join(b"".join(part) for part in (*parts, records))

    def _check_paths(self) -> None:
        links = [(state.name, way.to) for state in self._table.states for way in state.transitions]
        reached = _spread(self._table.states[0].name, links)
        ending = _spread(END, ((second, first) for first, second in links))
        for state in self._table.states:
            if state.name not in reached:
                raise DadtaError(
                    f"{state.place}State {state.name!r} cannot be reached. "
                    "Lead to it, or remove it."
                )
        for state in sorted(self._table.states, key=lambda state: bool(state.transitions)):
            if state.name not in ending:
                raise DadtaError(
                    f"{state.place}From state {state.name!r} the trial can never end. "
                    "Lead it to END."
                )

    def _state(self, state: State) -> bytes:
        check_count(len(state.transitions), wire.MAX_STATE_TRANSITIONS, "transitions")
        for transition in state.transitions:
            self._transitions.append(self._transition(transition))
        for name in [*state.worked, *state.off]:
            if self._rig.output(name).kind == "trigger":
                raise DadtaError(f"{name} is a trigger, which runs by itself. Leave it out.")
        if state.follow is not None:
            self._check_follow(state.follow, state)
        pulses = self._state_pulses(state)
        self._pulses += pulses
        return struct.pack(
            wire.STATE_LAYOUT,
            self._timeout_ms(state),
            self._rig.output_mask([*state.held, *self._marker_lines(state.marker)]),
            self._rig.output_mask(state.on),
            self._rig.output_mask(state.off),
            self._picture(state),
            len(state.transitions),
            len(pulses),
        )

    def _timeout_ms(self, state: State) -> int:
        timeouts = [way for way in state.transitions if way.trigger == "timeout"]
        if not timeouts:
            return 0
        for timeout in timeouts:
            check_whole(timeout.timeout_ms, 1, wire.MASK - 1, "The timeout in milliseconds")
        if len({timeout.timeout_ms for timeout in timeouts}) > 1:
            raise DadtaError("It has two different timeouts. Split it into two states.")
        if timeouts[-1].when or timeouts[-1].unless:
            raise DadtaError(
                "Its timeout has a condition. Add a plain one after it, for otherwise."
            )
        if timeouts[-1].count > 1:
            raise DadtaError("Its counted timeout needs a plain one after it, for the other times.")
        return timeouts[0].timeout_ms

    def _transition(self, transition: Transition) -> bytes:
        if transition.to != END and transition.to not in self._numbers:
            remedy = choices(transition.to, [*self._numbers, END])
            raise DadtaError(f"There is no state {transition.to!r}. {remedy}")
        if transition.trigger == "decision":
            lines = sum({1 << self._decisions.index(name) for name in transition.names})
        elif transition.trigger == "timer":
            lines = self._lasting.timer_mask(transition.names)
        elif transition.trigger in SENSOR_TRIGGERS:
            lines = 0
        else:
            lines = self._rig.input_mask(transition.names)
        if not transition.names and transition.trigger != "timeout":
            raise DadtaError(f"Its {transition.trigger} transition names nothing to wait for.")
        check_whole(transition.count, 1, 65535, "A count")
        self._extras.add_conditions(transition, len(self._transitions))
        counter = 0
        if transition.count > 1:
            counter = self._counters.setdefault(transition.counter or object(), len(self._counters))
            check_count(len(self._counters), wire.COUNTERS, "counters")
        return struct.pack(
            wire.TRANSITION_LAYOUT,
            TRIGGER_CODES[
                "sensor" if transition.trigger in SENSOR_TRIGGERS else transition.trigger
            ],
            lines,
            self._numbers.get(transition.to, wire.END),
            counter,
            transition.count,
        )

    def _state_pulses(self, state: State) -> list[bytes]:
        groups: dict[int, list[str]] = {}
        for name, length_ms in pulse_lengths(state, self._rig).items():
            self._rig.check_pulse(name, length_ms)
            groups.setdefault(length_ms, []).append(name)
        check_count(len(groups), wire.MAX_STATE_PULSES, "different pulse lengths")
        return [
            struct.pack(wire.PULSE_LAYOUT, self._rig.output_mask(names), length_ms)
            for length_ms, names in groups.items()
        ]

    def _check_follow(self, follow: Follow, state: State) -> None:
        sensors = [*self._rig.encoders, *self._rig.analogue]
        if follow.sensor not in sensors:
            remedy = choices(follow.sensor, sensors)
            raise DadtaError(f"The rig has no sensor {follow.sensor!r} to follow. {remedy}")
        if abs(check_number(follow.per_port, "per_port")) < 1e-9:
            raise DadtaError("per_port is 0. Give the change that moves it by one port.")
        if self._rig.monitor is None or not state.display:
            raise DadtaError("`follow` needs a `display` to move, and a [monitor] in the rig.")

    def _marker_lines(self, code: int) -> list[str]:
        lines = self._rig.outputs_of("marker")
        if lines:  # a rig without marker lines has nobody listening
            check_whole(code, 0, 2 ** len(lines) - 1, f"The marker code for {len(lines)} lines")
        return [name for bit, name in enumerate(lines) if code >> bit & 1]

    def _picture(self, state: State) -> int:
        panels = self._rig.panels
        flicker = state.flicker
        dimmed = flicker.panels if flicker else ()
        for panel in [*state.display, *dimmed]:
            if panel not in panels:
                raise DadtaError(f"The rig has no panel {panel!r}. {choices(panel, panels)}")
        lit = dim = 0
        for panel, pattern in state.display.items():
            check_whole(pattern, 0, wire.PATTERNS, f"The pattern on {panel}")
            lit |= pattern << 4 * panels[panel]
            dim |= 0 if panel in dimmed else pattern << 4 * panels[panel]
        if not lit:
            return 0
        lengths_ms = (0, 0)
        if flicker:
            lengths_ms = (flicker.lit_ms, flicker.dark_ms)
            for length_ms in lengths_ms:
                check_whole(length_ms, 1, 65535, "A flicker's time in milliseconds")
        words = [phase >> shift & 0xFFFF for phase in (lit, dim) for shift in (0, 16, 32, 48)]
        picture = struct.pack(wire.PICTURE_LAYOUT, *words, *lengths_ms)
        if picture not in self._pictures:
            self._pictures.append(picture)
        return self._pictures.index(picture) + 1
