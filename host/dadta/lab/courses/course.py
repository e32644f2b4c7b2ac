"""A course: stages that a subject moves through, session after session, by what its records say.

A curriculum's file and a bedside course are two ways of writing the stages down.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from dadta.errors import DadtaError, choices
from dadta.lab.courses.criteria import Finished, Performance
from dadta.lab.program import Outlook, Program, Visit
from dadta.lab.subjects.history import History
from dadta.record.history import PastBlock
from dadta.record.result import Result, scores_of
from dadta.session.block import Block


def _anyone(blocks: Sequence[PastBlock]) -> bool:
    return True


@dataclass(frozen=True)
class Stage:
    """One step of a course."""

    name: str
    prepare: Callable[[Visit], Block]  # makes the block to run, when its turn has come
    until: Performance | Finished | None  # None to stay
    about: str = ""
    ends_session: bool = False  # the next stage waits for another session
    wait_days: int = 0  # after the stage before
    is_for: Callable[[Sequence[PastBlock]], bool] = _anyone  # or the course ends before it


@dataclass(frozen=True)
class Standing:
    """Where a subject is in a course."""

    stage: Stage
    blocks: Sequence[PastBlock] = ()  # that it has run in the stage, since it last entered
    completed: bool = False  # it has met the criterion of its last stage

    def __str__(self) -> str:
        stage, until = self.stage, self.stage.until
        if self.completed:
            return f"{stage.name}, completed"
        if not isinstance(until, Performance):
            return f"{stage.name} ({stage.about})" if stage.about else stage.name
        so_far = f" ({list(until.good_days(self.blocks))[-1]} so far)" if until.days else ""
        return f"{stage.name}, until {until}{so_far}"


class Course(Program):
    """Runs the stage that is due, and those after it for as long as each is passed at once."""

    def __init__(
        self,
        name: str,
        stages: Sequence[Stage],
        *,
        stays_at_end: bool,
        first_stage: str | None = None,
    ) -> None:
        """With `stays_at_end`, a subject who has completed it goes on running its last stage.

        `first_stage` is where the operator has moved the subject to, for this session.
        """
        self.name, self.stages, self._stays_at_end = name, stages, stays_at_end
        self._chosen = None if first_stage is None else self.find(first_stage)

    def find(self, name: str) -> Stage:
        """The stage of this name."""
        for stage in self.stages:
            if stage.name == name:
                return stage
        remedy = choices(name, [stage.name for stage in self.stages])
        raise DadtaError(f"{self.name} has no stage {name!r}. {remedy} Name one with --stage.")

    def own_blocks(self, blocks: Sequence[PastBlock]) -> list[PastBlock]:
        """Those of a subject's blocks that were run in this course."""
        return [block for block in blocks if block.curriculum == self.name]

    def standing(self, blocks: Sequence[PastBlock], today: date) -> Standing:
        """Where a subject with these blocks stands, going by the stage that it last ran."""
        if not (ours := self.own_blocks(blocks)):
            return Standing(self.stages[0])
        stage = self.find(str(ours[-1].stage))
        run = list(itertools.takewhile(lambda b: b.stage == stage.name, reversed(ours)))[::-1]
        if stage.until is None or not stage.until.is_met(run, today):
            return Standing(stage, run)
        later = self.stages[self.stages.index(stage) + 1 :]
        if later and later[0].is_for(ours):
            return Standing(later[0])
        return Standing(stage, run, completed=True)

    def _due(self, standing: Standing, blocks: Sequence[PastBlock], today: date) -> date:
        if not standing.stage.wait_days:
            return today
        days = [b.day for b in self.own_blocks(blocks) if b.stage != standing.stage.name]
        return max([today, *(day + timedelta(days=standing.stage.wait_days) for day in days[-1:])])

    def due(self, history: History, today: date) -> date:
        if self._chosen:
            return today
        standing = self.standing(history.blocks, today)
        if standing.completed and not self._stays_at_end:
            raise DadtaError(f"This subject has completed {self.name}.")
        return self._due(standing, history.blocks, today)

    def run(self, visit: Visit) -> Outlook:
        chosen = self._chosen
        standing = Standing(chosen) if chosen else self.standing(visit.blocks(), visit.today)
        while True:
            visit.say(f"Stage: {standing}")
            stage, ending = standing.stage, visit.run(self._block(standing, visit))
            standing = self.standing(visit.blocks(), visit.today)
            passed = stage.until is not None and ending == stage.until.ending
            if not passed or stage.ends_session or standing.completed:
                return self._outlook(visit)
            if isinstance(stage.until, Performance):
                visit.say("The criterion is met.")

    def _block(self, standing: Standing, visit: Visit) -> Block:
        """The stage's block. A criterion over trials ends it as soon as that is met."""
        stage, until = standing.stage, standing.stage.until
        block = replace(stage.prepare(visit), curriculum=self.name, stage=stage.name)
        if standing.completed or not isinstance(until, Performance) or until.trials is None:
            return block
        earlier = [score for past in standing.blocks for score in past.scores][-until.trials :]

        def enough(results: Sequence[Result]) -> bool:
            return until.is_met_by([*earlier, *scores_of(results)])

        return replace(block, enough=enough)

    def _outlook(self, visit: Visit) -> Outlook:
        blocks = visit.blocks()
        standing = self.standing(blocks, visit.today + timedelta(days=1))
        if isinstance(until := standing.stage.until, Performance) and not standing.completed:
            today = [block for block in standing.blocks if block.day == visit.today]
            if obstacle := until.obstacle(today):
                visit.say(obstacle)
        if standing.completed and not self._stays_at_end:
            visit.say("The course is completed.")
            return Outlook(None, completed=True)
        due = self._due(standing, blocks, visit.today)
        by_days = isinstance(standing.stage.until, Performance | None)
        when = f"From {due}" if due > visit.today else "Next day" if by_days else "Next"
        visit.say(f"{when}: {standing}.")
        return Outlook(standing.stage.name, standing.completed)
