"""An encoder and a frequency meter, at the pins of an emulated Pico."""

import math

from rp2040py.gpio_pin import GPIOPin, GPIOPinState

from dadta.simulation.boards.pico_chip import PicoChip
from dadta.simulation.boards.wires import Wires

_FORWARD = ((False, False), (True, False), (True, True), (False, True))  # A leads B
_LONGEST_PERIOD_US = 55_000
_SHORTEST_SILENCE_US = 500


class Quadrature:
    """A rotary encoder's two lines."""

    def __init__(self, chip: PicoChip, first_pin: int) -> None:
        self._chip, self._pins = chip, chip.mcu.gpio[first_pin : first_pin + 2]
        self._count = 0
        self._step(0)

    def turn(self, start_us: float, end_us: float, counts: int) -> None:
        """Make one edge for each count, evenly, with the last at the end."""
        step, gap_us = (1 if counts > 0 else -1), (end_us - start_us) / abs(counts)

        def edge(number: int) -> None:
            self._step(step)
            if number < abs(counts):
                self._chip.at(start_us + gap_us * (number + 1), lambda: edge(number + 1))

        self._chip.at(start_us + gap_us, lambda: edge(1))

    def _step(self, step: int) -> None:
        self._count += step
        for pin, level in zip(self._pins, _FORWARD[self._count % 4], strict=True):
            pin.set_input_value(level)


class WaveMeter:
    """Tells from a pin's edges whether it carries a wave, and with what frequency and duty.

    A wave has ended once the pin has been low for longer than its period allows.
    """

    def __init__(self, chip: PicoChip, pin: GPIOPin, wires: Wires, name: str) -> None:
        self._chip, self._pin, self._wires, self._name = chip, pin, wires, name
        self._silence = chip.mcu.clock.create_alarm(self._end)
        self._high = False
        self._rise_us: float | None = None  # the last, while there is a wave
        self._fall_us = 0.0
        self._period: tuple[float, float, float] | None = None  # the last: start, length, time high
        self._told: tuple[float, float] | None = None
        pin.add_listener(lambda *_: self.look())

    def look(self) -> None:
        """Read the pin. Call this after a reset, of which the emulator tells no listener."""
        now_us, was_high = self._chip.now_us, self._high
        self._high = self._pin.value == GPIOPinState.HIGH
        if self._high and not was_high:
            self._silence.cancel()
            if self._rise_us is None:
                self._wires.see_pwm(now_us, self._name, True)
            else:
                self._measure(self._rise_us, now_us - self._rise_us, self._fall_us - self._rise_us)
            self._rise_us = now_us
        elif was_high and not self._high:
            self._fall_us = now_us
            period_us = self._period[1] if self._period else _LONGEST_PERIOD_US
            longest_us = max(period_us, now_us - (self._rise_us or 0), _SHORTEST_SILENCE_US)
            self._silence.schedule(1500 * min(longest_us, _LONGEST_PERIOD_US))

    def _measure(self, start_us: float, length_us: float, high_us: float) -> None:
        """A wave is believed once two periods agree."""

        def is_like(other: tuple[float, ...] | None) -> bool:
            pairs = zip((length_us, high_us), other or (0, 0), strict=True)
            return all(
                math.isclose(ours, theirs, abs_tol=length_us / 200) for ours, theirs in pairs
            )

        before, self._period = self._period, (start_us, length_us, high_us)
        if before and is_like(before[1:]) and not is_like(self._told):
            self._told = length_us, high_us
            self._wires.see_wave(before[0], self._name, 1e6 / length_us, high_us / length_us)

    def _end(self) -> None:
        self._rise_us = self._period = self._told = None
        self._wires.see_pwm(self._fall_us, self._name, False)
