"""A station in a process of its own, so that no failure or delay of anything else can reach it."""

import contextlib
import multiprocessing
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from dadta.cli import keyboard
from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.lab.equipment.sources import open_stream
from dadta.lab.job import Job
from dadta.lab.running import Summary, start
from dadta.lab.stations.feed import Feed, SignalFeed
from dadta.nirs.stream import Stream
from dadta.session.controls import Controls
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench


class _Relay(Output):
    """Messages wait in a queue, so a reader that has stalled cannot stall the session."""

    def __init__(self, pipe: Any) -> None:
        super().__init__(as_json=False)
        self._waiting: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send, args=(pipe,), daemon=True)
        self._sender.start()

    def _send(self, pipe: Any) -> None:
        with contextlib.suppress(OSError):
            while not isinstance(message := self._waiting.get(), dict):
                pipe.send(message)
            pipe.send(message)

    def say(self, text: str = "") -> None:
        self._waiting.put(text)

    def publish(self, topic: str, value: object) -> None:
        if topic != "frame" or self._waiting.qsize() < 100:
            self._waiting.put((topic, value))

    def finish(self, summary: Summary) -> None:
        self._waiting.put(summary)
        self._sender.join()


class _Child:
    def __init__(self, job: Job, pipe: Any, watched: bool) -> None:
        self._job, self._pipe, self._watched = job, pipe, watched
        self._controls, self._relay = Controls(), _Relay(pipe)
        self._bench: Bench | None = None
        self._controls.screen_present = None if watched else True

    def run(self) -> None:
        threading.Thread(target=self._take_orders, daemon=True).start()
        summary: Summary = {}
        try:
            if self._job.protocol:
                summary = start(self._job, self._relay, self._controls, watchers=self._watchers)
            else:
                self._fit()
        except DadtaError as error:
            summary = {"error": str(error)}
        except Exception as error:
            summary = {"error": f"{type(error).__name__}: {error}"}
            raise
        finally:
            self._relay.finish(summary)

    def _watchers(self, bench: Bench | None, stream: Stream | None) -> list[Observer]:
        self._bench = bench
        return [Feed(stream, self._controls, self._relay.publish)] if self._watched else []

    def _fit(self) -> None:
        """The signal alone, with no board and no record."""
        where, began_s = self._job.where, time.perf_counter()
        with contextlib.closing(
            open_stream(where.nirs or "", where.hints, 0, 1, self._relay)
        ) as stream:
            feed = SignalFeed(stream, self._relay.publish)
            stream.start(round((time.perf_counter() - began_s) * 1e6))
            while not self._controls.stopping and not stream.finished:
                time.sleep(0.01)
                now_us = round((time.perf_counter() - began_s) * 1e6)
                if len(block := stream.read(now_us)):
                    feed.feed(block, now_us)
                news, stream.news = stream.news, []
                for note in (item for item in news if isinstance(item, str)):
                    self._relay.publish("note", note)

    def _press(self, name: str, down: bool) -> None:
        if self._bench:
            self._bench.set_input(name, down)

    def _take_orders(self) -> None:
        controls = self._controls
        actions: dict[str, Callable[..., None]] = {
            "line": lambda line: keyboard.obey(line, controls),
            "set": controls.change,
            "input": self._press,
            **{
                name: getattr(controls, name)
                for name in ("stop", "pause", "go", "reward", "note", "answer", "screen")
            },
        }
        with contextlib.suppress(EOFError, OSError):
            while True:
                kind, *details = self._pipe.recv()
                try:
                    actions[kind](*details)
                except DadtaError as error:
                    self._relay.say(str(error))
        controls.stop()  # the operator's process has gone


def _main(job: Job, pipe: Any, watched: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _Child(job, pipe, watched).run()


class StationProcess:
    """It sends lines of text, topics with their values if it is `watched`, and last a summary."""

    def __init__(self, job: Job, watched: bool = False) -> None:
        context: Any = multiprocessing.get_context(
            "spawn" if sys.platform == "win32" else "forkserver"
        )
        if sys.platform != "win32":
            context.set_forkserver_preload(["dadta.lab.stations.preload"])
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_main, args=(job, theirs, watched))
        self.process.start()
        theirs.close()

    def send(self, order: object) -> None:
        self.pipe.send(order)

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            self.process.join()
            raise EOFError from None

    def kill(self) -> None:
        self.process.kill()
