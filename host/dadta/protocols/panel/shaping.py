"""From the first pellet to pressing a lit panel."""

from pydantic import Field

from dadta.errors import DadtaError
from dadta.protocols import (
    Choosing,
    Different,
    InputName,
    PanelName,
    Progress,
    Rewarded,
    Seconds,
    State,
    Symbol,
    Trial,
    after,
    ms,
    on_press,
)


class Magazine(Rewarded):
    """The operator works the feeder by hand, until the subject presses a panel."""

    name = "magazine"

    minutes: float | None = Field(30, gt=0, description="The session's time limit")
    presses: int = Field(1, ge=1, description="Rewarded presses that end it")
    inputs: Different[InputName] = Field((), description="That pay; by default every panel")
    symbol: Symbol = 1
    free_every_s: Seconds = Field(0, description="Mean time to a free reward; 0 for by hand only")
    interval_s: Seconds = Field(5, description="After a reward")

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
    """Some panels, placed at random, show a symbol. A lit one pays, and a dark one is an error."""

    name = "shaping"

    lit: int = Field(12, ge=1, le=16, description="Panels that show the symbol")
    symbol: Symbol = 1
    panels: Different[PanelName] = Field((), description="By default, all")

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
