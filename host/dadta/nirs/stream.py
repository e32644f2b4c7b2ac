"""A source of samples for a session, and the player that makes one of a recording."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dadta.nirs.montage import Montage
from dadta.nirs.recording import Onset, Recording, Samples
from dadta.nirs.time_notes import Span

_BLOCK_S = 0.125


class StreamGap(NamedTuple):
    sample: int  # the first that is missing
    samples: int


class Stream(ABC):
    """Delivers samples in blocks, and maps them to the session's clock."""

    def __init__(self, name: str, montage: Montage, rate_hz: float, simulated: bool) -> None:
        self.name = name
        self.montage = montage
        self.rate_hz = rate_hz
        self.simulated = simulated
        self.count = 0  # samples delivered
        self.news: list[str | StreamGap | Onset] = []  # for its reader to take; text is a note
        self.untimed: list[Span] = []  # where it was off its rate, or hid a loss
        self._origin_us = 0.0

    @property
    def finished(self) -> bool:
        return False

    @abstractmethod
    def start(self, now_us: int, first_sample: int = 0) -> None:
        """A resumed session goes on from the sample that it had reached."""

    @abstractmethod
    def time_us(self, sample: int) -> int: ...

    @abstractmethod
    def sample_at(self, time_us: int) -> int:
        """The first sample at or after a time."""

    @property
    @abstractmethod
    def due_us(self) -> int | None:
        """When `read` should next be called."""

    @abstractmethod
    def read(self, now_us: int) -> Samples: ...

    def take_news(self) -> list[str | StreamGap | Onset]:
        """The notes, gaps and events that have come since this was last called."""
        news, self.news = self.news, []
        return news

    def follow_clock_step(self, now_us: int) -> None:  # noqa: B027 - most have no clock of their own
        """The computer has slept, or its clock has jumped, since the last `read`."""

    def close(self) -> None:  # noqa: B027 - most hold nothing
        """Let go of the instrument."""


class SteadyStream(Stream):
    """Delivers each block when the session's clock passes its last sample's time."""

    def __init__(self, name: str, montage: Montage, rate_hz: float, simulated: bool) -> None:
        super().__init__(name, montage, rate_hz, simulated)
        self.block_samples = max(1, round(rate_hz * _BLOCK_S))

    @abstractmethod
    def _next_block(self) -> Samples:
        """The samples from `count` on. Fewer than a block only at the end."""

    def start(self, now_us: int, first_sample: int = 0) -> None:
        self.count = first_sample
        self._origin_us = now_us - first_sample * 1e6 / self.rate_hz

    def time_us(self, sample: int) -> int:
        return math.ceil(self._origin_us + sample * 1e6 / self.rate_hz)

    def sample_at(self, time_us: int) -> int:
        return math.ceil((time_us - self._origin_us) * self.rate_hz / 1e6)

    @property
    def due_us(self) -> int | None:
        return None if self.finished else self.time_us(self.count + self.block_samples - 1)

    def read(self, now_us: int) -> Samples:
        blocks = [np.empty((0, len(self.montage.channels)))]
        while (due_us := self.due_us) is not None and due_us <= now_us:
            blocks.append(self._next_block())
            self.count += len(blocks[-1])
        return np.concatenate(blocks)


class Player(SteadyStream):
    """Streams a recording as its instrument did."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording.name, recording.montage, recording.rate_hz, recording.simulated)
        self.recording, self.untimed = recording, list(recording.untimed)

    @property
    def finished(self) -> bool:
        return self.count >= len(self.recording.samples)

    def _next_block(self) -> Samples:
        return self.recording.samples[self.count : self.count + self.block_samples]
