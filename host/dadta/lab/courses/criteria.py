"""A curriculum: stages, each a protocol and the criterion for leaving it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dadta.errors import DadtaError, choices
from dadta.record.result import Result, share_correct
from dadta.record.subjects import PastBlock
from dadta.settings import Settings

CURRICULUM_VERSION = 1


class Criterion(Settings):
    """Correction trials do not count. A trial with no response counts as wrong."""

    days: int | None = Field(None, ge=1)
    trials: int | None = Field(None, ge=1)
    correct: float = Field(0, ge=0, le=1)
    in_a_row: bool = True
    least_trials: int = Field(20, ge=1)  # a day with fewer is passed over

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.days is None) == (self.trials is None):
            raise ValueError("give either days or trials")
        return self

    def met_by_trials(self, results: Sequence[Result]) -> bool:
        last = [result for result in results if result.counts][-(self.trials or 1) :]
        return len(last) == self.trials and share_correct(last) >= self.correct

    def good_days(self, blocks: Sequence[PastBlock]) -> int:
        count = 0
        for _, same_day in itertools.groupby(blocks, lambda block: block.day):
            results = [result for block in same_day for result in block.results if result.counts]
            if len(results) >= self.least_trials:
                good = share_correct(results) >= self.correct
                count = count + 1 if good else 0 if self.in_a_row else count
        return count

    def __str__(self) -> str:
        share = f" at {self.correct:.0%} correct" if self.correct else ""
        if self.days is None:
            return f"the last {self.trials} trials{share}"
        return (
            f"{self.days} days{' in a row' * self.in_a_row}{share}"
            if self.days > 1
            else f"a day{share}"
        )


class Stage(Settings):
    name: str = Field(min_length=1)
    protocol: str
    settings: dict[str, Any] = Field(default_factory=dict)
    until: Criterion | None = None  # None to stay


@dataclass(frozen=True)
class Standing:
    stage: Stage
    blocks: Sequence[PastBlock] = ()  # that the subject has run in it, since it last entered
    completed: bool = False  # it has met the last stage's criterion, and stays there

    def __str__(self) -> str:
        until = self.stage.until
        if self.completed or until is None:
            return self.stage.name + ", completed" * self.completed
        so_far = f" ({until.good_days(self.blocks)} so far)" if until.days else ""
        return f"{self.stage.name}, until {until}{so_far}"


class Curriculum(Settings):
    version: Literal[1] = 1
    name: str
    about: str = ""
    stage: list[Stage] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        names = [stage.name for stage in self.stage]
        for stage in self.stage:
            if names.count(stage.name) > 1:
                raise ValueError(f"two stages are called {stage.name!r}; rename one")
            if stage.until is None and stage is not self.stage[-1]:
                raise ValueError(f"the stage {stage.name!r} can never be left; give it `until`")
        return self

    def find(self, name: str) -> Stage:
        for stage in self.stage:
            if stage.name == name:
                return stage
        remedy = choices(name, [stage.name for stage in self.stage])
        raise DadtaError(f"{self.name} has no stage {name!r}. {remedy} Name one with --stage.")

    def standing(self, blocks: Sequence[PastBlock], today: date) -> Standing:
        """From the stage that was last run. A day counts once it is over."""
        ours = [block for block in blocks if block.curriculum == self.name]
        if not ours:
            return Standing(self.stage[0])
        stage = self.find(str(ours[-1].stage))
        run = list(itertools.takewhile(lambda b: b.stage == stage.name, reversed(ours)))[::-1]
        if not _ever_met(stage.until, run, today):
            return Standing(stage, run)
        if stage is self.stage[-1]:
            return Standing(stage, run, completed=True)
        return Standing(self.stage[self.stage.index(stage) + 1])


def _ever_met(until: Criterion | None, blocks: Sequence[PastBlock], today: date) -> bool:
    if until is None:
        return False
    if until.days:
        days = {block.day for block in blocks if block.day < today}
        return any(until.good_days([b for b in blocks if b.day <= d]) >= until.days for d in days)
    so_far = itertools.accumulate(block.results for block in blocks)
    return any(map(until.met_by_trials, so_far))
