"""A connection to an instrument."""

import queue
import threading
import time
from abc import ABC, abstractmethod

from dadta.nirs.live.arrival import Arrival, Mark
from dadta.nirs.montage import Montage

__all__ = ["Mark", "Source", "ThreadedSource"]


class Source(ABC):
    """A connection to an instrument. Its stamps are on its `clock`."""

    poll_s = 0.001
    played_speed: float | None = None  # if `dadta play` sends it, and says how fast
    montage: Montage  # if it is NIRS

    def __init__(self, name: str, columns: int, rate_hz: float, simulated: bool = False) -> None:
        self.name, self.columns, self.rate_hz, self.simulated = name, columns, rate_hz, simulated
        self.has_events = False

    def clock(self) -> float:
        return time.perf_counter()

    @abstractmethod
    def take(self) -> list[Arrival | Mark | str]:
        """All that has come, without waiting. Text is a note for the operator."""

    @abstractmethod
    def close(self) -> None: ...


class ThreadedSource(Source):
    """Listens in threads, so that waiting and reconnecting never hold up the session."""

    def __init__(self, name: str, columns: int, rate_hz: float, simulated: bool = False) -> None:
        super().__init__(name, columns, rate_hz, simulated)
        self._inbox: queue.SimpleQueue[Arrival | Mark | str] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []

    def _start(self, thread: threading.Thread) -> None:
        self._threads.append(thread)
        thread.daemon = True
        thread.start()

    def take(self) -> list[Arrival | Mark | str]:
        return [self._inbox.get() for _ in range(self._inbox.qsize())]

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
