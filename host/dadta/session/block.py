"""A block: one run of one protocol. A session has one or more."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dadta.board.rig import Rig
from dadta.decode.model import Model
from dadta.protocols import Progress, Protocol
from dadta.record.result import Result
from dadta.settings import Origin


class SettingsChange(NamedTuple):
    """New values for some settings, and the number of the first trial that has them."""

    first: int
    values: Mapping[str, object]


def _never(_: Sequence[Result]) -> bool:
    return False


@dataclass(frozen=True)
class Block:
    """A protocol with its settings, and all else that is needed to run it once."""

    protocol: Protocol
    source: str = ""  # the protocol's, for the record
    model: Model | None = None
    origin: Origin = Origin()  # noqa: RUF009 - it is frozen
    curriculum: str | None = None
    stage: str | None = None
    enough: Callable[[Sequence[Result]], bool] = _never  # whether these trials end it early
    changes: Sequence[SettingsChange] = ()  # that the operator made before it was cut short

    def starting_warnings(self, rig: Rig) -> list[str]:
        """What its protocol warns of before it runs, such as a model that only guesses."""
        return self.protocol.starting_warnings(Progress(0, [], rig, model=self.model))

    def starting_note(self, rig: Rig) -> str:
        """What else its protocol tells the operator as it starts, if anything."""
        return self.protocol.starting_note(Progress(0, [], rig, model=self.model))
