"""Delayed match and non-match to sample."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from dadta.protocols import (
    Choosing,
    Different,
    Many,
    PanelName,
    Progress,
    Seconds,
    State,
    Symbol,
    Trial,
    TrialCount,
    after,
    ms,
    on_press,
)


class MatchToSample(Choosing):
    """A press on a sample starts a delay. After it, the same symbol is rewarded."""

    name = "match-to-sample"
    matches: ClassVar[bool] = True
    main_settings = ("trials", "delays_s", "symbols")

    trials: TrialCount = 48
    symbols: Different[Symbol] = Field(
        tuple(range(1, 11)),
        min_length=2,
        title="Symbols",
        description="The sample and the choices are drawn from these patterns.",
    )
    sample_panel: PanelName = Field(
        "panel6", title="Sample panel", description="The sample appears on this panel."
    )
    panels: Different[PanelName] = Field(
        ("panel9", "panel11"),
        min_length=2,
        title="Choice panels",
        description="Each of these shows one of the choices.",
    )
    delays_s: Many[Seconds] = Field(
        (0, 2, 5, 10),
        min_length=1,
        title="Delays",
        description="Each trial waits for one of these between the sample and the choice.",
    )

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if len(self.symbols) < (len(self.panels) if self.matches else 2):
            raise ValueError("there are fewer symbols than panels; add some")
        return self

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        kinds = [(panel, delay_s) for panel in self.panels for delay_s in self.delays_s]
        target, delay_s = progress.balanced(kinds, self.longest_run, by=lambda kind: kind[0])
        sample, *others = progress.shuffled(self.symbols)
        wrong = [panel for panel in self.panels if panel != target]
        if self.matches:
            display = {target: sample, **dict(zip(wrong, others, strict=False))}
        else:
            display = {target: others[0], **dict.fromkeys(wrong, sample)}
        ways = [on_press(self.sample_panel, to="delay"), after(ms(self.response_s), to="absent")]
        states = [
            State("sample", ways, {self.sample_panel: sample}),
            State("delay", [after(ms(delay_s), to="choice")]),
            *self.choice(progress, display, [target], wrong),
        ]
        return self.trial(
            progress, states, "choice", {"target": target, "sample": sample, "delay_s": delay_s}
        )


class NonMatchToSample(MatchToSample):
    """A press on a sample starts a delay. After it, the other symbol is rewarded."""

    name = "non-match-to-sample"
    matches = False
