"""Free-operant schedules of reinforcement. Each reward is one trial."""

import math
from typing import Literal

from pydantic import Field

from dadta.protocols import (
    InputName,
    Progress,
    Rewarded,
    Seconds,
    State,
    Symbol,
    TimeLimit,
    Trial,
    after,
    ms,
    on_press,
)

_KINDS = {
    "FR": "Fixed ratio",
    "VR": "Variable ratio",
    "PR": "Progressive ratio",
    "FI": "Fixed interval",
    "VI": "Variable interval",
}
_KINDS_THAT_USE = {
    "ratio": ("FR", "VR"),
    "interval_s": ("FI", "VI"),
    "step": ("PR",),
    "breakpoint_s": ("PR",),
}
_INTERVALS = 12
_MOST_PRESSES = 65_535  # that the board counts


def variable_intervals(mean_s: float, count: int = _INTERVALS) -> list[float]:
    """Fleshler and Hoffman's: the means of equally likely slices of an exponential."""

    def term(left: int) -> float:
        return left * math.log(left) if left else 0

    return [mean_s * (1 + math.log(count) + term(n - 1) - term(n)) for n in range(count, 0, -1)]


class Schedule(Rewarded):
    """Pays presses on a fixed, variable or progressive ratio, or a fixed or variable interval."""

    name = "schedule"
    main_settings = ("kind", "ratio", "interval_s", "trials")

    minutes: TimeLimit = 30
    trials: int = Field(
        100, ge=1, title="Rewards", description="The session ends after this many rewards."
    )
    kind: Literal["FR", "VR", "PR", "FI", "VI"] = Field(
        "FR",
        title="Schedule",
        description="A ratio pays for so many presses, and an interval for a press after a wait.",
        json_schema_extra={"option_labels": {**_KINDS}},
    )
    input: InputName = Field(
        "lever", title="Input", description="The subject presses this lever or panel."
    )
    symbol: Symbol = Field(
        1, title="Symbol", description="If the input is a panel, it shows this pattern."
    )
    ratio: int = Field(
        5,
        ge=1,
        le=1000,
        title="Presses for a reward",
        description="On a variable ratio, this is the mean.",
    )
    interval_s: Seconds = Field(
        30,
        title="Interval",
        description="It runs from reward to reward, and is the mean of a variable interval.",
    )
    step: int = Field(
        0,
        ge=0,
        title="Step of a progressive ratio",
        description="The ratio rises by this much; 0 gives 1, 2, 4, 6, 9, 12 and so on.",
    )
    breakpoint_s: Seconds = Field(
        300,
        gt=0,
        title="Time to the breakpoint",
        description="A progressive ratio ends after this long with no press.",
    )

    def starting_warnings(self, progress: Progress) -> list[str]:
        """Name each setting that was changed, but that this kind of schedule does not use."""
        return [
            f"{name} has no effect, since kind is {self.kind}. It is for {' and '.join(kinds)}."
            for name, kinds in _KINDS_THAT_USE.items()
            if self.kind not in kinds
            and getattr(self, name) != type(self).model_fields[name].default
        ]

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials or progress.count("breakpoint"):
            return None
        lit = {self.input: self.symbol} if self.input in progress.rig.panels else {}
        reward = self.ending(progress, "reward", "correct", 0, pays=True)
        if self.kind in ("FI", "VI"):
            interval_s = self.interval_s
            if self.kind == "VI":
                interval_s = round(progress.balanced(variable_intervals(interval_s)), 3)
            wait_ms = max(1, ms(interval_s) - (reward.timeout_ms if progress.number else 0))
            wait = State("wait", [after(wait_ms, to="work")], lit)
            work = State("work", [on_press(self.input, to="reward")], lit)
            return self.trial(progress, [wait, work, reward], "work", {"interval_s": interval_s})
        ratio = self._ratio(progress)
        ways, endings = [on_press(self.input, to="reward", count=ratio)], [reward]
        if self.kind == "PR":  # each press enters the state afresh, which restarts its time
            ways += [on_press(self.input, to="work"), after(ms(self.breakpoint_s), to="breakpoint")]
            endings.append(self.ending(progress, "breakpoint", "breakpoint", 0))
        return self.trial(progress, [State("work", ways, lit), *endings], "work", {"ratio": ratio})

    def _ratio(self, progress: Progress) -> int:
        if self.kind == "FR":
            return self.ratio
        if self.kind == "VR":  # in pairs about the mean, so that it holds in a short session
            spread = progress.at(progress.number // 2).balanced(range(self.ratio))
            first_is_high = progress.at(progress.number // 2).rng.random() < 0.5
            return self.ratio + (spread if first_is_high != progress.number % 2 else -spread)
        turn = progress.number + 1  # without a step, Richardson and Roberts's series
        ratio = self.step * turn or round(5 * math.exp(0.2 * min(turn, 100)) - 5)
        return min(ratio, _MOST_PRESSES)
