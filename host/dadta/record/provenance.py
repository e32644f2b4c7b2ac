"""Whose some data is, and which parts of it were simulated."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["real", "rehearsal", "simulated"]


@dataclass(frozen=True)
class Provenance:
    """Where a record, a recording or a model's training data came from."""

    subject: str | None = None  # None if nobody was named
    subject_simulated: bool = False  # its presses or its NIRS were, or nobody was there
    nirs_simulated: bool | None = None  # None if there was no NIRS
    board_simulated: bool | None = None  # None if there was no board, as with a maker's file
    played_back: bool = False  # the NIRS came from a file, so it did not follow the cues

    @property
    def kind(self) -> Kind:
        """Which history it belongs to. Sessions of one kind never count for another.

        A rehearsal has real NIRS and no real subject behind it: a file was played back, or a
        simulated subject did the pressing. The board makes no difference.
        """
        if self.nirs_simulated is False:
            return "rehearsal" if self.played_back or self.subject_simulated else "real"
        return "simulated" if self.subject_simulated or self.nirs_simulated else "real"
