"""Times a board under load. docs/figures.md describes each phase."""

import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dadta.bench.heavy import find_stamp_errors, time_heavy
from dadta.board.driver import Driver
from dadta.board.line import Line
from dadta.board.rig import Rig
from dadta.board.table import END, State, Table, after, on_press, on_release
from dadta.errors import DadtaError
from dadta.simulation.boards.base import Bench

_PULSE_MS = 4
_GAP_MS = 7
_CYCLES = 40  # pulses in a trial, which must outlast the sending of the next
_TRIAL_MS = 2 + _CYCLES * _GAP_MS + 1
_QUIET_TRIALS = 2
_BOUT_TRIALS = 2  # a flood can outrun the link, so it comes in bouts
_EDGE_GAP_US = (550, 1250)  # three events an edge
_FLOOD_GAP_US = (70, 200)  # one
_FLOOD_INPUTS = ("in1", "in2", "in3", "in4")
_COMMAND_EVERY_MS = 50


@dataclass(frozen=True)
class Timing:
    """None marks what this kind of board cannot show."""

    measured: str  # "on the pins" or "by the board's stamps, through the harness"
    latency_us: dict[str, float]
    tick_error_us: dict[str, float]
    missed_ticks: int
    events_per_s: float
    events_lost: int | None
    pulse_error_us: dict[str, float | None]
    trial_start_error_us: float
    free_heap_bytes: int
    collecting_share: float | None
    heavy_latency_us: dict[str, float] | None = None
    burst_latency_us: dict[str, float] | None = None
    stamp_error_us: dict[str, float] | None = None


def _summary(values: list[float]) -> dict[str, float]:
    return {
        "mean": round(float(np.mean(values)), 1),
        "max": round(max(values), 1),
        "n": len(values),
    }


def _worst(values: list[float], nominal_ms: float) -> float:
    return round(max(abs(value - nominal_ms * 1000) for value in values), 1)


def _pulse_train() -> Table:
    return Table(
        [
            State("first", [after(2, to="pulse")], hold=["out2"]),
            State(
                "pulse",
                [after(_GAP_MS, to="last", count=_CYCLES), after(_GAP_MS, to="pulse")],
                pulses={"out3": _PULSE_MS},
            ),
            State("last", [after(1, to=END)]),
        ]
    )


def _run_trains(driver: Driver, trials: int) -> None:
    """Each trial is queued while the one before it runs."""
    ended = len(driver.find("trial_ended"))

    def await_ends(count: int) -> None:
        driver.run_until(lambda: len(driver.find("trial_ended")) >= ended + count, 1000)

    for number in range(trials):
        driver.board.queue(number, _pulse_train())
        await_ends(number)
    await_ends(trials)


def grid_errors_us(ticks_us: list[float]) -> tuple[np.ndarray, int]:
    """How late each tick is on a 1 ms grid laid through the earliest, and how many are missing."""
    times = np.array(ticks_us)
    late = times - times[0] - 1000 * np.round((times - times[0]) / 1000)
    return late - late.min(), round((times[-1] - times[0]) / 1000) + 1 - len(times)


class _PinRun:
    def __init__(self, bench: Bench, seed: int) -> None:
        self.bench = bench
        self.driver = Driver(bench, bench.rig)
        self.rates: list[float] = []
        self._rng = random.Random(seed)
        self._down: set[str] = set()

    def toggle(self, inputs: tuple[str, ...], gap_us: tuple[int, int], length_us: float) -> None:
        at_us = self.bench.now_us() + 2000.0
        end_us = at_us + length_us
        turn = 0
        while at_us < end_us:
            name = inputs[turn % len(inputs)]
            self._down ^= {name}
            self.bench.set_input(name, name in self._down, at_us)
            at_us += self._rng.uniform(*gap_us)
            turn += 1

    def release_all(self) -> None:
        """Let go of the inputs that an odd number of edges left pressed."""
        if self._down:
            for name in sorted(self._down):
                self.bench.set_input(name, False)
            self._down.clear()
            self.driver.run(2)

    def note_rate(self, since_us: int, events_before: int) -> None:
        arrived = len(self.driver.events) - events_before
        self.rates.append(arrived / (self.bench.now_us() - since_us) * 1e6)

    def pulse_trains(self, trials: int, flood: bool) -> tuple[list[float], list[float]]:
        """The lengths of the pulses, and the times from one trial's start to the next."""
        began_us, before = self.bench.now_us(), len(self.driver.events)
        if flood:
            self.toggle(_FLOOD_INPUTS, _FLOOD_GAP_US, (trials * _TRIAL_MS + 60) * 1000)
        _run_trains(self.driver, trials)
        if flood:
            self.note_rate(began_us, before)
            self.driver.run(80)
            self.driver.settle()
        wires = self.bench.wires
        starts = [at for at in wires.times_us("output", "out2") if at > began_us]
        lengths = [length for at, length in wires.pulses("out3") if at > began_us]
        return lengths, [second - first for first, second in pairwise(starts)]

    def follow_edges(self, edges: int) -> tuple[list[float], list[float]]:
        """Each edge's latency, and the lengths of the pulses commanded meanwhile."""
        off = State("off", [on_press("in0", to="on"), on_press("in7", to=END)])
        self.driver.queue(Table([off, State("on", [on_release("in0", to="off")], hold=["out0"])]))
        began_us = self.bench.now_us()
        length_us = edges * sum(_EDGE_GAP_US) / 2
        self.toggle(("in0",), _EDGE_GAP_US, length_us)
        while self.bench.now_us() < began_us + length_us - _COMMAND_EVERY_MS * 1000:
            self.driver.board.pulse("out1", _PULSE_MS)
            self.driver.run(_COMMAND_EVERY_MS)
        self.driver.run(2 * _COMMAND_EVERY_MS)
        self.driver.settle()
        wires = self.bench.wires
        causes, effects = (
            [change.time_us for change in wires.trace if change.name == name]
            for name in ("in0", "out0")
        )
        latencies = [effect - cause for cause, effect in zip(causes, effects, strict=True)]
        return latencies, [length for _, length in wires.pulses("out1")]


def time_on_pins(bench: Bench, edges: int = 1000, seed: int = 0) -> Timing:
    """`bench` has the harness rig's names but no harness: the bench itself makes the edges."""
    run = _PinRun(bench, seed)
    driver, wires = run.driver, bench.wires
    bench.keep_collecting_garbage()
    driver.start()
    began_us = bench.now_us()
    quiet, periods = run.pulse_trains(_QUIET_TRIALS, flood=False)
    loaded: list[float] = []
    for _ in range(max(1, edges // (3 * _TRIAL_MS))):
        lengths, more_periods = run.pulse_trains(_BOUT_TRIALS, flood=True)
        loaded, periods = loaded + lengths, periods + more_periods
    latencies, commanded = run.follow_edges(edges)
    status = driver.board.status
    assert status is not None
    late_us, missed = float(status.latest_tick_us), status.missed_ticks
    if ticks := [at for at in wires.times_us("probe", "tick") if at > began_us]:
        errors, missed = grid_errors_us(ticks)
        late_us = float(errors.max())
    collecting = zip(*(wires.times_us("probe", "collecting", v) for v in (1, 0)), strict=False)
    collecting_us = sum(end - start for start, end in collecting if start > began_us)
    on_wires = sum(change.group in ("input", "output") for change in wires.trace)
    logged = sum(len(driver.find(k)) for k in ("press", "release", "output_on", "output_off"))
    share = round(collecting_us / (bench.now_us() - began_us), 2)
    driver.stop()
    stamp_errors = find_stamp_errors(bench, wires.trace, driver.events)
    run.release_all()
    heavy = time_heavy(bench, max(40, edges // 8), seed)
    return Timing(
        measured="on the pins",
        latency_us=_summary(latencies),
        tick_error_us={"max": round(late_us, 1)},
        missed_ticks=missed,
        events_per_s=round(min(run.rates)),
        events_lost=on_wires - logged,
        pulse_error_us={
            "quiet": _worst(quiet, _PULSE_MS),
            "loaded": _worst(loaded + commanded, _PULSE_MS),
        },
        trial_start_error_us=_worst(periods, _TRIAL_MS),
        free_heap_bytes=status.free_heap_bytes,
        collecting_share=share if collecting_us else None,
        heavy_latency_us=_summary(heavy.latencies),
        burst_latency_us=_summary(heavy.bursts),
        stamp_error_us=_summary(stamp_errors + heavy.stamp_errors),
    )


def time_by_harness(line: Line, rig: Rig, edges: int = 1000) -> Timing:
    """For a real board. `out0` presses `in0`, the board answers on `out1`, and that presses `in1`.

    The time between the two stamps is one whole path from input to output, plus any wait for the
    first interrupt to finish, so it is an upper bound.
    """
    driver = Driver(line, rig)
    driver.start()
    _run_trains(driver, _QUIET_TRIALS)
    rises, falls = (
        [event.board_us for event in driver.find(kind, "in3")] for kind in ("press", "release")
    )
    starts = [event.board_us for event in driver.find("press", "in2")]

    before, began_us = len(driver.events), line.now_us()
    cycles = max(2, edges // 2)
    driver.board.queue(0, _echo(cycles))
    driver.run_until(lambda: len(driver.find("trial_ended")) > _QUIET_TRIALS, 5 * cycles + 1000)
    rate = (len(driver.events) - before) / (line.now_us() - began_us) * 1e6
    driver.settle()
    status = driver.board.status
    assert status is not None
    driver.stop()
    causes, effects = (
        [event.board_us for event in driver.events if event.name == name] for name in ("in0", "in1")
    )
    if len(effects) != 2 * cycles or not rises:
        raise DadtaError(
            f"The inputs followed {len(effects)} of {2 * cycles} edges on the outputs. "
            "Fit the loop-back harness described in the board's README."
        )
    return Timing(
        measured="by the board's stamps, through the harness",
        latency_us=_summary([b - a for a, b in zip(causes, effects, strict=True)]),
        tick_error_us={"max": status.latest_tick_us},
        missed_ticks=status.missed_ticks,
        events_per_s=round(rate),
        events_lost=None,
        pulse_error_us={
            "quiet": _worst([b - a for a, b in zip(rises, falls, strict=True)], _PULSE_MS),
            "loaded": None,
        },
        trial_start_error_us=_worst([b - a for a, b in pairwise(starts)], _TRIAL_MS),
        free_heap_bytes=status.free_heap_bytes,
        collecting_share=None,
    )


def _echo(cycles: int) -> Table:
    return Table(
        [
            State("rise", [on_press("in0", to="high")], hold=["out0"]),
            State("high", [after(2, to="fall")], hold=["out0", "out1"]),
            State("fall", [on_release("in0", to="low")], hold=["out1"]),
            State("low", [after(2, to=END, count=cycles), after(2, to="rise")]),
        ]
    )
