"""Discrimination among symbols on the response panel."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from dadta.errors import DadtaError
from dadta.protocols import (
    Choosing,
    Different,
    Flags,
    Many,
    PanelName,
    Progress,
    ResponseTime,
    Result,
    Share,
    Symbol,
    Trial,
)


class Discrimination(Choosing):
    """Shows symbols at random places. A press on the right symbol earns a reward."""

    name = "discrimination"
    main_settings = ("trials", "symbols", "pays", "response_s")

    response_s: ResponseTime = 10
    symbols: Different[Symbol] = Field(
        (3, 8),
        min_length=2,
        title="Symbols",
        description="Each trial shows these patterns: 1 to 10, 11 for red or 12 for green.",
    )
    pays: Many[Share] = Field(
        (1, 0),
        title="Chances of a reward",
        description="Give one chance, from 0 to 1, for each symbol in turn.",
    )
    panels: Different[PanelName] = Field(
        (),
        title="Panels",
        description="The symbols appear on these panels, or on any if it is empty.",
    )
    corrections: int = Field(
        0,
        ge=0,
        title="Correction trials",
        description="After an error, the trial is repeated up to this many times.",
    )
    reversed: bool = Field(
        False,
        title="Start reversed",
        description="The chances of a reward go to the symbols in the opposite order.",
    )
    reverse_after: int = Field(
        0,
        ge=0,
        title="Run before a reversal",
        description="The rewards reverse after this many correct in a row; 0 is never.",
    )

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        if len(self.pays) != len(self.symbols) or len(set(self.pays)) < 2:
            raise ValueError("pays needs a value for each of the symbols, and not all the same")
        return self

    def plan(self, progress: Progress) -> Trial | None:
        counted = [result for result in progress.history if result.counts]
        repeats = progress.number - 1 - counted[-1].number if counted else 0
        correction = (
            bool(counted) and repeats < self.corrections and not progress.history[-1].correct
        )
        turn = progress.number - (len(progress.history) - len(counted)) - correction
        if turn >= self.trials:
            return None
        same = progress.at(turn)  # a correction trial draws what its original drew
        panels = list(self.panels or progress.rig.panels)
        if len(panels) < len(self.symbols):
            raise DadtaError(
                f"There are {len(self.symbols)} symbols and {len(panels)} panels. "
                "Give more inputs a `display` in the rig file."
            )
        reversals = self._reversals(counted)
        pays = self.pays[::-1] if (reversals + self.reversed) % 2 else self.pays
        table = sorted(zip(pays, self.symbols, strict=True), reverse=True)
        target = same.balanced(panels, self.longest_run)
        places = [target, *same.shuffled([panel for panel in panels if panel != target])]
        shown = list(zip(places, table, strict=False))
        states = self.choice(
            progress,
            {panel: symbol for panel, (_, symbol) in shown},
            right=[panel for panel, (chance, _) in shown if chance == max(pays)],
            wrong=[panel for panel, (chance, _) in shown if chance < max(pays)],
            paying=[panel for panel, (chance, _) in shown if same.rng.random() < chance],
        )
        conditions: dict[str, int | str] = {"target": target, "reversals": reversals}
        return self.trial(progress, states, "choice", conditions, Flags(correction=correction))

    def _reversals(self, counted: Sequence[Result]) -> int:
        so_far = int(counted[-1].conditions["reversals"]) if counted else 0
        run = [r for r in counted[-self.reverse_after :] if r.conditions["reversals"] == so_far]
        return so_far + (0 < self.reverse_after == sum(result.correct for result in run))
