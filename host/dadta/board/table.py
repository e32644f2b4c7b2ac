"""A trial as a state table: what the board shows and drives, and what moves it on."""

import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from dadta.errors import DadtaError
from dadta.plain import PlainFields

END = "end"  # as a next state: the trial is over

# Display patterns. 1 to 10 are the symbols.
DARK = 0
RED = 11
GREEN = 12

Trigger = Literal[
    "press", "release", "decision", "timeout", "held", "free", "timer",
    "turn", "faster", "slower", "above", "below",
]  # fmt: skip
INPUT_TRIGGERS = ("press", "release", "held", "free")
SENSOR_TRIGGERS = ("turn", "faster", "slower", "above", "below")
Guard = Sequence[str]  # names of inputs and timers; one name may stand alone

_PACKAGE = str(Path(__file__).parents[1])


class _DefaultFalse(int):
    """False, but told apart from a False that was given, which a `reward_ul` does not override."""

    def __repr__(self) -> str:
        return "False"


_NOT_GIVEN: Any = _DefaultFalse()


def _list_single_names(item: object, *fields: str) -> None:
    for name in fields:
        if isinstance(value := getattr(item, name), str):
            vars(item)[name] = (value,)


class _Placed(PlainFields):
    """Remembers the line of a user's file that made it, for messages."""

    place = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        maker = sys._getframe(2)
        while maker.f_code.co_name in ("__init__", "__post_init__") and maker.f_back:
            maker = maker.f_back
        if not maker.f_code.co_filename.startswith(_PACKAGE):
            vars(self)["place"] = f"{maker.f_code.co_filename}, line {maker.f_lineno}: "


@dataclass(frozen=True)
class Transition(PlainFields):
    """A way out of a state. The first in the state's list that matches is taken.

    With a `count`, it lets that many less one matches pass to the transitions after it, and is
    taken on the last. Transitions that name the same `counter` count together, across states.
    """

    trigger: Trigger
    to: str
    names: Sequence[str] = ()
    timeout_ms: int = 0
    count: int = 1
    counter: str | None = None
    when: Guard = ()
    unless: Guard = ()
    for_ms: int = 0
    amount: float = 0  # a distance, a speed or a level
    unit: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        _list_single_names(self, "when", "unless")
        if lists := [name for name in self.names if isinstance(name, list | tuple | set)]:
            raise DadtaError(f"{lists[0]!r} is a list. Give the names one by one, or as *names.")


def on_press(
    *inputs: str,
    to: str,
    count: int = 1,
    counter: str | None = None,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken when any of some inputs is pressed.

    Args:
        inputs: Their names in the rig.
        to: The next state, or `END`.
        count: It is taken at this match. The earlier ones pass on to the transitions after it.
        counter: Transitions that name the same counter count together, across states.
        when: Inputs that must be down, and timers that must be running, for it to match.
        unless: Inputs that must be up, and timers that must not be running.

    Example:
        >>> from dadta.protocols import on_press
        >>> on_press("lever", to="reward", count=5).trigger
        'press'
    """
    return Transition("press", to, inputs, count=count, counter=counter, when=when, unless=unless)


def on_release(
    *inputs: str,
    to: str,
    count: int = 1,
    counter: str | None = None,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken when any of some inputs is let go.

    Args:
        inputs: Their names in the rig.
        to: The next state, or `END`.
        count: It is taken at this match. The earlier ones pass on to the transitions after it.
        counter: Transitions that name the same counter count together, across states.
        when: Inputs that must be down, and timers that must be running, for it to match.
        unless: Inputs that must be up, and timers that must not be running.

    Example:
        >>> from dadta.protocols import on_release
        >>> on_release("lever", to="reward").trigger
        'release'
    """
    return Transition("release", to, inputs, count=count, counter=counter, when=when, unless=unless)


def on_decision(
    *classes: str,
    to: str,
    count: int = 1,
    counter: str | None = None,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken when the NIRS decoder gives any of some classes.

    Args:
        classes: The model's names for them, or `NO_DECISION`.
        to: The next state, or `END`.
        count: It is taken at this match. The earlier ones pass on to the transitions after it.
        counter: Transitions that name the same counter count together, across states.
        when: Inputs that must be down, and timers that must be running, for it to match.
        unless: Inputs that must be up, and timers that must not be running.

    Example:
        >>> from dadta.protocols import on_decision
        >>> on_decision("task", to="reward").trigger
        'decision'
    """
    return Transition(
        "decision", to, classes, count=count, counter=counter, when=when, unless=unless
    )


def after(
    timeout_ms: int,
    *,
    to: str,
    count: int = 1,
    counter: str | None = None,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken some time after its state began.

    Args:
        timeout_ms: That time, in whole milliseconds.
        to: The next state, or `END`.
        count: It is taken at this match. The earlier ones pass on to the transitions after it.
        counter: Transitions that name the same counter count together, across states.
        when: Inputs that must be down, and timers that must be running, for it to match.
        unless: Inputs that must be up, and timers that must not be running.

    Example:
        >>> from dadta.protocols import after
        >>> after(500, to="reward").trigger
        'timeout'
    """
    return Transition(
        "timeout", to, timeout_ms=timeout_ms, count=count, counter=counter, when=when, unless=unless
    )


@dataclass(frozen=True)
class Flicker(PlainFields):
    """Dims some panels by showing their patterns for only part of the time.

    Args:
        panels: Their names in the rig.
        lit_ms: For how long they are lit in each period.
        dark_ms: For how long they are then dark.

    Example:
        >>> from dadta.protocols import END, GREEN, Flicker, State, after
        >>> dim = State("dim", [after(900, to=END)], {"panel6": GREEN}, Flicker(["panel6"], 2, 8))
    """

    panels: Sequence[str]
    lit_ms: int
    dark_ms: int


@dataclass(frozen=True)
class Train(PlainFields):
    """Pulses that the board times by itself, whatever the states do meanwhile.

    It begins within a millisecond of its state. Asking for it again while it runs does nothing,
    and a state's `off` stops it.

    Args:
        rate_hz: Pulses in a second, up to 500.
        pulse_ms: The length of each, in whole milliseconds.
        count: How many there are.

    Example:
        >>> from dadta.protocols import END, State, Train, after
        >>> lit = State("lit", [after(1000, to=END)], trains={"laser": Train(20, 5, 20)})
    """

    rate_hz: float
    pulse_ms: int
    count: int


@dataclass(frozen=True)
class Follow(PlainFields):
    """Moves what the monitor shows, as a wheel turns or an analogue input changes.

    Args:
        sensor: The encoder or the analogue input.
        per_port: The degrees, or the analogue input's units, that move it by the width of one port.
            It moves to the right, or up, unless this is negative.
        vertical: Move it up and down.

    Example:
        >>> from dadta.protocols import END, GREEN, Follow, State, on_turn
        >>> ways = [on_turn("wheel", degrees=35, to=END)]
        >>> steer = State("steer", ways, {"panel5": GREEN}, follow=Follow("wheel", 35))
    """

    sensor: str
    per_port: float
    vertical: bool = False


@dataclass(frozen=True)
class State(_Placed):
    """One step of a trial: what the board shows and drives, and the ways out of it.

    Args:
        name: What transitions call it.
        transitions: From `on_press`, `after` and the like. The first that matches is taken.
        display: Each panel's pattern: 1 to 10, `RED` or `GREEN`. The other panels are dark.
        flicker: A `Flicker`, to dim some of them.
        hold: Outputs that are on while it lasts.
        on: Outputs that stay on, across trials, until a state switches them off.
        off: Outputs to switch off, and whose trains to stop.
        pulses: Outputs to pulse, each with its milliseconds.
        reward: True for one reward from the rig's first feeder or valve, or another's name.
        marker: A number that is held in binary on the rig's marker lines.
        outcome: Reaching this state scores the trial, as "correct" for example.
        reward_ul: The reward's volume, by the output's calibration. It implies `reward`,
            unless that is given as false.
        trains: Outputs to pulse, each with its `Train`.
        start: Timers to start, each with its milliseconds. One that is running starts afresh.
        cancel: Timers to stop.
        reset: Counters to set back to 0.
        pitch_hz: PWM tones, each with its pitch. One that it does not otherwise work is held.
        brightness: PWM lamps, each with the share of the time that it is lit; likewise.
        follow: A `Follow`, to move the `display` on a monitor.

    Example:
        >>> from dadta.protocols import END, State, after
        >>> State("paid", [after(2000, to=END)], reward=True, outcome="correct").timeout_ms
        2000
    """

    name: str
    transitions: Sequence[Transition]
    display: Mapping[str, int] = field(default_factory=dict)
    flicker: Flicker | None = None
    hold: Sequence[str] = ()
    on: Sequence[str] = ()
    off: Sequence[str] = ()
    pulses: Mapping[str, int] = field(default_factory=dict)
    reward: bool | str = _NOT_GIVEN
    marker: int = 0
    outcome: str | None = None
    reward_ul: float | None = None
    trains: Mapping[str, Train] = field(default_factory=dict)
    start: Mapping[str, int] = field(default_factory=dict)
    cancel: Sequence[str] = ()
    reset: Sequence[str] = ()
    pitch_hz: Mapping[str, float] = field(default_factory=dict)
    brightness: Mapping[str, float] = field(default_factory=dict)
    follow: Follow | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _list_single_names(self, "hold", "on", "off", "cancel", "reset")
        if self.reward is _NOT_GIVEN:
            vars(self)["reward"] = self.reward_ul is not None

    @property
    def gives_reward(self) -> bool:
        """Whether it asks for a reward. One of 0 µl is none."""
        return bool(self.reward) and self.reward_ul != 0

    @property
    def held(self) -> list[str]:
        """Its `hold`, and the outputs that only its `pitch_hz` or `brightness` names."""
        others = {*self.hold, *self.on, *self.pulses, *self.trains}
        return [*self.hold, *(n for n in [*self.pitch_hz, *self.brightness] if n not in others)]

    @property
    def worked(self) -> list[str]:
        """The outputs that it switches on in any way, but for its reward and its marker."""
        return list(dict.fromkeys([*self.held, *self.on, *self.pulses, *self.trains]))

    def timers_named(self, inputs: Collection[str]) -> Iterator[str]:
        """The timers that it starts, cancels or asks about. A name among `inputs` is not one."""
        yield from self.start
        yield from self.cancel
        for way in self.transitions:
            yield from way.names if way.trigger == "timer" else ()
            yield from (name for name in (*way.when, *way.unless) if name not in inputs)

    @property
    def timeout_ms(self) -> int:
        """How long it lasts at most, or 0 if it has no timeout."""
        return max((transition.timeout_ms for transition in self.transitions), default=0)

    def accepts_decision(self) -> bool:
        """Whether it waits for the decoder."""
        return any(transition.trigger == "decision" for transition in self.transitions)


@dataclass(frozen=True)
class Table(_Placed):
    """All the states of one trial, which the board runs by itself.

    Args:
        states: The trial starts in the first. Each must be reachable, and lead to `END`.

    Example:
        >>> from dadta.protocols import END, State, Table, on_press
        >>> Table([State("wait", [on_press("lever", to=END)])]).inputs
        {'lever'}
    """

    states: Sequence[State]

    def beyond(self, state: State) -> list[State]:
        """The states that can still follow one."""
        found: list[State] = []
        names = {way.to for way in state.transitions}
        while more := [s for s in self.states if s.name in names and s not in found]:
            found += more
            names |= {way.to for later in more for way in later.transitions}
        return found

    @property
    def inputs(self) -> set[str]:
        """Those that some state waits for."""
        ways = [way for state in self.states for way in state.transitions]
        return {name for way in ways if way.trigger in INPUT_TRIGGERS for name in way.names}

    @property
    def decisions(self) -> list[str]:
        """The classes that it has transitions for. A class's place here is its code on the wire."""
        return list(
            dict.fromkeys(
                name
                for state in self.states
                for transition in state.transitions
                if transition.trigger == "decision"
                for name in transition.names
            )
        )
