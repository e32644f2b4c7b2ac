"""The base class for another package's live source."""

import threading
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dadta.nirs.arrangement import arrange
from dadta.nirs.labels import parse_label
from dadta.nirs.live.source import Mark, ThreadedSource
from dadta.nirs.live.timeline import Arrival
from dadta.nirs.markers import marker_name
from dadta.nirs.montage_file import Hints

_RETRY_S = 0.25
_IDLE_S = 0.002


class LiveSource(ThreadedSource):
    """An instrument's stream. Register a subclass under the entry point `dadta.sources`.

    For `--nirs KIND:NAME,KEY=VALUE`, dadta calls the subclass with the name, a dictionary of the
    options, and the user's `Hints`. It then calls `read` again and again, in a thread of its own.

    Args:
        name: The source, as messages and the record should name it.
        channels: What each column measures, such as "S1-D1 760" or "S1-D1 HbO (uM)".
        rate_hz: Samples in a second.
        hints: As the subclass was given them, so that `--montage` applies.
        simulated: True if the samples are made up.

    Example:
        >>> import time
        >>> from dadta.plugins import Hints, LiveSource
        >>> class Steady(LiveSource):
        ...     def __init__(self, name, options, hints):
        ...         super().__init__(name, ["S1-D1 760", "S1-D1 850"], 10, hints, simulated=True)
        ...     def read(self):
        ...         time.sleep(0.1)
        ...         return [[1000, 1200]]
        >>> Steady("bench", {}, Hints()).rate_hz
        10
    """

    def __init__(
        self,
        name: str,
        channels: Sequence[str],
        rate_hz: float,
        hints: Hints | None = None,
        *,
        simulated: bool = False,
    ) -> None:
        self._found = arrange(list(map(parse_label, channels)), (hints or Hints()).montage, name)
        self._width, self.montage = len(channels), self._found.montage
        super().__init__(name, len(self.montage.channels), rate_hz, simulated)
        for note in self._found.notes:
            self._inbox.put(f"{name}: {note}")

    @abstractmethod
    def read(self) -> ArrayLike:
        """The samples that have come, as samples x channels. It may wait briefly for them.

        If it raises an exception the operator is told, and it is called again.
        """

    def mark(self, label: str | float) -> None:
        """Report an event that happens now, by its name or its number.

        The protocol `replay` needs events, so it runs only if `has_events` is set to True.
        """
        now_s = self.clock()
        self._inbox.put(Mark(now_s, marker_name(label), now_s))

    def disconnect(self) -> None:
        """Override this to let go of the instrument. It is called once, after the last `read`."""

    def take(self) -> list[Arrival | Mark | str]:
        """For dadta: all that has come. The first call starts the thread."""
        if not self._threads:
            self._start(threading.Thread(target=self._listen))
        return super().take()

    def close(self) -> None:
        """For dadta: stop reading, and disconnect."""
        super().close()
        self.disconnect()

    def _listen(self) -> None:
        told = ""
        while not self._closing.is_set():
            try:
                self._put(self.read())
            except Exception as error:
                if told != (told := f"{self.name} failed: {type(error).__name__}: {error}"):
                    self._inbox.put(told)
                self._closing.wait(_RETRY_S)

    def _put(self, samples: ArrayLike | None) -> None:
        now_s, block = self.clock(), np.array([] if samples is None else samples, float, ndmin=2)
        if not block.size:
            self._closing.wait(_IDLE_S)
            return
        if block.shape[1:] != (self._width,):
            raise ValueError(f"read gave the shape {block.shape}, not samples x {self._width}")
        for place, row in enumerate(block[:, self._found.columns] * self._found.scales, 1):
            stamp_s = now_s - (len(block) - place) / self.rate_hz
            self._inbox.put(Arrival(stamp_s, row, arrived_s=now_s))
