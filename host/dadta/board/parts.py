"""The parts of a rig: its inputs, outputs, encoder, analogue inputs and monitor."""

import itertools
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from dadta.dosing import Curve
from dadta.settings import Settings
from dadta_firmware import wire

DAY_MS = 86_400_000
FULL_SCALE_V, FULL_SCALE_LEVEL = 3.3, 4095  # of an analogue input
_SIZE_TOLERANCE = 0.02
_USUAL_PITCH_HZ, _USUAL_PWM_HZ = 2000, 5000


def _no_limit_as_none(value: object) -> object:
    return None if value == "unlimited" else value


def _not_seconds(value: object) -> object:
    if isinstance(value, float):
        raise ValueError("give whole milliseconds, with no decimal point; 0.05 s is 50")
    return value


def _whole_ticks(rate_hz: float) -> float:
    if not math.isclose(1000 / rate_hz, round(1000 / rate_hz), rel_tol=1e-6):
        raise ValueError("samples are whole milliseconds apart; give a rate such as 100 or 250")
    return rate_hz


Line = Annotated[int, Field(ge=0, strict=True)]
Milliseconds = Annotated[int, Field(ge=1, le=DAY_MS, strict=True), BeforeValidator(_not_seconds)]
_SampleRate = Annotated[float, Field(ge=1, le=1000), AfterValidator(_whole_ticks)]
_Point = tuple[Milliseconds, Annotated[float, Field(ge=0, le=1e9)]]


def train_problem(rate_hz: float, pulse_ms: int) -> str | None:
    """Why the board cannot give such pulses, or None if it can."""
    if not 0.001 <= rate_hz <= 500:
        return f"a rate of {rate_hz:g} Hz is not possible; give one from 0.001 to 500"
    if pulse_ms >= (period_ms := 1_000_000 // round(rate_hz * 1000)):
        return (
            f"pulses of {pulse_ms} ms would run together at {rate_hz:g} Hz; "
            f"make them {period_ms - 1} ms or shorter"
        )
    return None


class Input(Settings):
    """A switch or a logic line; or a threshold on an analogue input, which acts as one."""

    line: Line
    active: Literal["low", "high"] = "low"
    debounce_ms: float = Field(5, ge=0, le=1000)
    min_width_us: int = Field(0, ge=0, le=wire.MAX_WIDTH_US, strict=True)  # shorter is noise
    display: Line | None = None  # the display behind this panel
    touch_only: bool = False  # a panel with no switch; the rig gives it a spare line's number
    analogue: str | None = None
    above: float | None = None  # it is pressed from this level up
    below: float | None = None
    hysteresis: float = Field(0, ge=0)  # how far back the level must come to release it

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        levels = [level for level in (self.above, self.below) if level is not None]
        if len(levels) != (self.analogue is not None) or (self.hysteresis and not levels):
            raise ValueError("a threshold needs `analogue`, and either `above` or `below`")
        if levels and self.min_width_us:
            raise ValueError("min_width_us is for a wire; give a threshold some hysteresis instead")
        return self


class Output(Settings):
    """A switched line, a PWM output, or a trigger that pulses for the whole session."""

    line: Line
    kind: Literal["reward", "lamp", "tone", "marker", "sync", "trigger", "other"] = "other"
    safe: Literal["low", "high"] = "low"
    max_on_ms: Annotated[Milliseconds | None, BeforeValidator(_no_limit_as_none)]
    reward_ms: Milliseconds | None = None
    reward_size: float = Field(1, gt=0)  # what `reward_ms` delivers, in `reward_unit`
    reward_unit: str = Field("", max_length=20)
    calibration: tuple[_Point, ...] = Field((), max_length=wire.CURVE_SEGMENTS)
    rate_hz: float | None = None
    pulse_ms: Milliseconds | None = None
    pwm: Annotated[Line, Field(lt=wire.PWM_OUTPUTS)] | None = None
    pwm_hz: int | None = Field(None, ge=wire.LOWEST_PWM_HZ, le=wire.HIGHEST_PWM_HZ)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if values.get("kind") == "trigger":
            values = {"max_on_ms": values.get("pulse_ms", 1), **values}
        if (pwm := values.get("pwm")) is not None:
            values = {"line": wire.OUTPUTS + (pwm if isinstance(pwm, int) else 0), **values}
        return values

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.max_on_ms is None and self.kind != "lamp":
            raise ValueError("only a lamp may be unlimited; give max_on_ms in milliseconds")
        if (self.kind == "reward") != (self.reward_ms is not None):
            raise ValueError('kind = "reward" and reward_ms go together; give both or neither')
        for name, length_ms in (("reward_ms", self.reward_ms), ("pulse_ms", self.pulse_ms)):
            if length_ms and self.max_on_ms and length_ms > self.max_on_ms:
                raise ValueError(f"{name} is longer than max_on_ms; shorten it or raise the limit")
        return self

    @model_validator(mode="after")
    def _check_trigger(self) -> Self:
        if len({self.kind == "trigger", self.rate_hz is not None, self.pulse_ms is not None}) > 1:
            raise ValueError('kind = "trigger", rate_hz and pulse_ms go together; give all or none')
        if self.rate_hz is not None and (
            problem := train_problem(self.rate_hz, self.pulse_ms or 1)
        ):
            raise ValueError(problem)
        return self

    @model_validator(mode="after")
    def _check_pwm(self) -> Self:
        if self.pwm is None:
            if self.pwm_hz is not None:
                raise ValueError("pwm_hz is for a PWM output; give `pwm` in place of `line`")
        elif self.line != wire.OUTPUTS + self.pwm:
            raise ValueError("a PWM output has a pin of its own; leave out `line`")
        elif self.kind not in ("lamp", "tone", "other") or self.safe != "low":
            raise ValueError('a PWM output is a "lamp", a "tone" or "other", and is safe when low')
        return self

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        if not self.calibration:
            return self
        if self.reward_ms is None or not self.reward_unit:
            raise ValueError('a calibration needs kind = "reward" and a reward_unit, such as "µl"')
        pairs = itertools.pairwise(self.calibration)
        if any(first[0] >= second[0] or first[1] > second[1] for first, second in pairs):
            raise ValueError(
                "write a calibration's points as [milliseconds, amount], from the shortest; "
                "each point must be longer, and give no less"
            )
        size = self.curve.amount(self.reward_ms)
        if size <= 0:
            raise ValueError("by its calibration, reward_ms gives nothing; lengthen it")
        if "reward_size" not in self.model_fields_set:
            vars(self)["reward_size"] = round(size, 6)
        elif abs(self.reward_size / size - 1) > _SIZE_TOLERANCE:
            raise ValueError(
                f"by its calibration {self.reward_ms} ms give {size:.4g} {self.reward_unit}, "
                f"and reward_size is {self.reward_size:g}; correct that or leave it out"
            )
        return self

    @property
    def curve(self) -> Curve:
        """What a reward output gives for a time open."""
        return Curve.of(vars(self))

    @property
    def frequency_hz(self) -> int:
        """A PWM output's frequency, where a state sets no pitch."""
        return self.pwm_hz or (_USUAL_PITCH_HZ if self.kind == "tone" else _USUAL_PWM_HZ)


class Encoder(Settings):
    """A rotary encoder on a wheel."""

    counts_per_turn: int = Field(ge=4, le=1_000_000)  # four for each line of its disc
    diameter_cm: float | None = Field(None, gt=0, le=1000)
    reversed: bool = False
    rate_hz: _SampleRate = 100
    speed_window_ms: int = Field(100, ge=1, le=wire.MAX_SPEED_WINDOW_MS)


class Analogue(Settings):
    """A voltage. Its value in `unit` is `offset` plus `per_volt` for each volt."""

    channel: Annotated[Line, Field(lt=wire.ANALOGUE_INPUTS)]
    rate_hz: _SampleRate = 100
    unit: str = Field("V", min_length=1, max_length=20)
    per_volt: float = Field(1, ge=1e-9, le=1e9)
    offset: float = Field(0, ge=-1e9, le=1e9)

    @property
    def top(self) -> float:
        """The highest value that it can read."""
        return self.offset + self.per_volt * FULL_SCALE_V

    def level_of(self, value: float) -> float:
        """What the converter reads for a value."""
        return (value - self.offset) / (self.top - self.offset) * FULL_SCALE_LEVEL

    def range_problem(self, value: float) -> str | None:
        """Why a threshold could never be crossed, or None if it can be."""
        if 1 <= self.level_of(min(max(value, self.offset), self.top)) <= FULL_SCALE_LEVEL - 1:
            return None
        return f"{value:g} is not between {self.offset:g} and {self.top:g} {self.unit}, its range"


class Monitor(Settings):
    """The console draws the panels' patterns on a screen behind a mask."""

    photodiode: str | None = None  # the input that sees the patch in the screen's corner
    touch: bool = False  # a touch or a click on a port presses its panel
    rows: int = Field(4, ge=1, le=16)
    columns: int = Field(4, ge=1, le=16)
    pictures: dict[Annotated[int, Field(ge=1, le=12)], Path] = Field(default_factory=dict)
