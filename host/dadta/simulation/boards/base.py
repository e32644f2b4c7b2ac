"""What every simulated board offers: a serial line, inputs to press, wires to watch, faults."""

import random
import time
from abc import ABC, abstractmethod
from typing import Literal, Self, get_args

from dadta.board.designs import design
from dadta.board.line import HostClocks
from dadta.board.parts import FULL_SCALE_LEVEL
from dadta.board.rig import Rig
from dadta.errors import DadtaError, choices
from dadta.simulation.boards.wires import Wires

Fault = Literal[
    "reset",
    "interrupt",  # an exception in an interrupt
    "allocation",  # an interrupt that allocates
    "main",  # an exception in the main loop
    "hung main loop",
    "hung interrupt",
    "overrun",  # virtual: the next scan is lost; emulated: interrupts are held off for 5 ms
]
Disturbance = Literal["flip output", "stick output", "flip display"]

HOST_BUFFER_BYTES = 4096  # what a serial driver holds for a program that is not reading


class Bench(ABC):
    """A simulated board with its wiring. It is also the host's `Line` to that board."""

    kind: str

    def __init__(self, rig: Rig, *, harness: bool, keep_trace: bool) -> None:
        self.rig = rig
        self.wires = Wires(rig, keep_trace)
        board = design(rig.board)
        # Output line, input line, and whether the level is inverted between them
        pairs = board.harness if harness else []
        self.jumpers = [[*pair, int(board.harness_inverts)] for pair in pairs]
        self.idle_levels = rig.active_low_mask
        self.last_press: tuple[int, str] | None = None  # when it was asked for, and on what
        self._steady_shift_us = self._calendar_shift_us = 0

    def set_input(self, name: str, down: bool, at_us: float | None = None) -> None:
        """Press or release an input. For a threshold, take its analogue input well past it."""
        item, at_us = self.rig.input(name), self.now_us() if at_us is None else at_us
        if item.analogue is None:
            self._schedule(at_us, item.line, int(down != (item.active == "low")))
            return
        low, high = self.rig.threshold(name)
        level = (high + FULL_SCALE_LEVEL) // 2 if down == (item.below is None) else low // 2
        self._schedule_analogue(at_us, self.rig.analogue[item.analogue].channel, level)

    def set_analogue(self, name: str, value: float, at_us: float | None = None) -> None:
        """Give an analogue input a value, in its unit. It starts at 0 V."""
        analogue = self.rig.analogue_input(name)
        level = min(max(0, round(analogue.level_of(value))), FULL_SCALE_LEVEL)
        self._schedule_analogue(self.now_us() if at_us is None else at_us, analogue.channel, level)

    def turn(
        self, name: str, degrees: float, at_us: float | None = None, length_ms: float = 100
    ) -> None:
        """Turn an encoder steadily. Positive is the way in which A leads B."""
        at_us = self.now_us() if at_us is None else at_us
        if counts := round(degrees / 360 * self.rig.encoder(name).counts_per_turn):
            self._schedule_turn(at_us, at_us + max(2, length_ms * 1000), counts)

    def press(self, name: str, at_us: float | None = None, hold_ms: float = 50) -> None:
        """Press an input and release it, now or at a time on the clock of `now_us`."""
        if hold_ms < 0:
            raise DadtaError(f"A press of {hold_ms} ms would end before it began. Give a length.")
        at_us = self.now_us() if at_us is None else at_us
        self._check_not_over(f"The press on {name}", at_us + hold_ms * 1000)
        self.set_input(name, True, at_us)
        self.set_input(name, False, at_us + hold_ms * 1000)
        self.last_press = self.now_us(), name

    def _check_not_over(self, what: str, end_us: float) -> None:  # noqa: B027 - for lockstep alone
        """Refuse what lies wholly in the past, since the board would never see it."""

    def chatter(
        self,
        name: str,
        at_us: float,
        length_ms: float,
        gap_us: tuple[float, float] = (30, 40),
        seed: int = 0,
    ) -> int:
        """Toggle an input at random gaps, and leave it released. Returns the number of edges."""
        rng, end_us, edges = random.Random(seed), at_us + length_ms * 1000, 0
        self._check_not_over(f"The chatter on {name}", end_us)
        while at_us < end_us or edges % 2:
            self.set_input(name, edges % 2 == 0, at_us)
            at_us, edges = at_us + rng.uniform(*gap_us), edges + 1
        return edges

    def flip_output(self, name: str) -> None:
        """Change an output's bit in its chip, as noise would."""
        self._disturb("flip output", self._switched_line(name))

    def stick_output(self, name: str) -> None:
        """Hold an output's line high from now on, as a broken chip would."""
        self._disturb("stick output", self._switched_line(name))

    def flip_display(self, panel: str) -> None:
        """Change the lowest bit of a display's pattern in its chip, as noise would."""
        if (display := self.rig.input(panel).display) is None:
            raise DadtaError(f"{panel} has no display. {choices(panel, self.rig.panels)}")
        self._disturb("flip display", 4 * display)

    def _switched_line(self, name: str) -> int:
        if (output := self.rig.output(name)).pwm is not None:
            raise DadtaError(f"{name} is a PWM output, and has no chip to disturb.")
        return output.line

    @abstractmethod
    def _disturb(self, how: Disturbance, bit: int) -> None: ...

    @abstractmethod
    def _schedule(self, at_us: float, line: int, level: int) -> None: ...

    @abstractmethod
    def _schedule_analogue(self, at_us: float, channel: int, level: int) -> None: ...

    @abstractmethod
    def _schedule_turn(self, start_us: float, end_us: float, counts: int) -> None: ...

    def inject(self, fault: Fault) -> None:
        """Make the board fail in some way, as soon as time passes."""
        if fault not in get_args(Fault):
            raise DadtaError(f"There is no fault {fault!r}. {choices(fault, get_args(Fault))}")
        self._inject(fault)

    @abstractmethod
    def _inject(self, fault: Fault) -> None: ...

    def keep_collecting_garbage(self) -> None:  # noqa: B027 - it takes no time unless emulated
        """Load the board's main loop with a garbage collection every 25 ms."""

    def host_clocks(self) -> HostClocks:
        """What the host's clocks read. `now_us` is the true time, which no fault changes."""
        now_us = self.now_us()
        return HostClocks(now_us + self._steady_shift_us, now_us + self._calendar_shift_us)

    def step_host_clocks(self, steady_us: int = 0, calendar_us: int = 0) -> None:
        """Move the host's steady clock, its calendar clock or both, forward or back.

        Moving both forward alike is what the host sees of a board whose clock stood still.
        """
        self._steady_shift_us += steady_us
        self._calendar_shift_us += calendar_us

    def suspend_host(self, until_us: int) -> None:
        """Let time pass as for a sleeping laptop: it reads nothing, and its steady clock stops."""
        began_us = self.now_us()
        self.sleep(until_us)
        self.step_host_clocks(steady_us=began_us - self.now_us())

    def board_time_us(self, at_us: float) -> float:
        """What the board's clock reads at a true time, if the board has not been reset."""
        return at_us

    @abstractmethod
    def sleep(self, until_us: int) -> None:
        """Let time pass with the host not reading."""

    @abstractmethod
    def now_us(self) -> int: ...

    @abstractmethod
    def read(self) -> bytes: ...

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def wait(self, until_us: int) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class LockstepBench(Bench):
    """A bench on a simulated clock, which moves only while the host waits."""

    def __init__(self, rig: Rig, *, harness: bool, keep_trace: bool, speed: float | None) -> None:
        """`speed` holds the clock to that many times real time; None lets it run free."""
        super().__init__(rig, harness=harness, keep_trace=keep_trace)
        self._to_board = bytearray()
        self._to_host = bytearray()
        self._speed = speed
        self._wall_origin_s: float | None = None
        self._unplugged_until_us: int | None = None

    @abstractmethod
    def _step(self, until_us: int) -> None:
        """Move the clock on, to `until_us` at the furthest unless bytes are in flight."""

    def _check_not_over(self, what: str, end_us: float) -> None:
        if end_us < self.now_us():
            raise DadtaError(
                f"{what} would end at {end_us:.0f} µs, and the bench is already at "
                f"{self.now_us()} µs. Give at_us as bench.now_us() plus a delay in microseconds."
            )

    def pull_cable(self, until_us: int) -> None:
        """Unplug a board that runs on USB power, while its loads keep a supply of their own.

        Its pull-ups are taken to go to its own rail. It comes back as after any reset.
        """
        self._unplugged_until_us = until_us
        self._to_board.clear()
        self._to_host.clear()
        self.wires.see_supply(self.now_us(), present=False)
        self.inject("reset")

    def read(self) -> bytes:
        data = bytes(self._to_host)
        self._to_host.clear()
        return data

    def write(self, data: bytes) -> None:
        if self._unplugged_until_us is None:
            self._to_board += data

    def wait(self, until_us: int) -> None:
        while self.now_us() < until_us and not self._to_host:
            self._paced_step(until_us)

    def sleep(self, until_us: int) -> None:
        while self.now_us() < until_us:
            self._paced_step(until_us)

    def _paced_step(self, until_us: int) -> None:
        if self._unplugged_until_us is None:
            self._step(until_us)
        else:
            self._step(min(until_us, self._unplugged_until_us))
            self._to_host.clear()
            if self.now_us() >= self._unplugged_until_us:
                self._unplugged_until_us = None
                self.wires.see_supply(self.now_us(), present=True)
        if self._speed is not None:
            simulated_s = self.now_us() / 1e6 / self._speed
            if self._wall_origin_s is None:
                self._wall_origin_s = time.perf_counter() - simulated_s
            time.sleep(max(0, self._wall_origin_s + simulated_s - time.perf_counter()))
