"""Detection of a dim disc: on one of two panels, or as go and no-go."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from dadta.protocols import (
    GREEN,
    RED,
    Choosing,
    Different,
    Flicker,
    InputName,
    Many,
    PanelName,
    Progress,
    Scored,
    Seconds,
    State,
    Trial,
    TrialCount,
    after,
    ms,
    on_press,
)

_GO_BLOCK = 20  # trials that hold the share of go trials exactly


class _DimDisc(Scored):
    """What both tasks share: a start panel, and a disc that is dimmed by flicker."""

    trials: TrialCount = 100
    start: Different[InputName] = Field(
        ("panel14", "panel15"),
        title="Start panels",
        description="A press on one, shown red, starts a trial; with none there is no wait.",
    )
    intensities: Many[Annotated[float, Field(gt=0, le=1)]] = Field(
        (0.1, 0.2, 0.4, 0.7, 1),
        min_length=1,
        title="Intensities",
        description="Each is the share of the time for which the disc is lit.",
    )
    flicker_ms: int = Field(
        10,
        ge=2,
        le=1000,
        title="Flicker period",
        description="A dim disc goes on and off once in this time.",
    )

    @model_validator(mode="after")
    def _check_intensities(self) -> Self:
        for intensity in self.intensities:
            if not math.isclose(lit_ms := intensity * self.flicker_ms, round(lit_ms)):
                raise ValueError(
                    f"an intensity of {intensity:g} is {lit_ms:g} ms of a {self.flicker_ms} ms "
                    "flicker, and the board times whole milliseconds; change one of them"
                )
        return self

    def flicker(self, panel: str, intensity: float) -> Flicker | None:
        lit_ms = round(intensity * self.flicker_ms)
        return Flicker([panel], lit_ms, self.flicker_ms - lit_ms) if intensity < 1 else None

    def starting(self, progress: Progress) -> list[State]:
        red = {name: RED for name in self.start if name in progress.rig.panels}
        return [State("start", [on_press(*self.start, to="choice")], red)] if self.start else []


class Detection(_DimDisc, Choosing):
    """The subject starts a trial, and presses whichever of two panels shows a green disc."""

    name = "detection"
    main_settings = ("trials", "intensities", "response_s", "interval_s")

    panels: Different[PanelName] = Field(
        ("panel6", "panel7"),
        min_length=2,
        max_length=2,
        title="Panels",
        description="The disc appears on one of these two.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        kinds = [(side, intensity) for side in (0, 1) for intensity in self.intensities]
        side, intensity = progress.balanced(kinds, self.longest_run, by=lambda kind: kind[0])
        target, blank = self.panels[side], self.panels[1 - side]
        flicker = self.flicker(target, intensity)
        states = self.choice(progress, {target: GREEN}, [target], [blank], flicker=flicker)
        return self.trial(
            progress,
            [*self.starting(progress), *states],
            "choice",
            {"target": target, "signal": side == 0, "intensity": intensity, "alternatives": 2},
        )


class GoNoGo(_DimDisc):
    """One panel shows a green disc, or stays blank. The subject presses only for the disc."""

    name = "go-no-go"
    main_settings = ("trials", "intensities", "go_shares", "response_s")

    panel: PanelName = Field("panel6", title="Panel", description="The disc appears on this panel.")
    response_s: Seconds = Field(
        2,
        gt=0,
        title="Time to respond",
        description="No press within this time is taken as the answer no.",
    )
    go_shares: Many[Annotated[float, Field(ge=0.05, le=0.95)]] = Field(
        (0.5,),
        min_length=1,
        title="Share of go trials",
        description="Several shares split the session, to move the subject's bias.",
    )
    pay_no_go: bool = Field(
        False,
        title="Reward no-go trials",
        description="Holding back from a blank panel earns a reward too.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        go_trials = round(
            _GO_BLOCK * self.go_shares[progress.number * len(self.go_shares) // self.trials]
        )
        go = progress.balanced([place < go_trials for place in range(_GO_BLOCK)], self.longest_run)
        conditions: dict[str, bool | float] = {"signal": go, "go_share": go_trials / _GO_BLOCK}
        if go:
            shown = sum(bool(result.conditions["signal"]) for result in progress.history)
            intensity = conditions["intensity"] = progress.at(shown).balanced(self.intensities)
            yes = self.scored(progress, "hit", "correct", pays=True)
            no = self.scored(progress, "miss", "incorrect")
        else:
            yes = self.scored(progress, "false alarm", "incorrect")
            no = self.scored(progress, "correct rejection", "correct", self.pay_no_go)
        choice = State(
            "choice",
            [on_press(self.panel, to=yes.name), after(ms(self.response_s), to=no.name)],
            {self.panel: GREEN} if go else {},
            self.flicker(self.panel, intensity) if go else None,
        )
        return self.trial(
            progress, [*self.starting(progress), choice, yes, no], "choice", conditions
        )
