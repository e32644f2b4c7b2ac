"""A protocol plans one trial at a time. It keeps no state, so a session can resume anywhere."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, TypeVar

import numpy as np
from pydantic import Field

from dadta.board.rig import Rig
from dadta.board.table import Table
from dadta.decode.model import Model
from dadta.decode.windows import Window
from dadta.protocols.screen import Screen
from dadta.record.flags import NO_FLAGS, Conditions, Flags
from dadta.record.result import Result
from dadta.settings import Settings

_Item = TypeVar("_Item")
Needs = tuple[Literal["nirs", "model", "events", "screen"], ...]

_SHORTEST_BLOCK = 10  # of a sequence with limited runs; a shorter one could be foreseen
_SHUFFLES = 200


@dataclass(frozen=True)
class Trial:
    """What a protocol's `plan` returns.

    Args:
        table: Its states.
        cue: The class that the participant is asked for.
        window_state: A window of NIRS starts when this state does. The model decides its class,
            and the board is told as soon as a state waits for that.
        window_sample: Or the window starts at this sample of the stream.
        timed_from: Latencies count from this state; by default, from the one before the outcome.
        conditions: Numbers and text of your own, which are kept with the result for analysis.
        screens: What the participant sees and hears, by state.
        answers: The result's `answer`: by the input or the decision that scores the trial, or
            else by the state that it then left.
        flags: dadta's own marks, as `Flags`.
        task: The mental task that a simulated participant does, if the cue is not its name.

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

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of chance that a protocol may use. It is fixed by the seed and number."""
        return np.random.default_rng([*self.seed, 0, self.number])

    def at(self, number: int) -> "Progress":
        """As for another trial, to draw what that one draws."""
        return replace(self, number=number)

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

        No more than `longest_run` trials in a row are alike, as judged `by`, if the items allow it.
        """
        if longest_run is None:
            block, place = divmod(self.number, len(items))
            places = np.random.default_rng([*self.seed, 1, block]).permutation(len(items))
            return items[int(places[place])]
        items = list(items) * math.ceil(_SHORTEST_BLOCK / len(items))
        block, place = divmod(self.number, len(items))
        # A run can span two blocks, so each border divides the allowance between its two sides.
        before, after = (
            int(np.random.default_rng([*self.seed, 2, border]).integers(1, max(2, longest_run)))
            for border in (block, block + 1)
        )
        rng, best = np.random.default_rng([*self.seed, 1, block]), (math.inf, items[place])
        for _ in range(_SHUFFLES):
            order = [items[int(index)] for index in rng.permutation(len(items))]
            runs = [len(list(run)) for _, run in itertools.groupby(order, by)]
            excess = max(max(runs) - longest_run, runs[0] + before - longest_run, runs[-1] - after)
            if excess <= 0:
                return order[place]
            if excess < best[0]:
                best = excess, order[place]
        return best[1]

    def reward_ms(self, output: str | None = None) -> int:
        """For how long a state must last to deliver a whole reward, with a pause after it."""
        return 2 * self.rig.reward(output)[1]


class Protocol(Settings, ABC):
    """The base of every protocol. A subclass's fields are its settings, and it has a `plan` method.

    It keeps no state, so that it can be checked beforehand and resumed afterwards. Set the class's
    `needs` to any of "nirs", "model", "events" and "screen" that it cannot run without.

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

    minutes: float | None = Field(None, gt=0, description="The session's time limit")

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
