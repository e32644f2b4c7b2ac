"""What is on a simulated board's wires, as the bench saw it and not as the firmware tells it."""

import io
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from dadta.board.rig import Rig
from dadta.errors import DadtaError, choices, require_extra
from dadta.files import write_new
from dadta_firmware import wire

_GROUPS = ("input", "output", "display", "probe")


class Change(NamedTuple):
    """One wire's new level."""

    time_us: float
    group: str  # "input", "output", "display" or "probe"
    name: str  # a display is named after its panel
    value: int  # 1 for pressed or on, whatever the polarity; a display's pattern


class Wave(NamedTuple):
    """What a PWM output carries, from some time on."""

    start_us: float
    frequency_hz: float
    duty: float  # the share of each period for which it is high


class _OutputsOn(set[str]):
    """A set that refuses a misspelt name, or a test that an output is off would pass on it."""

    def __init__(self, names: Iterable[str], rig: Rig) -> None:
        super().__init__(names)
        self._rig = rig

    def __contains__(self, name: object) -> bool:
        self._rig.output(str(name))
        return super().__contains__(name)

    def __repr__(self) -> str:
        return repr(set(self))


class _PulseCounts(Counter[str]):
    """Counts that refuse a misspelt name, for the same reason."""

    rig: Rig | None = None  # a copy has none

    def __missing__(self, name: str) -> int:
        if self.rig is not None:
            self.rig.output(name)
        return 0


class Wires:
    """What is on a simulated board's wires, and what has been."""

    def __init__(self, rig: Rig, keep_trace: bool = True) -> None:
        self.trace: list[Change] = []
        self.pulse_counts = _PulseCounts()  # times each output came on
        self.pulse_counts.rig = rig
        self.output_levels: int | None = None  # electrical; None while the board drives nothing
        self.listeners: list[Callable[[list[Change]], None]] = []  # given simultaneous changes
        self.power: list[tuple[float, bool]] = []  # each time that the loads' cut-off was worked
        self._has_supply = True  # the board's own, to which the pull-ups go
        self._rig = rig
        self._keep_trace = keep_trace
        self._active_low = rig.active_low_mask
        self._safe_high = rig.safe_high_mask
        self._panels = rig.panels
        self._display_bits = 0
        self._switched = {name: o.line for name, o in rig.outputs.items() if o.pwm is None}
        self._waves: dict[str, list[Wave]] = {}
        self._values: dict[tuple[str, str], int] = {}

    def _showing(self, wanted: str) -> dict[str, int]:
        return {name: v for (group, name), v in self._values.items() if group == wanted and v}

    @property
    def outputs_on(self) -> set[str]:
        """The names of the outputs that are on now."""
        return _OutputsOn(self._showing("output"), self._rig)

    @property
    def loads_powered(self) -> bool:
        """Whether the cut-off passes the loads' supply. If not, no load can be on."""
        return bool(self.power) and self.power[-1][1]

    @property
    def display(self) -> dict[str, int]:
        """The panels that are lit, and their patterns."""
        return self._showing("display")

    def times_us(self, group: str, name: str, value: int = 1) -> list[float]:
        """When a wire took a value. A wrong name is refused, so that it cannot pass for never."""
        if group == "input":
            self._rig.input(name)
        elif group == "output":
            self._rig.output(name)
        elif group == "display" and name not in self._panels:
            raise DadtaError(f"The rig has no panel {name!r}. {choices(name, self._panels)}")
        elif group not in _GROUPS:
            raise DadtaError(f"There is no group of wires {group!r}. {choices(group, _GROUPS)}")
        return [change.time_us for change in self.trace if change[1:] == (group, name, value)]

    def pulses(self, output: str) -> list[tuple[float, float]]:
        """When each finished pulse began, and its length, in microseconds."""
        starts, ends = self.times_us("output", output), self.times_us("output", output, 0)
        return [(start, end - start) for start, end in zip(starts, ends, strict=False)]

    def waves(self, output: str) -> list[Wave]:
        """Each wave that a PWM output has begun. `pulses` says for how long it was on."""
        if self._rig.output(output).pwm is None:
            raise DadtaError(f"{output} is not a PWM output, and has no waves. Use `pulses`.")
        return list(self._waves.get(output, ()))

    def see_wave(self, time_us: float, output: str, frequency_hz: float, duty: float) -> None:
        if self._keep_trace:
            self._waves.setdefault(output, []).append(Wave(time_us, frequency_hz, duty))

    def see_pwm(self, time_us: float, output: str, on: bool) -> None:
        self._see(time_us, "output", {output: int(on)})

    def see_inputs(self, time_us: float, levels: int) -> None:
        down = levels ^ self._active_low
        values = {name: down >> item.line & 1 for name, item in self._rig.inputs.items()}
        self._see(time_us, "input", values)

    def see_outputs(self, time_us: float, levels: int | None) -> None:
        """An output that is not driven rests at its safe level, held there by its resistor."""
        self.output_levels = levels
        on = 0 if levels is None else levels ^ self._safe_high
        on = on if self._has_supply else self._safe_high
        values = {name: on >> line & 1 for name, line in self._switched.items()}
        self._see(time_us, "output", values)

    def see_power(self, time_us: float, on: bool) -> None:
        if on != self.loads_powered:
            self.power.append((time_us, on))

    def see_supply(self, time_us: float, present: bool) -> None:
        """Without the board's supply every line is low, which turns on a load that is safe high."""
        self._has_supply = present
        self.see_outputs(time_us, None)

    def see_display(self, time_us: float, bits: int) -> None:
        moved, self._display_bits = bits ^ self._display_bits, bits
        shifts = [(name, 4 * n) for name, n in self._panels.items() if moved >> 4 * n & 15]
        self._see(time_us, "display", {name: bits >> shift & 15 for name, shift in shifts})

    def see_probe(self, time_us: float, name: str, level: int) -> None:
        self._see(time_us, "probe", {name: level})

    def _see(self, time_us: float, group: str, values: dict[str, int]) -> None:
        changes = []
        for name, value in values.items():
            if self._values.get((group, name), 0) != value:
                self._values[group, name] = value
                changes.append(Change(time_us, group, name, value))
                if group == "output" and value:
                    self.pulse_counts[name] += 1
        if self._keep_trace:
            self.trace += changes
        if changes:
            for listener in self.listeners:
                listener(changes)

    def write_vcd(self, path: Path) -> None:
        """Write the trace as a value change dump, for GTKWave or PulseView."""
        require_extra("bench", "vcd")
        from vcd import VCDWriter

        names = {
            "input": list(self._rig.inputs),
            "output": list(self._rig.outputs),
            "display": list(self._panels),
            "probe": sorted({change.name for change in self.trace if change.group == "probe"}),
        }
        pattern_bits = wire.PATTERNS.bit_length()
        with VCDWriter(text := io.StringIO(), "1 ns", date="") as writer:
            variables = {
                (group, name): writer.register_var(
                    group, name, "wire", size=pattern_bits if group == "display" else 1, init=0
                )
                for group in names
                for name in names[group]
            }
            for time_us, group, name, value in sorted(self.trace, key=lambda change: change[0]):
                writer.change(variables[group, name], round(time_us * 1000), value)
        write_new(path, text.getvalue(), replace=True)
