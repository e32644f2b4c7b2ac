"""Runs several stations at once, and gathers what they say."""

import contextlib
import queue
import time
from collections.abc import Mapping
from functools import partial

from dadta.errors import DadtaError, choices
from dadta.interruption import on_interruption
from dadta.lab.job import Job
from dadta.lab.stations.messages import Ending, Failed, FromStation, Printed
from dadta.lab.stations.process import STOP_PATIENCE_S, StationProcess
from dadta.printing import Say
from dadta.session.orders import Order, Stop, parse_order

_TURN_S = 0.05


class Room:
    """Each station has a process of its own."""

    def __init__(self, jobs: Mapping[str, Job], say: Say) -> None:
        self.running: dict[str, StationProcess] = {}
        self._jobs, self._say = jobs, say
        self._orders: queue.SimpleQueue[tuple[str, Order]] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[tuple[str, FromStation]] = queue.SimpleQueue()
        self._kill_at_s: dict[str, float] = {}

    def tell(self, line: str) -> None:
        """Give a typed order, as `box1 r` or `all pause`. A bare `stop` is for all.

        It is safe from any thread.
        """
        line = "all stop" if line.strip().lower() == "stop" else line.strip()
        name, _, rest = line.partition(" ")
        if name and name not in (*self._jobs, "all"):
            raise DadtaError(f"Start with a station's name. {choices(name, [*self._jobs, 'all'])}")
        if order := parse_order(rest):
            for each in self._jobs if name == "all" else [name]:
                self._orders.put((each, order))

    def run(self) -> dict[str, Ending]:
        """Run them all to their ends."""
        endings: dict[str, Ending] = {}
        with on_interruption(lambda: self.tell("stop")), contextlib.ExitStack() as stack:
            for name, job in self._jobs.items():
                self.running[name] = station = StationProcess(job)
                stack.callback(station.send, Stop())  # in case this process fails first
                station.listen(partial(self._hear, name))
            while self.running:
                self._pass_orders()
                try:
                    name, message = self._messages.get(timeout=_TURN_S)
                except queue.Empty:
                    continue
                if isinstance(message, Printed):
                    self._show(name, message.text)
                elif isinstance(message, Ending):
                    endings[name] = message
                    del self.running[name]
                if isinstance(message, Failed):
                    self._show(name, f"FAILED. {message.error}")
        return {name: endings[name] for name in self._jobs}

    def _hear(self, name: str, message: FromStation) -> None:
        self._messages.put((name, message))

    def _pass_orders(self) -> None:
        while not self._orders.empty():
            name, order = self._orders.get()
            if name in self.running:
                self.running[name].send(order)
            elif not isinstance(order, Stop):
                self._show(name, "It has ended, so nothing was done.")
            if isinstance(order, Stop):
                self._kill_at_s.setdefault(name, time.monotonic() + STOP_PATIENCE_S)
        for name, station in self.running.items():
            if time.monotonic() > self._kill_at_s.get(name, float("inf")):
                station.kill()

    def _show(self, name: str, text: str) -> None:
        width = max(map(len, self._jobs))
        for line in text.splitlines():
            self._say(f"{name:<{width}} | {line}")
