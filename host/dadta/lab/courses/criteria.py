"""The criteria on which a subject leaves a stage of a course."""

import itertools
from collections.abc import Iterator, Sequence
from datetime import date
from typing import ClassVar, Self

from pydantic import Field, model_validator

from dadta.analysis.accuracy import has_right_answers
from dadta.printing import WARNING, counted
from dadta.record.history import PastBlock
from dadta.settings import Settings


class Finished:
    """A stage is left once its protocol has run to its end."""

    ending = "finished"  # of a block after which the next stage starts at once

    def is_met(self, blocks: Sequence[PastBlock], today: date) -> bool:
        """Whether the blocks that were run in a stage meet it."""
        return any(block.ending == self.ending for block in blocks)


class Performance(Settings):
    """A stage is left on a share of correct trials, over some trials or on some days.

    Correction trials do not count. A trial with no response counts as wrong.
    """

    ending: ClassVar[str] = "criterion met"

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

    def is_met(self, blocks: Sequence[PastBlock], today: date) -> bool:
        """Whether the blocks that were run in a stage have ever met it. A day counts once over."""
        if self.days:
            return max(self.good_days([b for b in blocks if b.day < today])) >= self.days
        latest: list[bool] = []
        for block in blocks:
            latest = [*latest, *block.scores][-(self.trials or 1) :]
            if self.is_met_by(latest):
                return True
        return False

    def is_met_by(self, scores: Sequence[bool]) -> bool:
        """Whether the last of these trials meet a criterion over trials."""
        last = scores[-(self.trials or 1) :]
        return len(last) == self.trials and sum(last) / len(last) >= self.correct

    def good_days(self, blocks: Sequence[PastBlock]) -> Iterator[int]:
        """The count of good days: at the start, and after each day."""
        yield (count := 0)
        for _, same_day in itertools.groupby(blocks, lambda block: block.day):
            scores = [score for block in same_day for score in block.scores]
            if len(scores) >= self.least_trials:
                good = sum(scores) / len(scores) >= self.correct
                count = count + 1 if good else 0 if self.in_a_row else count
            yield count

    def obstacle(self, today: Sequence[PastBlock]) -> str:
        """Why today's blocks could not count toward it, however well the subject did; or ""."""
        if self.correct and today and not has_right_answers(today[-1].results):
            return (
                f'{WARNING}No trial had the outcome "correct" or "incorrect", and this stage '
                f"needs {self.correct:.0%} correct. Give the task those outcomes, or take "
                "`correct` out of the stage's `until`."
            )
        trials = sum(len(block.scores) for block in today)
        if self.days and today and trials < self.least_trials:
            return (
                f"Today does not count so far. It has {counted(trials, 'scored trial')}, and "
                f"this stage needs {self.least_trials} in a day (least_trials)."
            )
        return ""

    def __str__(self) -> str:
        share = f" at {self.correct:.0%} correct" if self.correct else ""
        if self.days is None:
            return f"the last {self.trials} trials{share}"
        if self.days == 1:
            return f"a day{share}"
        return f"{self.days} days{' in a row' if self.in_a_row else ''}{share}"
