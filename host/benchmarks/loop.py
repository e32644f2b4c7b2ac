"""The closed loop: from a window's last sample to the output wire.

Another process sends simulated light through LSL on loopback, and the virtual board runs on the
wall clock. A latency starts at the stamp that the sender gave the sample, which is when it was due
to be sent, and ends on the bench's wire. No estimate of dadta's has any part in it.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from _timing import show, wants_json

from dadta.bench.network import loopback_only
from dadta.board.controller import Board
from dadta.decode.model import train
from dadta.lab.opening import Setup, new_session
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.live.lsl import LslSource, library
from dadta.nirs.montage import Channel, Montage
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Onset, Recording, Samples
from dadta.protocols import END, Progress, Protocol, State, Table, Trial, after, on_decision
from dadta.record.result import Result
from dadta.session.block import Block
from dadta.session.observer import Observer
from dadta.simulation import sender
from dadta.simulation.boards.virtual import RealTimeBench
from dadta.simulation.participant import RATE_HZ

CLASSES, WINDOW_S, DECISIONS = ["task", "rest"], 10, 500
LENGTH = round(WINDOW_S * RATE_HZ)
SAMPLES = 31 * LENGTH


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
    light = np.random.default_rng(0).normal(1000, 2, (SAMPLES, signals))
    onsets = [Onset(CLASSES[number % 2], number * LENGTH) for number in range(30)]
    return Recording("noise", Montage(channels=tuple(channels)), RATE_HZ, light, onsets, True)


class NotingOutlet(sender.LslOutlet):
    """Keeps each sample's stamp where the other process can read it."""

    def __init__(self, recording: Recording, name: str, stamps_s: Any) -> None:
        super().__init__(recording, name)
        self._stamps_s = stamps_s

    def push(self, sample: int, events: list[str], stamp_s: float) -> None:
        self._stamps_s[sample] = stamp_s
        super().push(sample, events, stamp_s)


def send(signals: int, stamps_s: Any) -> None:
    recording = noise(signals)
    sender.play(recording, NotingOutlet(recording, f"loop{signals}", stamps_s))


class WindowEnds(Observer):
    """Finds which of the sender's samples ended each window, by its value."""

    def __init__(self, recording: Recording) -> None:
        self.numbers: list[int] = []
        self._sent = {value: number for number, value in enumerate(recording.samples[:, 0])}
        self._received: list[float] = []

    def samples(self, block: Samples) -> None:
        self._received += block[:, 0].tolist()

    def trial_scored(self, result: Result) -> None:
        self.numbers.append(self._sent[self._received[(result.window_sample or 0) + LENGTH - 1]])


def bench_ahead_us(bench: RealTimeBench) -> float:
    """The bench's clock less LSL's, which all processes share, by the quickest of 100 readings."""
    clock = library().local_clock
    readings = [(bench.now_us(), clock() * 1e6, bench.now_us()) for _ in range(100)]
    before_us, lsl_us, after_us = min(readings, key=lambda each: each[2] - each[0])
    return float((before_us + after_us) / 2 - lsl_us)


def latencies_ms(signals: int, folder: Path) -> dict[str, float]:
    recording, context = noise(signals), multiprocessing.get_context("spawn")
    model, _ = train([recording], CLASSES, WINDOW_S)
    stamps_s = context.RawArray("d", SAMPLES)
    process = context.Process(target=send, args=(signals, stamps_s))
    process.start()
    try:
        stream = LiveStream(LslSource(f"loop{signals}", Hints()))
        stream.peek(WINDOW_S + 1)
        ends = WindowEnds(recording)
        with (
            RealTimeBench() as bench,
            new_session(Board(bench), folder, Setup(), stream, [ends]) as session,
        ):
            session.run(Block(Rapid(), model=model))
            time.sleep(0.1)
            bench.read()
            sent_us = np.array(stamps_s)[ends.numbers] * 1e6 + bench_ahead_us(bench)
        stream.close()
    finally:
        process.kill()
    late_ms = (np.array(bench.wires.times_us("output", "tone")) - sent_us) / 1000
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
