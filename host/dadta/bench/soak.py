"""Sends events and commands through a faulty line, and counts what arrives."""

import random
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass

from dadta.bench.faulty import FAULTS, FaultyLine
from dadta.board.designs import design
from dadta.board.driver import Driver
from dadta.board.events import Event
from dadta.board.line import Line
from dadta.board.rig import Rig
from dadta.errors import DadtaError
from dadta.simulation.boards.base import Bench
from dadta.simulation.boards.wires import Change

_FAULT_SHARE = 0.12
_SILENCE_MS = 10_000  # several outages in a row must not stop the test
_ROUND_MS = 50
_BURST_GAP_US = (1000, 5000)
_MOST_AHEAD = 1500  # events: a subject waits for nobody, but an overflow is another test
_INPUTS = 8
_COMMANDED = "out7"
_LEVELS = {"press": 1, "release": 0, "output_on": 1, "output_off": 0}


@dataclass(frozen=True)
class Soak:
    events: int
    faults: int
    faults_by_kind: dict[str, int]
    events_lost: int
    events_doubled: int
    commands: int
    commands_lost: int
    commands_doubled: int
    resends: int
    compared_with: str


class _Ledger:
    """Pairs each event with the change on a wire that it reports, by line, level and time."""

    def __init__(self) -> None:
        self.events = self.doubled = 0
        self._awaited: dict[str, deque[Change]] = {}
        self._missed = 0
        self._offset_us: float | None = None

    def saw(self, changes: list[Change]) -> None:
        for change in changes:
            if change.group in ("input", "output"):
                self._awaited.setdefault(change.name, deque()).append(change)

    def got(self, event: Event) -> None:
        self.events += 1
        awaited = self._awaited.get(event.name, deque())
        if self._offset_us is None and awaited:
            self._offset_us = event.board_us - awaited[0].time_us
        at_us = event.board_us - (self._offset_us or 0)
        slack_us = _BURST_GAP_US[0] - 1
        while awaited and awaited[0].time_us < at_us - slack_us:
            awaited.popleft()
            self._missed += 1
        if awaited and awaited[0].value == _LEVELS[event.kind]:
            awaited.popleft()
        else:
            self.doubled += 1

    @property
    def lost(self) -> int:
        return self._missed + sum(map(len, self._awaited.values()))


def _connect(line: Line, rig: Rig, seed: int) -> tuple[FaultyLine, Driver]:
    faulty = FaultyLine(line, seed)
    driver = Driver(faulty, rig.model_copy(update={"silence_ms": _SILENCE_MS}))
    driver.start()
    faulty.share = _FAULT_SHARE
    return faulty, driver


def _drain(driver: Driver) -> list[Event]:
    events, driver.events = driver.events, []
    for event in events:
        if event.kind in ("halted", "refused"):
            raise DadtaError(f"The board {event.kind} during the test: {event.name}.")
    return [event for event in events if event.kind in _LEVELS]


def soak_on_pins(
    bench: Bench, events: int, seed: int = 0, progress: Callable[[int], None] = lambda _: None
) -> Soak:
    """`bench` has the harness rig's names but no harness: the bench itself makes the edges."""
    ledger, rng = _Ledger(), random.Random(seed)
    bench.wires.listeners.append(ledger.saw)
    faulty, driver = _connect(bench, bench.rig, seed)
    down: set[str] = set()
    made = commands = 0
    next_us = 0.0
    while made < events:
        next_us = max(next_us, bench.now_us() + 1000)
        while next_us < bench.now_us() + _ROUND_MS * 1000 and made - ledger.events < _MOST_AHEAD:
            for line in rng.sample(range(_INPUTS), rng.randint(1, _INPUTS)):
                down ^= {f"in{line}"}
                bench.set_input(f"in{line}", f"in{line}" in down, next_us)
                made += 1
            next_us += rng.uniform(*_BURST_GAP_US)
        if bench.wires.pulse_counts[_COMMANDED] >= commands and not bench.wires.outputs_on:
            driver.board.pulse(_COMMANDED, 1)  # one at a time, or two would merge on the wire
            commands, made = commands + 1, made + 2
        driver.run(_ROUND_MS)
        for event in _drain(driver):
            ledger.got(event)
        progress(ledger.events)
    driver.run(_ROUND_MS)
    driver.settle(60_000)
    driver.run(5)
    driver.settle(60_000)
    for event in _drain(driver):
        ledger.got(event)
    faulty.share = 0
    driver.stop()
    pulses = bench.wires.pulse_counts[_COMMANDED]
    counts = ledger.events, ledger.lost, ledger.doubled
    return _result(faulty, driver, counts, commands, pulses, "the wires")


def soak_by_harness(
    line: Line,
    rig: Rig,
    events: int,
    seed: int = 0,
    progress: Callable[[int], None] = lambda _: None,
) -> Soak:
    """For a real board. Only commands make events, so their number is known beforehand."""
    faulty, driver = _connect(line, rig, seed)
    outputs = list(rig.outputs)
    sent: Counter[str] = Counter()
    arrived: Counter[tuple[str, str]] = Counter()
    while arrived.total() < events:
        for name in outputs:
            driver.board.pulse(name, 1)
            sent[name] += 1
        driver.settle(60_000)
        driver.run(3)
        driver.settle(60_000)
        arrived.update((event.name, event.kind) for event in _drain(driver))
        progress(arrived.total())
    faulty.share = 0
    driver.stop()
    if not arrived["in0", "press"]:
        raise DadtaError(
            "No input moved. Fit the loop-back harness described in the board's README."
        )
    expected = Counter(
        {(name, k): n for name, n in sent.items() for k in ("output_on", "output_off")}
    )
    for output, pressed in design(rig.board).harness:
        expected.update({(f"in{pressed}", k): sent[f"out{output}"] for k in ("press", "release")})
    counts = arrived.total(), (expected - arrived).total(), (arrived - expected).total()
    pulses = sum(arrived[name, "output_on"] for name in outputs)
    return _result(faulty, driver, counts, sent.total(), pulses, "the commands sent")


def _result(
    faulty: FaultyLine,
    driver: Driver,
    events: tuple[int, int, int],
    commands: int,
    pulses: int,
    compared_with: str,
) -> Soak:
    return Soak(
        events=events[0],
        faults=faulty.counts.total(),
        faults_by_kind={kind: faulty.counts[kind] for kind in sorted(FAULTS)},
        events_lost=events[1],
        events_doubled=events[2],
        commands=commands,
        commands_lost=max(0, commands - pulses),
        commands_doubled=max(0, pulses - commands),
        resends=driver.board.link.resends,
        compared_with=compared_with,
    )
