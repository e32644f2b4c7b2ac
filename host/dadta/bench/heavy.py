"""Times a simulated board at its busiest. docs/figures.md describes the load."""

import math
import random
from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass

from dadta.board.conditions import if_pressed
from dadta.board.designs import design
from dadta.board.driver import Driver
from dadta.board.events import Event
from dadta.board.parts import Analogue, Encoder
from dadta.board.rig import Input, Rig
from dadta.board.starting import Start
from dadta.board.table import END, Flicker, State, Table, Train, after, on_press, on_release
from dadta.errors import DadtaError
from dadta.simulation.boards.base import Bench
from dadta.simulation.boards.wires import Change
from dadta_firmware import wire

_TIMEOUT_MS = 5
_TIMERS = [f"timer{number}" for number in range(wire.TIMERS)]
_TIMER_MS = 600_000
_TRAINS = 3
_AROUND_TIMEOUT_US = (-300, 100)  # from the time at which a timeout moves the wires
_BOUNCES, _BOUNCE_US = 41, 1500
_CHATTER_LEAD_MS = 30  # in which the board sets that line aside
_BURST_INPUTS, _BURST_GAP_US = 8, 15
_BOUT_EDGES = 40  # each bout's events outrun the link, but fit in the board
_EDGE_KINDS = {"input": ("release", "press"), "output": ("output_off", "output_on")}
_NEIGHBOUR = Input(line=1, debounce_ms=4, min_width_us=100)


@dataclass(frozen=True)
class Heavy:
    """Times in microseconds."""

    latencies: list[float]
    bursts: list[float]  # from the first of eight edges to the last one's output
    stamp_errors: list[float]  # of the inputs' and the outputs' events, against their edges


def _loaded_rig(rig: Rig, bouncing: bool) -> Rig:
    """The harness rig, with displays, valves and sensors. `in1` is a lever if it is to bounce."""
    inputs, outputs = dict(rig.inputs), dict(rig.outputs)
    if bouncing:
        inputs["in1"] = _NEIGHBOUR.model_copy(update={"active": inputs["in1"].active})
    for number in range(design(rig.board).displays):
        inputs[f"in{number}"] = inputs[f"in{number}"].model_copy(update={"display": number})
    for name in list(outputs)[1:]:
        outputs[name] = outputs[name].model_copy(update={"kind": "reward", "reward_ms": 1})
    encoders = {"wheel": Encoder(counts_per_turn=1024)}
    analogue = {f"level{n}": Analogue(channel=n) for n in range(wire.ANALOGUE_INPUTS)}
    parts = {"inputs": inputs, "outputs": outputs, "encoders": encoders, "analogue": analogue}
    return rig.model_copy(update=parts)


def heaviest_table(rig: Rig, inputs: list[str], on_both_edges: bool) -> Table:
    """Two states, in which `out0` is off and on. An edge on any of `inputs` leads to the other.

    Each has all the transitions, pulses and actions that a state may have, and begins again at its
    timeout. The way out comes last: those before it match, and are then refused by their guards.
    """
    others = list(rig.outputs)[1:]
    pulsed, trained = others[:-_TRAINS], others[-_TRAINS:]
    refused = if_pressed(*rig.inputs, to=END, when=_TIMERS[:-1], unless=_TIMERS[-1])

    def state(name: str, other: str, is_on: bool) -> State:
        leave = on_release if is_on and on_both_edges else on_press
        ways = [after(_TIMEOUT_MS, to=name), leave(*inputs, to=other, when=_TIMERS)]
        panels = list(rig.panels)
        return State(
            name,
            [refused] * (wire.MAX_STATE_TRANSITIONS - len(ways)) + ways,
            display=dict.fromkeys(panels, 1 + is_on),
            flicker=Flicker(panels, 1, 1) if panels else None,
            hold=["out0"] if is_on else [],
            pulses={line: 1 + at % wire.MAX_STATE_PULSES for at, line in enumerate(pulsed)},
            trains=dict.fromkeys(trained, Train(1000 / _TIMEOUT_MS, 2, 100_000)),
            start=dict.fromkeys(_TIMERS[: wire.MAX_STATE_ACTIONS - _TRAINS], _TIMER_MS),
        )

    return Table([state("off", "on", False), state("on", "off", True)])


def find_stamp_errors(bench: Bench, changes: list[Change], events: list[Event]) -> list[float]:
    """How far each edge on an input or an output is from the nearest stamp of its kind."""
    stamps_us = defaultdict(list)
    for event in events:
        stamps_us[event.name, event.kind].append(event.board_us)
    errors = []
    for time_us, group, name, value in changes:
        if kinds := _EDGE_KINDS.get(group):
            at_us, stamps = bench.board_time_us(time_us), stamps_us[name, kinds[value]]
            place = bisect(stamps, at_us)
            near = stamps[max(0, place - 1) : place + 1]
            errors.append(min((abs(stamp - at_us) for stamp in near), default=math.inf))
    return errors


class _Bout:
    """One short session of the heaviest table."""

    def __init__(
        self, bench: Bench, inputs: list[str], bouncing: bool, chattering: str | None = None
    ) -> None:
        self._bench, rig = bench, _loaded_rig(bench.rig, bouncing)
        self._chattering = chattering
        self._unlogged = {"in1" if bouncing else None, chattering}  # not every edge of theirs is
        self._driver = Driver(bench, rig)
        self._driver.start(1_000_000, Start(timers_ms=dict.fromkeys(_TIMERS, _TIMER_MS)))
        self._first_change = len(bench.wires.trace)
        self._driver.board.queue(1, heaviest_table(rig, inputs, on_both_edges=bouncing))
        self._driver.run_until(lambda: len(self.edges_us("out1")) > 2, 2000)
        self._timeout_us = self.edges_us("out1")[2]  # its pulse begins with the state

    def edges_us(self, name: str) -> list[float]:
        changes = self._bench.wires.trace[self._first_change :]
        return [c.time_us for c in changes if c.name == name and c.group != "display"]

    def next_timeout_us(self) -> float:
        """The time of a timeout that is yet to come."""
        while self._timeout_us < self._bench.now_us() + _BOUNCE_US:
            self._timeout_us += _TIMEOUT_MS * 1000
        return self._timeout_us

    def finish(self, at_us: float) -> list[float]:
        """Stop after a time. Returns the errors in the stamps."""
        driver = self._driver
        driver.run((at_us - self._bench.now_us()) / 1000)
        driver.stop()
        aside = {event.name for event in driver.find("input_set_aside")} - {self._chattering}
        if aside or [halt.name for halt in driver.find("halted")] != ["stop"]:
            raise DadtaError("The board could not keep up with the heaviest table.")
        changes = self._bench.wires.trace[self._first_change :]
        clean = [change for change in changes if change.name not in self._unlogged]
        return find_stamp_errors(self._bench, clean, driver.events)


def _press_on_timeouts(
    bench: Bench, rng: random.Random, chattering: str | None = None
) -> tuple[list[float], list[float]]:
    bout = _Bout(bench, ["in0"], bouncing=True, chattering=chattering)
    timeout_us = bout.next_timeout_us()
    if chattering:
        bench.chatter(chattering, timeout_us, _CHATTER_LEAD_MS + _BOUT_EDGES * _TIMEOUT_MS)
        timeout_us += _CHATTER_LEAD_MS * 1000
    for edge in range(_BOUT_EDGES):
        at_us, down = timeout_us + rng.uniform(*_AROUND_TIMEOUT_US), edge % 2 == 0
        bench.set_input("in0", down, at_us)
        first_us = at_us - rng.uniform(0, _BOUNCE_US)
        for bounce in range(_BOUNCES):
            level = down == (bounce % 2 == 0)
            bench.set_input("in1", level, first_us + bounce * _BOUNCE_US / _BOUNCES)
        timeout_us += _TIMEOUT_MS * 1000
    errors = bout.finish(timeout_us)
    pairs = zip(bout.edges_us("in0"), bout.edges_us("out0"), strict=True)
    return [effect - cause for cause, effect in pairs], errors


def _press_in_bursts(
    bench: Bench, rng: random.Random, bursts: int
) -> tuple[list[float], list[float]]:
    inputs = list(bench.rig.inputs)[:_BURST_INPUTS]
    bout = _Bout(bench, inputs, bouncing=False)
    starts_us, timeout_us = [], bout.next_timeout_us()
    for _ in range(bursts):
        starts_us.append(timeout_us + rng.uniform(-1000, 1000))
        for place, name in enumerate(inputs):
            bench.press(name, starts_us[-1] + place * _BURST_GAP_US, hold_ms=3)
        timeout_us += 3 * _TIMEOUT_MS * 1000
    errors = bout.finish(timeout_us)
    lasts_us = bout.edges_us("out0")[_BURST_INPUTS - 1 :: _BURST_INPUTS]
    return [last - start for start, last in zip(starts_us, lasts_us, strict=True)], errors


def time_heavy(bench: Bench, edges: int = 120, seed: int = 0) -> Heavy:
    """`bench` has the harness rig's names, no harness and no input down, and was not reset."""
    rng = random.Random(seed)
    bursts, errors = _press_in_bursts(bench, rng, max(2, min(10, edges // 12)))
    latencies: list[float] = []
    for _ in range(max(1, edges // _BOUT_EDGES)):
        more_latencies, more_errors = _press_on_timeouts(bench, rng)
        latencies, errors = latencies + more_latencies, errors + more_errors
    return Heavy(latencies, bursts, errors)


def time_heavy_beside_chatter(bench: Bench, seed: int = 0) -> list[float]:
    """The latencies of the heaviest table while a third line is set aside for its chatter."""
    return _press_on_timeouts(bench, random.Random(seed), chattering="in2")[0]
