"""A protocol plans one trial at a time. It is told all that it needs, so it can resume anywhere."""

import contextlib
import itertools
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import FrameType
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import (
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from dadta.board.rig import Rig
from dadta.board.table import Table
from dadta.decode.model import Model
from dadta.decode.windows import Window
from dadta.errors import DadtaError
from dadta.plain import PlainFields
from dadta.protocols.screen import Screen
from dadta.protocols.sequences import Sequences, balanced_item
from dadta.protocols.values import TimeLimit
from dadta.record.asked import Asked
from dadta.record.flags import NO_FLAGS, Conditions, Flags
from dadta.record.result import Result
from dadta.setting_text import describe_value, readings
from dadta.settings import Settings

_Item = TypeVar("_Item")
Needs = tuple[Literal["nirs", "model", "events", "screen"], ...]


@dataclass(frozen=True)
class Trial(PlainFields):
    """What a protocol's `plan` returns.

    Args:
        table: Its states.
        cue: The class that the participant is asked for.
        window_state: A window of NIRS starts when this state does. The model decides its class,
            and the board is told as soon as a state waits for that.
        window_sample: Or the window starts at this sample of the stream.
        timed_from: Latencies count from this state; by default, from the one that was responded in.
        conditions: Numbers and text of your own, which are kept with the result for analysis.
        screens: What the participant sees and hears, by state.
        answers: The result's `answer`: by the input or the decision that scores the trial, or
            else by the state that it then left.
        flags: dadta's own marks, as `Flags`.
        task: The mental task that a simulated participant does, if the cue is not its name.
        asked: The yes-or-no question that it belongs to, as `Asked`, for the transcript.

    Example:
        >>> from dadta.protocols import END, Screen, State, Table, Trial, after
        >>> table = Table([State("sums", [after(10_000, to=END)])])
        >>> trial = Trial(table, "sums", "sums", screens={"sums": Screen("Add these up")})
    """

    table: Table
    cue: str | None = None
    window_state: str | None = None
    window_sample: int | None = None
    timed_from: str | None = None
    conditions: Conditions = field(default_factory=dict)
    screens: Mapping[str, Screen] = field(default_factory=dict)
    answers: Mapping[str, str] = field(default_factory=dict)
    flags: Flags = NO_FLAGS
    task: str | None = None
    asked: Asked | None = None


@dataclass(frozen=True)
class StreamPosition:
    """Where the NIRS stream has got to."""

    rate_hz: float
    sample: int  # the next to be taken
    windows: Sequence[Window]  # for a protocol that needs "events": those of the model's classes


@dataclass(frozen=True)
class Progress:
    """All that a protocol knows when it plans a trial. dadta makes it, and passes it to `plan`.

    Args:
        number: Of the trial to plan, from 0.
        history: The finished trials, as `Result`s; without the last, unless the protocol is
            `adaptive`.
        rig: The wiring, with its `panels`, `inputs` and `outputs`.
        seed: What fixes `rng`, with the number.
        model: The decoder's, if there is one.
        stream: Where the NIRS has got to, if there is any.
        subject: The subject's name.
        memory: A dictionary for `plan` to change. The next trial's plan gets it as this one left
            it, also after a resume. It holds numbers, text, lists and dictionaries.
        switched_on: The outputs that a state's `on` has left on, as this trial is planned.
        sequences: dadta's own: which call of `balanced` has which sequence.

    Example:
        >>> import dadta
        >>> from dadta.protocols import END, Protocol, State, Table, Trial, after
        >>> class Sides(Protocol):
        ...     def plan(self, progress):
        ...         lamp = progress.balanced(["left_lamp", "right_lamp"])
        ...         table = Table([State("lit", [after(100, to=END)], hold=[lamp])])
        ...         return Trial(table, conditions={"lamp": lamp}) if progress.number < 4 else None
        >>> sorted(dadta.run(Sides, "virtual", speed="max", quiet=True).trials().lamp)
        ['left_lamp', 'left_lamp', 'right_lamp', 'right_lamp']
    """

    number: int
    history: Sequence[Result]
    rig: Rig
    seed: tuple[int, ...] = (0,)
    model: Model | None = None
    stream: StreamPosition | None = None
    subject: str = ""
    memory: dict[str, Any] = field(default_factory=dict)
    switched_on: frozenset[str] = frozenset()
    sequences: Sequences | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["sequences"] = self.sequences or Sequences()

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of chance that a protocol may use. It is fixed by the seed and number."""
        return np.random.default_rng([*self.seed, 0, self.number])

    def at(self, number: int) -> "Progress":
        """The progress as another trial has it, for finding what that trial draws by chance."""
        return replace(self, number=number, sequences=self.sequences and self.sequences.indirect())

    def count(self, outcome: str) -> int:
        """How many trials of the history had this outcome."""
        return sum(result.outcome == outcome for result in self.history)

    def shuffled(self, items: Sequence[_Item]) -> list[_Item]:
        """The items in an order that is drawn for this trial."""
        return [items[place] for place in self.rng.permutation(len(items)).tolist()]

    def balanced(
        self,
        items: Sequence[_Item],
        longest_run: int | None = None,
        by: Callable[[_Item], object] = lambda item: item,
    ) -> _Item:
        """This trial's item, from blocks of trials that each hold every item equally often.

        No more than `longest_run` trials in a row are alike, as judged `by`; but a kind that is at
        least that many times as common as all the rest has no limit, or the order could be
        foreseen. Each call in a protocol has a sequence of its own.
        """
        return self._draw(items, longest_run, by, sys._getframe(1))

    def crossed(self, *factors: Sequence[Any], longest_run: int | None = None) -> tuple[Any, ...]:
        """An item of each factor, from blocks that hold every combination equally often.

        `longest_run` applies to the first factor.
        """
        cells = list(itertools.product(*factors))
        return self._draw(cells, longest_run, lambda cell: cell[0], sys._getframe(1))

    def _draw(
        self,
        items: Sequence[_Item],
        longest_run: int | None,
        by: Callable[[_Item], object],
        caller: FrameType,
    ) -> _Item:
        if not len(items):
            raise DadtaError("There is nothing to balance. Give at least one item.")
        code = caller.f_code
        column = next(itertools.islice(code.co_positions(), caller.f_lasti // 2, None))[3]
        place = f"{code.co_qualname}+{caller.f_lineno - code.co_firstlineno}:{column}"
        assert self.sequences is not None
        sequence, turn = self.sequences.find(place, self.number, items)
        return balanced_item(items, turn, self.seed, sequence, longest_run, by)

    def reward_ms(self, output: str | None = None, reward_ul: float | None = None) -> int:
        """For how long a state must last to deliver a whole reward, with a pause after it."""
        return 2 * self.rig.reward(output, reward_ul or None)[1]


class Protocol(Settings, ABC):
    """The base of every protocol. A subclass's fields are its settings, and it has a `plan` method.

    It remembers things only in `progress.memory`, so that it can be checked beforehand and resumed
    afterwards. Set the class's `needs` to any of "nirs", "model", "events" and "screen" that it
    cannot run without.

    Args:
        minutes: The session's time limit.

    Example:
        >>> import dadta
        >>> from dadta.protocols import END, Protocol, State, Table, Trial, after
        >>> class Pellets(Protocol):
        ...     pellets: int = 10
        ...     def plan(self, progress):
        ...         feed = State("feed", [after(5000, to=END)], reward=True)
        ...         return Trial(Table([feed])) if progress.number < self.pellets else None
        >>> dadta.run(Pellets(pellets=3), "virtual", speed="max", quiet=True).summary.rewards
        3
    """

    name: ClassVar[str]
    # An adaptive protocol plans once the last trial has its outcome, while its interval runs.
    # Any other plans as soon as the last has started, and so does not know how that one went.
    adaptive: ClassVar[bool] = False
    needs: ClassVar[Needs] = ()
    # Names and values of the settings whose defaults differ in the console, where an operator sits
    console_defaults: ClassVar[tuple[tuple[str, object], ...]] = ()

    minutes: TimeLimit = None

    @field_validator("*", mode="wrap")
    @classmethod
    def _read_text(
        cls, value: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> object:
        """Any setting can be given as text, as a form and `--set` give it."""
        if isinstance(value, str) and info.field_name:
            for reading in readings(value, cls.model_fields[info.field_name]):
                with contextlib.suppress(ValidationError):
                    return validate(reading)
        return validate(value)

    @abstractmethod
    def plan(self, progress: Progress) -> Trial | None:
        """The next trial, or None if there are no more."""

    def plan_change(
        self, settings: Mapping[str, object], number: int
    ) -> tuple[int, Mapping[str, object]]:
        """The trial from which the operator's change applies, and the values that then change.

        `number` is the first trial that is not yet planned. Override this if some trials belong
        together, or if one setting is worked out from another.
        """
        return number, settings

    def describe_change(self, names: Sequence[str], first: int) -> str:
        """What the operator is told once these settings have changed, from the trial `first`."""
        fields = type(self).model_fields
        words = "; ".join(describe_value(name, fields[name], getattr(self, name)) for name in names)
        stop = "" if words.endswith((".", "?", "!")) else "."
        return f"Changed from trial {first + 1} on: {words}{stop}"

    def planned_length(self) -> tuple[int, float] | None:
        """The number of cued windows in a whole run, and its expected seconds; None if unknown."""
        return None

    def waits_for_operator(self, history: Sequence[Result]) -> bool:
        """Whether, when `plan` has no trial, the session waits for a change of the settings."""
        return False

    def starting_warnings(self, progress: Progress) -> list[str]:
        """What the operator must be warned of before it runs with `progress.model`."""
        return []

    def starting_note(self, progress: Progress) -> str:
        """What else the operator is told as it starts, such as how long it should take."""
        return ""
