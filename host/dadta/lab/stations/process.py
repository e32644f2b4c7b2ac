"""A station in a process of its own, so that no failure or delay of anything else can reach it."""

import contextlib
import multiprocessing
import queue
import signal
import sys
import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dadta.board.controller import Board
from dadta.errors import DadtaError
from dadta.interruption import on_interruption
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.running import start
from dadta.lab.stations import messages
from dadta.lab.stations.activity import ActivityFeed
from dadta.lab.stations.feed import Feed
from dadta.lab.stations.fitting import Fitting
from dadta.lab.stations.valves import ValveWork
from dadta.session.controls import Controls
from dadta.session.observer import Observer
from dadta.session.orders import ScreenPresence
from dadta.simulation.boards.base import Bench

Work = Job | Fitting | ValveWork

STOP_PATIENCE_S = 10  # then a station that hangs is killed; its board is safe from silence
_MOST_WAITING = 100  # messages, beyond which those of the passing topics are dropped
_PASSING = ("frame", "trace", "traces", "events")


class _KindFeed(Observer):
    """Sends the topic `kind`: whether the session is real, a rehearsal, or simulated."""

    def __init__(self, equipment: Equipment, job: Job, send: messages.Send) -> None:
        self._equipment, self._needs, self._send = equipment, job.program().needs, send

    def session_began(self, board: Board) -> None:
        self._send("kind", self._equipment.provenance(None, board.kind, self._needs).kind)


class _Outbox:
    """Messages wait in a queue, so a reader that has stalled cannot stall the session."""

    def __init__(self, pipe: Any) -> None:
        self._waiting: queue.SimpleQueue[messages.FromStation] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send, args=(pipe,), daemon=True)
        self._sender.start()

    def _send(self, pipe: Any) -> None:
        message = None
        with contextlib.suppress(OSError):
            while not isinstance(message, messages.Ending):
                pipe.send(message := self._waiting.get())

    def say(self, text: str) -> None:
        self._waiting.put(messages.Printed(text))

    def publish(self, topic: str, value: object) -> None:
        if topic not in _PASSING or self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(messages.Update(topic, value))

    def finish(self, ending: messages.Ending) -> None:
        self._waiting.put(ending)
        self._sender.join()


class _Worker:
    """What runs in the station's process."""

    def __init__(self, pipe: Any, watched: bool, leave_out: Collection[str]) -> None:
        self._pipe, self._watched, self._leave_out = pipe, watched, leave_out
        self._controls, self._outbox = Controls(), _Outbox(pipe)
        self._bench: Bench | None = None
        if watched:  # no trial is planned until the console has said
            self._controls.send(ScreenPresence(False))

    def run(self, work: Work) -> None:
        threading.Thread(target=self._take_orders, daemon=True).start()
        ending: messages.Ending = messages.Finished(None)
        try:
            with on_interruption(self._controls.stop):
                if isinstance(work, Job):
                    watchers = partial(self._watchers, job=work)
                    summary = start(work, self._outbox.say, self._controls, watchers=watchers)
                    ending = messages.Finished(summary)
                else:
                    work.run(self._controls, self._outbox.say, self._outbox.publish)
        except DadtaError as error:
            ending = messages.Failed(str(error))
        except BaseException as error:
            ending = messages.Failed(f"{type(error).__name__}: {error}")
            raise
        finally:
            self._outbox.finish(ending)

    def _watchers(self, equipment: Equipment, job: Job) -> Sequence[Observer]:
        self._bench, send = equipment.bench, self._outbox.publish
        if not self._watched:
            return []
        feed = Feed(equipment.stream, send, self._leave_out)
        kind = _KindFeed(replace(equipment, observers=[feed]), job, send)
        return [kind, feed, ActivityFeed(send)]

    def _take_orders(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                order: messages.ToStation = self._pipe.recv()
                if not isinstance(order, messages.SetInput):
                    self._controls.send(order)
                elif self._bench and order.name in self._bench.rig.inputs:
                    self._bench.set_input(order.name, order.down)
        self._controls.stop()  # the operator's process has gone


def _main(work: Work, pipe: Any, watched: bool, leave_out: Collection[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _Worker(pipe, watched, leave_out).run(work)


class StationProcess:
    """The parent's end. It receives lines; updates too, if it is `watched`; and last an ending."""

    def __init__(self, work: Work, watched: bool = False, leave_out: Collection[str] = ()) -> None:
        """The sites in `leave_out` are kept from the feedback and the averages that it shows."""
        context: Any = multiprocessing.get_context(
            "spawn" if sys.platform == "win32" else "forkserver"
        )
        if sys.platform != "win32":
            context.set_forkserver_preload(["dadta.lab.stations.preload"])
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=_main, args=(work, theirs, watched, leave_out))
        self.process.start()
        theirs.close()

    def send(self, order: messages.ToStation) -> None:
        """Give an order. One to a station that has just ended is dropped."""
        with contextlib.suppress(OSError):
            self._pipe.send(order)

    def listen(self, hear: Callable[[messages.FromStation], object]) -> None:
        """Call `hear` with each message, in a thread. The ending comes once the process is gone.

        The main thread must not wait on the pipe, since on Windows a Ctrl-C makes that wait fail.
        """
        threading.Thread(target=self._receive, args=(hear,), daemon=True).start()

    def _receive(self, hear: Callable[[messages.FromStation], object]) -> None:
        ending: messages.Ending | None = None
        with contextlib.suppress(EOFError, OSError), self._pipe:
            while True:
                if isinstance(message := self._pipe.recv(), messages.Ending):
                    ending = message
                else:
                    hear(message)
        self.process.join()
        hear(ending or messages.Failed(f"Its process ended, with status {self.process.exitcode}."))

    def kill(self) -> None:
        """End a process that hangs. Its board then goes safe by itself."""
        self.process.kill()
