"""A rig: the names, polarities and limits of what is wired to a board."""

import re
import struct
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dadta.board.designs import design, design_names
from dadta.board.parts import DAY_MS, Analogue, Encoder, Input, Monitor, Output
from dadta.dosing import microlitres_in
from dadta.errors import DadtaError, choices
from dadta.files import check_readable, check_version, read_toml
from dadta.settings import Settings, check
from dadta_firmware import wire

__all__ = ["Input", "Output", "Rig", "default_rig", "harness_rig", "load_rig"]

RIG_VERSION = 1
_PICTURE_BYTES = 20_000_000
_MOST_EVENTS_PER_S = 1500  # of those that come whatever the subject does
_MOST_EVENTS_HELD = 3000  # of them, while the host is silent


def _level_never_seen(board: object, line: int) -> str:
    """A line with nothing on it is pulled high, and one that the board lacks reads low."""
    return "low" if board in design_names() and line < design(str(board)).inputs else "high"


class Rig(Settings):
    """A whole rig file. docs/rig.md describes it."""

    version: Literal[1] = 1
    board: str = "pico"
    silence_ms: int = Field(1000, ge=300, le=60_000)  # from the host, before outputs go safe
    inputs: dict[str, Input] = Field(default_factory=dict)
    outputs: dict[str, Output] = Field(default_factory=dict)
    monitor: Monitor | None = None
    encoders: dict[str, Encoder] = Field(default_factory=dict, max_length=1)
    analogue: dict[str, Analogue] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _check_places(cls, values: Any) -> Any:
        """In TOML, a setting that is typed below a heading belongs to that heading."""
        for part in ("inputs", "outputs") if isinstance(values, dict) else ():
            items = values.get(part)
            for name in ("version", "board", "silence_ms") if isinstance(items, dict) else ():
                if isinstance(items.get(name), str | int | float):
                    raise ValueError(f"{name} is under [{part}]; move it to the top of the file")
        return values

    @model_validator(mode="before")
    @classmethod
    def _number_unwired(cls, values: Any) -> Any:
        """A threshold, or a panel with no switch, takes the number of a line that is not used."""
        if not isinstance(values, dict) or not isinstance(values.get("inputs"), dict):
            return values
        inputs = dict(values["inputs"])
        taken = [
            i.get("line") if isinstance(i, dict) else getattr(i, "line", 0) for i in inputs.values()
        ]
        free = [line for line in range(wire.INPUTS) if line not in taken]
        for name, item in inputs.items():
            if isinstance(item, dict) and "line" not in item and {"analogue", "display"} & {*item}:
                if not free:
                    raise ValueError(f"{name} is one more than {wire.INPUTS} inputs; leave one out")
                line = free.pop()
                if "analogue" in item:
                    inputs[name] = {"line": line, "active": "high", "debounce_ms": 0, **item}
                else:
                    active = _level_never_seen(values.get("board", "pico"), line)
                    inputs[name] = {**item, "line": line, "active": active, "touch_only": True}
        return {**values, "inputs": inputs}

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        if self.board not in design_names():
            remedy = choices(self.board, design_names()).removesuffix(".")
            raise ValueError(f"there is no board {self.board!r}. {remedy}")
        for name in [*self.inputs, *self.outputs, *self.encoders, *self.analogue]:
            if not re.fullmatch(r"\w{1,40}", name):
                raise ValueError(f"the name {name!r} must be 1 to 40 letters, digits or _")
        board = design(self.board)
        displays = {name: i.display for name, i in self.inputs.items() if i.display is not None}
        wired = {
            name: i.line for name, i in self.inputs.items() if not (i.analogue or i.touch_only)
        }
        self._check_unique("input line", wired, board.inputs)
        self._check_unique("input line", {n: i.line for n, i in self.inputs.items()}, wire.INPUTS)
        switched = {name: o.line for name, o in self.outputs.items() if o.pwm is None}
        self._check_unique("output line", switched, board.outputs)
        waves = {name: o.pwm for name, o in self.outputs.items() if o.pwm is not None}
        self._check_unique("PWM output", waves, wire.PWM_OUTPUTS)
        channels = {name: item.channel for name, item in self.analogue.items()}
        self._check_unique("analogue channel", channels, wire.ANALOGUE_INPUTS)
        self._check_unique("display", displays, wire.DISPLAYS)
        for name, item in self.inputs.items():
            if item.touch_only and not (self.takes_touches and name in displays):
                raise ValueError(
                    f"{name} has no switch; give it a `line`, or a `display` and put "
                    "touch = true under [monitor]"
                )
        if monitor := self.monitor:
            if monitor.photodiode not in (None, *self.inputs):
                raise ValueError(
                    f"the monitor's photodiode, {monitor.photodiode!r}, is not an input"
                )
            if max(displays.values(), default=0) >= monitor.rows * monitor.columns:
                raise ValueError("a display lies beyond the monitor's rows and columns")
        return self

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        for name in [*self.encoders, *self.analogue]:
            if [*self.inputs, *self.outputs, *self.encoders, *self.analogue].count(name) > 1:
                raise ValueError(f"two things are called {name}; rename one")
        thresholds = {n: item for n, item in self.inputs.items() if item.analogue is not None}
        if len(thresholds) > wire.THRESHOLDS:
            raise ValueError(f"the board takes {wire.THRESHOLDS} thresholds; leave some out")
        for name, item in thresholds.items():
            if (analogue := self.analogue.get(str(item.analogue))) is None:
                raise ValueError(f"{name} follows {item.analogue!r}, which is not under [analogue]")
            for value in self._threshold_values(item):
                if problem := analogue.range_problem(value):
                    raise ValueError(f"{name} would never change: for {item.analogue}, {problem}")
        rate_hz = sum(item.rate_hz for item in self.encoders.values()) + 0.0
        rate_hz += sum(item.rate_hz for item in self.analogue.values())
        rate_hz += sum(2 * (output.rate_hz or 0) for output in self.outputs.values())
        if rate_hz > (most := min(_MOST_EVENTS_PER_S, _MOST_EVENTS_HELD * 1000 / self.silence_ms)):
            remedy = "lower a rate_hz" + (" or silence_ms" if most < _MOST_EVENTS_PER_S else "")
            raise ValueError(
                f"the sensors and triggers make {rate_hz:g} events a second, and the board "
                f"takes {most:.0f}; {remedy}"
            )
        return self

    @staticmethod
    def _threshold_values(item: Input) -> tuple[float, float]:
        if item.below is not None:
            return item.below, item.below + item.hysteresis
        return (item.above or 0) - item.hysteresis, item.above or 0

    def threshold(self, name: str) -> tuple[int, int]:
        """The converter's levels, low and high, at which an input with a threshold changes."""
        item = self.inputs[name]
        analogue = self.analogue[str(item.analogue)]
        low, high = (round(analogue.level_of(value)) for value in self._threshold_values(item))
        return (min(low, high - 1), high) if item.below is None else (low, max(high, low + 1))

    def _check_unique(self, what: str, numbers: Mapping[str, int], count: int) -> None:
        owners: dict[int, str] = {}
        for name, number in numbers.items():
            if number >= count:
                raise ValueError(
                    f"{name} is on {what} {number}, but a {self.board} has 0 to {count - 1}"
                )
            if owners.setdefault(number, name) != name:
                raise ValueError(f"{owners[number]} and {name} are both on {what} {number}")

    @property
    def panels(self) -> dict[str, int]:
        """The inputs that have a display, and its number."""
        return {name: i.display for name, i in self.inputs.items() if i.display is not None}

    @property
    def takes_touches(self) -> bool:
        """Whether a touch on the monitor's page presses a panel."""
        return bool(self.monitor and self.monitor.touch)

    def outputs_of(self, kind: str) -> list[str]:
        return [name for name, output in self.outputs.items() if output.kind == kind]

    def input(self, name: str) -> Input:
        if name not in self.inputs:
            raise DadtaError(f"The rig has no input {name!r}. {choices(name, self.inputs)}")
        return self.inputs[name]

    def output(self, name: str) -> Output:
        if name not in self.outputs:
            raise DadtaError(f"The rig has no output {name!r}. {choices(name, self.outputs)}")
        return self.outputs[name]

    def encoder(self, name: str) -> Encoder:
        if name not in self.encoders:
            raise DadtaError(f"The rig has no encoder {name!r}. {choices(name, self.encoders)}")
        return self.encoders[name]

    def analogue_input(self, name: str) -> Analogue:
        if name not in self.analogue:
            remedy = choices(name, self.analogue)
            raise DadtaError(f"The rig has no analogue input {name!r}. {remedy}")
        return self.analogue[name]

    def reward(self, name: str | None = None, volume_ul: float | None = None) -> tuple[str, int]:
        """A reward output, by default the first, and the milliseconds of one reward from it.

        That is of the rig's size, unless a volume is given.
        """
        names = self.outputs_of("reward")
        if not names:
            raise DadtaError('The rig has no feeder or valve. Give an output kind = "reward".')
        name = name or names[0]
        reward_ms = self.output(name).reward_ms
        if reward_ms is None:
            raise DadtaError(f"{name} is not a reward output. {choices(name, names)}")
        return name, reward_ms if volume_ul is None else self._length_for(name, volume_ul)

    def _length_for(self, name: str, volume_ul: float) -> int:
        curve = self.outputs[name].curve
        if (factor := microlitres_in(curve.unit)) is None:
            raise DadtaError(f"{name} is not calibrated in µl. Run `dadta calibrate` on it.")
        if (length_ms := curve.length_for(volume_ul / factor)) is None:
            ends = dict.fromkeys(f"{factor * curve.points[at][1]:g}" for at in (0, -1))
            raise DadtaError(
                f"{volume_ul:g} µl is asked of {name}, which was measured only at "
                f"{' to '.join(ends)} µl. Run `dadta calibrate` with --lengths on both sides of it."
            )
        return length_ms

    def input_mask(self, names: Iterable[str]) -> int:
        return sum({1 << self.input(name).line for name in names})

    def output_mask(self, names: Iterable[str]) -> int:
        return sum({1 << self.output(name).line for name in names})

    def check_pulse(self, name: str, length_ms: int) -> None:
        longest_ms = self.output(name).max_on_ms or DAY_MS
        if not isinstance(length_ms, int) or not 1 <= length_ms <= longest_ms:
            raise DadtaError(
                f"A pulse of {length_ms} ms on {name} is not allowed. "
                f"Give a whole number of milliseconds from 1 to {longest_ms}."
            )

    @property
    def active_low_mask(self) -> int:
        return self.input_mask(name for name, i in self.inputs.items() if i.active == "low")

    @property
    def safe_high_mask(self) -> int:
        return self.output_mask(name for name, o in self.outputs.items() if o.safe == "high")

    def start_payload(self, rewards_left: int) -> bytes:
        """The fixed part of START. `starting.py` adds its records."""
        switched = {name: output for name, output in self.outputs.items() if output.pwm is None}
        debounce_us = [0] * wire.INPUTS
        for item in self.inputs.values():
            debounce_us[item.line] = round(item.debounce_ms * 1000)
        max_on_ms = [0] * wire.OUTPUTS
        for output in switched.values():
            max_on_ms[output.line] = output.max_on_ms or 0
        return struct.pack(
            wire.START_LAYOUT,
            self.silence_ms,
            max(0, min(rewards_left, wire.MASK)),
            self.input_mask(self.inputs),
            self.active_low_mask,
            self.output_mask(switched),
            self.safe_high_mask,
            self.output_mask(self.outputs_of("reward")),
            *debounce_us,
            *max_on_ms,
        )


def load_rig(path: Path) -> Rig:
    values = read_toml(path)
    check_version(path, "rig file", values.get("version"), RIG_VERSION)
    rig = check(Rig, values, path)
    if rig.monitor is None:
        return rig
    pictures = {
        number: path.parent.resolve() / file for number, file in rig.monitor.pictures.items()
    }
    for file in pictures.values():
        check_readable(file, _PICTURE_BYTES)
        if file.suffix.lower() not in (".png", ".jpg", ".jpeg", ".gif", ".webp"):
            raise DadtaError(f"{file} is not a picture. Give a PNG, JPEG, GIF or WebP file.")
    return rig.model_copy(update={"monitor": rig.monitor.model_copy(update={"pictures": pictures})})


def default_rig(board: str = "pico") -> Rig:
    return load_rig(design(board).folder / "rig.toml")


def harness_rig(board: str = "pico") -> Rig:
    """The rig of a board that wears its loop-back harness: `outN` presses `inN`."""
    chosen = design(board)
    active: Literal["low", "high"] = "low" if chosen.harness_inverts else "high"
    return Rig(
        board=board,
        inputs={
            f"in{line}": Input(line=line, active=active, debounce_ms=0)
            for line in range(chosen.inputs)
        },
        outputs={f"out{line}": Output(line=line, max_on_ms=2000) for line in range(chosen.outputs)},
    )
