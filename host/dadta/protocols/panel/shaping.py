"""From the first pellet to pressing a lit panel."""

from pydantic import Field

from dadta.errors import DadtaError
from dadta.protocols import (
    Choosing,
    Different,
    InputName,
    LitSymbol,
    PanelName,
    Progress,
    Rewarded,
    Seconds,
    State,
    TimeLimit,
    Trial,
    after,
    ms,
    on_press,
)


class Magazine(Rewarded):
    """The operator works the feeder by hand, until the subject presses a panel."""

    name = "magazine"
    main_settings = ("presses", "free_every_s", "minutes")

    minutes: TimeLimit = 30
    presses: int = Field(
        1,
        ge=1,
        title="Presses to finish",
        description="The session ends after this many rewarded presses.",
    )
    inputs: Different[InputName] = Field(
        (),
        title="Inputs that pay",
        description="A press on any of these pays, or on any panel if it is empty.",
    )
    symbol: LitSymbol = 1
    free_every_s: Seconds = Field(
        0,
        title="Time between free rewards",
        description="This is the mean; with 0, free rewards are given only by hand.",
    )
    interval_s: Seconds = Field(
        5,
        title="Time after a reward",
        description="Presses earn nothing for this long after a reward.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials or progress.count("correct") >= self.presses:
            return None
        rig = progress.rig
        inputs = self.inputs or tuple(rig.panels)
        if not inputs:
            raise DadtaError("The rig has no panels. Name what pays, as in --set inputs=lever.")
        ways = [on_press(*inputs, to="reward")]
        endings = [self.ending(progress, "reward", "correct", self.interval_s, pays=True)]
        if self.free_every_s:
            ways.append(after(ms(self.free_every_s * progress.rng.uniform(0.5, 1.5)), to="free"))
            endings.append(self.ending(progress, "free", "free", self.interval_s, pays=True))
        wait = State("wait", ways, {name: self.symbol for name in inputs if name in rig.panels})
        return self.trial(progress, [wait, *endings], "wait", {})


class Shaping(Choosing):
    """Lights some panels at random. A press on a lit one is rewarded; a dark one is an error."""

    name = "shaping"
    main_settings = ("lit", "trials", "interval_s")

    lit: int = Field(
        12,
        ge=1,
        le=16,
        title="Number of lit panels",
        description="This many panels show the symbol in each trial.",
    )
    symbol: LitSymbol = 1
    panels: Different[PanelName] = Field(
        (), title="Panels", description="Only these panels are used, or all of them if it is empty."
    )

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        panels = list(self.panels or progress.rig.panels)
        if self.lit > len(panels):
            remedy = "Lower it" if panels else "In the rig file, give inputs a `display`"
            raise DadtaError(f"lit is {self.lit}, and there are {len(panels)} panels. {remedy}.")
        order = progress.shuffled(panels)
        lit, dark = order[: self.lit], order[self.lit :]
        states = self.choice(progress, dict.fromkeys(lit, self.symbol), lit, dark)
        return self.trial(progress, states, "choice", {"lit": self.lit})
