"""A long closed loop on the virtual board, with faults at random, and an account of all of it."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dadta.bench.faulty import FaultyLine
from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.decode.model import train
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.running import run_on
from dadta.nirs.live.follower import LiveStream
from dadta.record.reader import Record
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.flaky_source import FlakySource
from dadta.simulation.participant import Participant

_CLASSES, _WINDOW_S = ["task", "rest"], 10
_FAULTY_SHARE = 0.01  # of transfers on the serial line
_PRESS_EVERY_S = 3
_AWAY_S = (2, 30)  # how long a cable is out, or the stream is gone

_Key = tuple[int, str]  # a boot, and an input or an output


@dataclass(frozen=True)
class Account:
    """`lost` and `doubled` set the record against the bench's wires, and are 0 if all is well."""

    record: Path
    trials: int
    events: int
    faults: dict[str, int]
    lost: int
    doubled: int
    taken_by_resets: int  # presses and pulses that were still on the board as it was reset
    samples_lost: int  # that the instrument sent, and the record lacks


class _Participant(Participant):
    """Its samples run off their rate, so it starts a task at the newest, whatever the time."""

    def sample_at(self, time_us: int) -> int:
        return self.count


class _Saboteur(Observer):
    """Presses the lever, pulls the cable and resets the board; and counts what should arrive."""

    def __init__(self, bench: Bench, line: FaultyLine, every_s: float, rng: random.Random) -> None:
        self.faults: Counter[str] = Counter()
        self.happened: Counter[_Key] = Counter()
        self.undelivered: Counter[_Key] = Counter()  # at the moment of a reset
        self._bench, self._line, self._every_s, self._rng = bench, line, every_s, rng
        self._heard: Counter[_Key] = Counter()
        self._pulses: Counter[str] = Counter()
        self._boot = 0
        self._started = False  # the board watches no input between a stop and a start
        self._press_us, self._fault_us = 0.0, self._later_us(every_s)

    def _later_us(self, mean_s: float) -> float:
        return self._bench.now_us() + 1e6 * mean_s * self._rng.uniform(0.2, 1.8)

    def session_began(self, board: Board) -> None:
        self._line.share = _FAULTY_SHARE

    def count_pulses(self) -> None:
        for name, count in (self._bench.wires.pulse_counts - self._pulses).items():
            self.happened[self._boot, name] += count
            self._pulses[name] += count

    def event(self, event: Event) -> None:
        if event.kind in ("started", "halted"):
            self._started, self._boot = event.kind == "started", event.boot
        elif event.kind in ("press", "output_on"):
            self._heard[event.boot, event.name] += 1

    def turned(self) -> None:
        if not self._started:
            return
        if self._bench.now_us() >= self._fault_us:
            self._fault_us = self._later_us(self._every_s)
            self._do(("cable out", "reset")[self.faults.total() % 2])
        elif self._bench.now_us() >= self._press_us:
            self._press_us = self._later_us(_PRESS_EVERY_S)
            self.happened[self._boot, "lever"] += 1
            self._bench.press("lever")

    def _do(self, fault: str) -> None:
        self.faults[fault] += 1
        if fault == "reset":
            self._started = False
            self.count_pulses()
            waiting = self.happened - self._heard
            self.undelivered.update({key: n for key, n in waiting.items() if key[0] == self._boot})
            self._bench.inject("reset")
        else:
            self._line.unplug(round(1e6 * self._rng.uniform(*_AWAY_S)))


def _recorded(record: Record) -> Counter[_Key]:
    """A press with a value is no edge: the lever was already down as the board was started."""
    events = record.events("output_on", "press")
    return Counter((e.boot, e.name) for e in events if e.kind == "output_on" or not e.value)


def endure(
    folder: Path,
    hours: float,
    *,
    fault_every_s: float = 300,
    seed: int = 0,
    observers: Sequence[Observer] = (),
) -> Account:
    """The serial line is faulty throughout, and the NIRS comes in bursts, 0.3% off its rate.

    About every `fault_every_s`, the cable is pulled or the board is reset; and the NIRS stops.
    """
    rng, length_s = random.Random(seed), 3600 * hours
    starts_s = np.arange(0, length_s - 2 * fault_every_s, fault_every_s)
    starts_s = starts_s + [rng.uniform(0.2, 0.7) * fault_every_s for _ in starts_s]
    outages_s = [(start_s, start_s + rng.uniform(*_AWAY_S)) for start_s in starts_s.tolist()]
    model, _ = train([Participant(seed + 1).record(_CLASSES * 15)], _CLASSES, _WINDOW_S)
    settings = {"trials": 10**6, "minutes": 60 * hours}
    job = Job("cued", folder=folder, settings=settings, model=model, seed=seed, max_rewards=10**6)
    with VirtualBench(seed=seed, keep_trace=False, drift_ppm=50) as bench:
        line, participant = FaultyLine(bench, seed), _Participant(seed)
        source = FlakySource(
            participant, bench.now_us, rate_error=0.003, burst_s=0.25, outages_s=outages_s
        )
        source.poll_s, participant.block_samples = 0.125, 4
        saboteur = _Saboteur(bench, line, fault_every_s, rng)
        watching = [participant, saboteur, *observers]
        summary = run_on(Equipment(line, bench.rig, bench, LiveStream(source), watching), job)
        saboteur.count_pulses()
    with Record(summary.record) as record:
        recorded = _recorded(record)
        missing = saboteur.happened - recorded
        kept = sum(int(np.isfinite(samples[:, 0]).sum()) for samples in record.sample_blocks())
        return Account(
            record.path,
            trials=summary.trials,
            events=record.count_events(),
            faults={"line": line.counts.total(), **saboteur.faults, "NIRS away": len(outages_s)},
            lost=(missing - saboteur.undelivered).total() + record.events_skipped,
            doubled=(recorded - saboteur.happened).total(),
            taken_by_resets=(missing & saboteur.undelivered).total(),
            samples_lost=source.sent - kept,
        )
