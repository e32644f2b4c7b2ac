"""The closed loop: from a window's last sample to the output wire.

Another process sends simulated light through LSL on loopback, and the virtual board runs on the
wall clock. A latency starts when the sample was due to be sent, and ends on the bench's wire.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from _timing import show, wants_json

from dadta.bench.network import loopback_only
from dadta.board.controller import Board
from dadta.decode.model import train
from dadta.lab.opening import Setup, new_session
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.live.lsl import LslSource
from dadta.nirs.montage import Channel, Montage
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Onset, Recording
from dadta.protocols import END, Progress, Protocol, State, Table, Trial, after, on_decision
from dadta.record.result import Result
from dadta.session.block import Block
from dadta.session.observer import Observer
from dadta.simulation import sender
from dadta.simulation.boards.virtual import RealTimeBench
from dadta.simulation.participant import RATE_HZ

CLASSES, WINDOW_S, DECISIONS = ["task", "rest"], 10, 500
LENGTH = round(WINDOW_S * RATE_HZ)


class Rapid(Protocol):
    """Each window ends three samples after it is planned, and any decision pulses the tone."""

    name = "rapid"
    adaptive = True

    def plan(self, progress: Progress) -> Trial | None:
        assert progress.stream is not None
        if progress.number >= DECISIONS:
            return None
        wait = State("wait", [on_decision(*CLASSES, to="done"), after(2000, to=END)])
        done = State("done", [after(10, to=END)], hold=["tone"], outcome="correct")
        return Trial(Table([wait, done]), window_sample=progress.stream.sample + 4 - LENGTH)


def noise(signals: int) -> Recording:
    channels = [
        Channel(source=site + 1, detector=1, wavelength_nm=nm)
        for site in range(signals // 2)
        for nm in (690, 830)
    ]
    light = np.random.default_rng(0).normal(1000, 2, (31 * LENGTH, signals))
    onsets = [Onset(CLASSES[number % 2], number * LENGTH) for number in range(30)]
    return Recording("noise", Montage(channels=tuple(channels)), RATE_HZ, light, onsets, True)


def send(signals: int) -> None:
    recording = noise(signals)
    sender.play(recording, sender.LslOutlet(recording, f"loop{signals}"))


class Stopwatch(Observer):
    def __init__(self, stream: LiveStream) -> None:
        self.ends_us: list[int] = []
        self._stream = stream

    def trial_scored(self, result: Result) -> None:
        self.ends_us.append(self._stream.time_us((result.window_sample or 0) + LENGTH - 1))


def latencies_ms(signals: int, folder: Path) -> dict[str, float]:
    model, _ = train([noise(signals)], CLASSES, WINDOW_S)
    process = multiprocessing.get_context("spawn").Process(target=send, args=(signals,))
    process.start()
    try:
        stream = LiveStream(LslSource(f"loop{signals}", Hints()))
        stream.peek(WINDOW_S + 1)
        watch = Stopwatch(stream)
        with (
            RealTimeBench() as bench,
            new_session(Board(bench), folder, Setup(), stream, [watch]) as session,
        ):
            session.run(Block(Rapid(), model=model))
            time.sleep(0.1)
            bench.read()
        stream.close()
    finally:
        process.kill()
    late_ms = (np.array(bench.wires.times_us("output", "tone")) - watch.ends_us) / 1000
    assert len(late_ms) == DECISIONS
    values = np.percentile(late_ms, [50, 99, 100]).round(1).tolist()
    return dict(zip(("median", "p99", "max"), values, strict=True))


def main() -> None:
    as_json = wants_json(__doc__)
    with tempfile.TemporaryDirectory() as name, loopback_only(folder := Path(name)):
        late = {f"{n}_signals": latencies_ms(n, folder) for n in (18, 200)}
    show(as_json, ratios={}, latency_ms=late)


if __name__ == "__main__":
    main()
