"""Runs several stations at once, and gathers what they say."""

import contextlib
import queue
import time
from collections.abc import Mapping
from multiprocessing import connection

from dadta.errors import DadtaError, choices
from dadta.interruption import on_interruption
from dadta.lab.job import Job
from dadta.lab.stations.messages import Ending, Failed, Printed
from dadta.lab.stations.process import STOP_PATIENCE_S, StationProcess
from dadta.printing import Say
from dadta.session.orders import Order, Stop, parse_order


class Room:
    """Each station has a process of its own."""

    def __init__(self, jobs: Mapping[str, Job], say: Say) -> None:
        self.running: dict[str, StationProcess] = {}
        self._jobs, self._say = jobs, say
        self._orders: queue.SimpleQueue[tuple[str, Order]] = queue.SimpleQueue()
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
                self.running[name] = StationProcess(job)
                stack.callback(self.running[name].pipe.close)
            while self.running:
                self._pass_orders()
                ready = connection.wait([station.pipe for station in self.running.values()], 0.05)
                for name, station in list(self.running.items()):
                    message = station.receive() if station.pipe in ready else None
                    if isinstance(message, Printed):
                        self._show(name, message.text)
                    elif isinstance(message, Ending):
                        endings[name] = message
                        del self.running[name]
                    if isinstance(message, Failed):
                        self._show(name, f"FAILED. {message.error}")
        return {name: endings[name] for name in self._jobs}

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
            overdue = time.monotonic() > self._kill_at_s.get(name, float("inf"))
            if overdue and not connection.wait([station.pipe], 0):  # `poll` can raise on Windows
                station.kill()

    def _show(self, name: str, text: str) -> None:
        width = max(map(len, self._jobs))
        for line in text.splitlines():
            self._say(f"{name:<{width}} | {line}")
