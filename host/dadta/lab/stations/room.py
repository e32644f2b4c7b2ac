"""Runs several stations from one terminal."""

import contextlib
import queue
import time
from collections.abc import Mapping
from multiprocessing import connection

from dadta.cli import keyboard
from dadta.cli.output import Output
from dadta.errors import DadtaError, choices
from dadta.interruption import on_interruption
from dadta.lab.job import Job
from dadta.lab.running import Summary
from dadta.lab.stations.process import StationProcess

_STOP_PATIENCE_S = 10  # then a station that hangs is killed; its board is safe from silence


class Room:
    def __init__(self, jobs: Mapping[str, Job], output: Output) -> None:
        self.running: dict[str, StationProcess] = {}
        self._jobs = jobs
        self._output = output
        self._orders: queue.SimpleQueue[tuple[str, str]] = queue.SimpleQueue()
        self._kill_at_s: dict[str, float] = {}

    def tell(self, line: str) -> None:
        """`box1 r`, or `all stop`; a bare `stop` is for all. Safe from any thread."""
        line = "all stop" if line.strip().lower() == "stop" else line.strip()
        name, _, order = line.partition(" ")
        if name and name not in (*self._jobs, "all"):
            raise DadtaError(f"Start with a station's name. {choices(name, [*self._jobs, 'all'])}")
        for each in self._jobs:
            if name in (each, "all"):
                self._orders.put((each, order))

    def run(self) -> dict[str, Summary]:
        reports: dict[str, Summary] = {name: {} for name in self._jobs}
        with on_interruption(lambda: self.tell("stop")), contextlib.ExitStack() as stack:
            for name, job in self._jobs.items():
                self.running[name] = StationProcess(job)
                stack.callback(self.running[name].pipe.close)
            if keyboard.listen(self.tell, self._output.say):
                self._output.say(f"Type a station's name, or all; then {keyboard.HELP}.")
            while self.running:
                self._pass_orders()
                ready = connection.wait([station.pipe for station in self.running.values()], 0.05)
                for name in [
                    name for name, station in self.running.items() if station.pipe in ready
                ]:
                    self._hear(name, reports[name])
        return reports

    def _pass_orders(self) -> None:
        while not self._orders.empty():
            name, order = self._orders.get()
            with contextlib.suppress(KeyError, OSError):  # it has ended
                self.running[name].send(("line", order))
            if order.strip().lower() == "stop":
                self._kill_at_s.setdefault(name, time.monotonic() + _STOP_PATIENCE_S)
        for name, station in self.running.items():
            overdue = time.monotonic() > self._kill_at_s.get(name, float("inf"))
            if overdue and not connection.wait([station.pipe], 0):  # `poll` can raise on Windows
                station.kill()

    def _hear(self, name: str, report: Summary) -> None:
        try:
            message = self.running[name].receive()
        except EOFError:
            status = self.running.pop(name).process.exitcode
            report["subject"] = self._jobs[name].subject
            if "ending" in report:
                return
            report["ending"] = "failed"
            report.setdefault("error", f"Its process ended, with status {status}.")
            message = f"FAILED. {report['error']}"
        if isinstance(message, str):
            width = max(map(len, self._jobs))
            for line in message.splitlines():
                self._output.say(f"{name:<{width}} | {line}")
        else:
            report.update(message)
