"""What a session runs: one protocol, or a course that picks its protocols as it goes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from dadta.decode.model import Model
from dadta.lab.subjects.history import History
from dadta.printing import Say
from dadta.record.history import PastBlock, past_blocks
from dadta.session.block import Block
from dadta.session.loop import Session

WARM_UP = "warm-up"  # the stage of a block that opens a visit and does not count

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Visit:
    """One visit of a subject: the session that is open, and all that came before it."""

    session: Session
    history: History
    today: date
    say: Say  # tells the operator how the program is getting on
    model: Model | None = None
    lockstep: bool = False  # the board's clock stands still while the host computes
    leave_out: Sequence[str] = ()  # sites to keep from any model that is trained

    def blocks(self) -> list[PastBlock]:
        """The subject's blocks so far, with those of this session."""
        return [*self.history.blocks, *past_blocks(self.session.record)]

    def run(self, block: Block) -> str:
        """Run a block, with the operator's model unless it has its own. Returns why it ended."""
        return self.session.run(replace(block, model=block.model or self.model))

    def compute(self, work: Callable[[], _Value]) -> _Value:
        """Do something slow, while the stream is still recorded and the screens still move."""
        if self.lockstep:
            return work()
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            self.session.idle(future.done)
            return future.result()


@dataclass(frozen=True)
class Outlook:
    """Where a course stands after a session."""

    next_stage: str | None
    completed: bool
    tasks: list[str] | None = None  # the pair that was chosen, in a bedside course


class Program(ABC):
    """Runs one session's blocks."""

    @abstractmethod
    def blocks_to_check(self) -> Sequence[Block]:
        """Blocks like those that it will run, to check against the equipment beforehand."""

    @abstractmethod
    def run(self, visit: Visit) -> Outlook | None:
        """Run this session's part of it."""

    @property
    def needs(self) -> set[str]:
        """All that any of its protocols needs, such as "nirs" or "screen"."""
        return {need for block in self.blocks_to_check() for need in block.protocol.needs}

    @property
    def remembered(self) -> Mapping[str, object]:
        """What goes in the record's header, for its later sessions to read."""
        return {}

    def for_subject(self, history: History, tell: Say) -> "Program":
        """The program as it goes on for one subject. It may `tell` the operator how it does."""
        return self

    def due(self, history: History, today: date) -> date:
        """The first day, from today, on which it can run. If there is none, that is an error."""
        return today


@dataclass(frozen=True)
class SingleBlock(Program):
    """One protocol, run once."""

    block: Block

    def blocks_to_check(self) -> Sequence[Block]:
        return [self.block]

    def run(self, visit: Visit) -> None:
        visit.run(self.block)
