"""The bedside courses of Weyand's thesis, as stages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from pydantic import Field
from pydantic_core import to_jsonable_python

from dadta.decode.model import Model
from dadta.decode.recipes import find_recipe
from dadta.errors import DadtaError
from dadta.lab import calibration
from dadta.lab.catalogue import find_protocol
from dadta.lab.courses import offers
from dadta.lab.courses.course import Course, Stage
from dadta.lab.courses.criteria import Finished
from dadta.lab.program import Outlook, Program, Visit
from dadta.lab.subjects.history import History
from dadta.printing import Say
from dadta.protocols import Different, TaskName
from dadta.protocols.loading import load_registered
from dadta.record.history import PastBlock
from dadta.session.block import Block
from dadta.settings import Settings, check

TRAININGS = {
    "training-course": "Sixteen sessions: a survey, two tasks of one's own, and then none.",
    "bedside-course": "Five shorter sessions: a survey, the user's pair, and the researcher's.",
}

_FOLLOW_UP, _FOLLOW_UP_DAYS, _USEFUL = 16, 10, 0.7
_FILLED_IN = {"tasks", "pair", "offers", "forms"}  # the settings of its protocols that it gives


class Plan(Settings):
    """A course's own settings. It takes those of its protocols too. All stay with the subject."""

    recipe: str = "default"
    calibration: Literal["all", "I", "II", "III", "IV"] = Field(
        "all", description="What a model learns from"
    )
    chooser: Literal["user", "researcher", "best"] = Field("user", description="Of the tasks")
    pair: Different[TaskName] = Field(
        (), max_length=2, description="Rising and falling, if chosen already"
    )
    survey: Different[TaskName] = Field((), description="Tasks to try; by default the protocol's")
    blocks: int = Field(3, ge=1, description="In a session")
    afresh: bool = Field(True, description="Learn self-regulation without the tasks' data")
    questionnaires: bool = True


class _Step(NamedTuple):
    session: int
    kind: str  # survey, choice, calibration, online, or questionnaire
    number: int = 0  # its block in the session, from 1

    @property
    def name(self) -> str:
        return f"session {self.session}, {f'block {self.number}' if self.number else self.kind}"

    @property
    def without_tasks(self) -> bool:
        return self.session > 10


def _open_settings(protocol: str) -> set[str]:
    return set(load_registered(protocol).model_fields) - _FILLED_IN


def _earned_follow_up(blocks: Sequence[PastBlock]) -> bool:
    scores = [score for b in blocks if b.protocol == "self-regulation" for score in b.scores]
    return sum(scores) > _USEFUL * len(scores)


class TrainingCourse(Course):
    """Each stage is one block of one numbered session, and is left once it has run to its end."""

    def __init__(self, name: str, typed: Mapping[str, object]) -> None:
        """`typed` holds the settings: the course's own, and those of its protocols."""
        self._typed, self._short = typed, name == "bedside-course"
        self._survey = "bedside" if self._short else "task-survey"
        self._control = "bedside" if self._short else "online-control"
        self._pair_setting = "pair" if self._short else "tasks"
        theirs = _open_settings(self._survey) | _open_settings(self._control)
        self.plan = check(Plan, {k: v for k, v in typed.items() if k not in theirs}, "--set")
        if len(self.plan.pair) == 1:
            raise DadtaError("pair names one task. Name a rising and a falling one.")
        find_recipe(self.plan.recipe)
        sessions = range(1, 6 if self._short else _FOLLOW_UP + 1)
        stages = [stage for session in sessions for stage in self._stages_of(session)]
        super().__init__(name, stages, stays_at_end=False)

    def _stages_of(self, session: int) -> list[Stage]:
        plan, short = self.plan, self._short
        steps = [_Step(session, "choice")] if session == 4 or (short and session == 5) else []
        all_calibrate = not short and (session == 4 or (session == 11 and plan.afresh))
        first_calibrates = short or session in (5, 12 if plan.afresh else 11)
        first_calibrates = first_calibrates or plan.calibration in ("II", "III")
        for number in range(1, plan.blocks + 1):
            calibrates = all_calibrate or (number == 1 and first_calibrates)
            kind = "survey" if session <= 3 else "calibration" if calibrates else "online"
            steps.append(_Step(session, kind, number))
        if plan.questionnaires:
            steps.append(_Step(session, "questionnaire"))
        stages = [
            Stage(s.name, partial(self._prepare, s), Finished(), s.kind if s.number else "")
            for s in steps
        ]
        stages[-1] = replace(stages[-1], ends_session=True)
        if session == _FOLLOW_UP:
            stages[0] = replace(stages[0], wait_days=_FOLLOW_UP_DAYS, is_for=_earned_follow_up)
        return stages

    @property
    def remembered(self) -> Mapping[str, object]:
        return {key: to_jsonable_python(value, fallback=str) for key, value in self._typed.items()}

    def for_subject(self, history: History, tell: Say) -> Program:
        earlier = [s.listing.course for s in history.sessions if self._ran_in(s.blocks)]
        return TrainingCourse(self.name, {**(earlier[-1] if earlier else {}), **self._typed})

    def _ran_in(self, blocks: Sequence[PastBlock]) -> list[PastBlock]:
        return [block for block in blocks if block.curriculum == self.name]

    def own_blocks(self, blocks: Sequence[PastBlock]) -> list[PastBlock]:
        """A change of settings can do away with a stage, such as a third block, that was run."""
        names = {stage.name for stage in self.stages}
        return [block for block in self._ran_in(blocks) if block.stage in names]

    def blocks_to_check(self) -> Sequence[Block]:
        steps = _Step(1, "survey"), _Step(4, "calibration")
        return [self._windows(step, ("arithmetic", "rest")) for step in steps]

    def run(self, visit: Visit) -> Outlook:
        return replace(super().run(visit), tasks=self._pair(self._ran_in(visit.blocks())))

    def _protocol(self, name: str, **filled_in: object) -> Block:
        typed = {key: value for key, value in self._typed.items() if key in _open_settings(name)}
        return find_protocol(name, typed | filled_in)

    def _windows(self, step: _Step, pair: Sequence[str]) -> Block:
        if step.kind == "survey":
            tasks = {"tasks": self.plan.survey} if self.plan.survey else {}
            return self._protocol(self._survey, **tasks)
        if step.without_tasks:
            return self._protocol("self-regulation")
        return self._protocol(self._control, **{self._pair_setting: pair})

    def _pair(self, blocks: Sequence[PastBlock]) -> list[str]:
        """The rising and the falling task, once they are chosen."""
        choices = [b for b in blocks if (b.protocol, b.ending) == ("choose-tasks", "finished")]
        if self.plan.pair or not choices:
            return list(self.plan.pair)
        answers = [result.answer for result in choices[-1].results if result.answer]
        return ",".join(answers or [choices[-1].settings["best"]]).split(",")

    def _prepare(self, step: _Step, visit: Visit) -> Block:
        blocks = self._ran_in(visit.blocks())
        if step.kind == "questionnaire":
            forms = ["session", "task-use"] if step.without_tasks else ["session"]
            if step.session in ((4, 5) if self._short else (10, 15, _FOLLOW_UP)):
                forms.append("tlx")
            return self._protocol("questionnaire", forms=forms)
        if step.kind == "choice":
            return self._choice(step, blocks, visit)
        block = self._windows(step, pair := self._pair(blocks))
        if step.kind != "online":
            return block
        return replace(block, model=self._train(step, pair, blocks, visit))

    def _choice(self, step: _Step, blocks: Sequence[PastBlock], visit: Visit) -> Block:
        plan = self.plan
        if plan.pair:
            return self._protocol("choose-tasks", best=",".join(plan.pair))
        visit.say("Ranking the tasks.")
        recipe, folds = find_recipe(plan.recipe), 6
        if self._short:
            recipe, folds = find_recipe("personalised").changed("", select=4), 4
        survey = [b for b in blocks if b.cues and "up" not in b.cues]
        ranking = visit.compute(partial(offers.rank_survey, survey, recipe, folds))
        best = ",".join(task.name for task in offers.pairs(ranking)[0])
        if plan.chooser == "best":
            return self._protocol("choose-tasks", best=best)
        theirs = plan.chooser == "user" and step.session == 4
        offered = offers.for_participant(ranking) if theirs else offers.for_researcher(ranking)
        return self._protocol("choose-tasks", best=best, offers=offered)

    def _train(
        self, step: _Step, pair: list[str], blocks: Sequence[PastBlock], visit: Visit
    ) -> Model:
        def serves(block: PastBlock) -> bool:
            if block.protocol == "self-regulation":
                return step.without_tasks
            same_tasks = "up" in block.cues and block.settings.get(self._pair_setting) == pair
            return same_tasks and not (step.without_tasks and self.plan.afresh)

        usable = [block for block in blocks if block.cues and serves(block)]
        chosen = calibration.under(self.plan.calibration, usable, visit.today) or usable
        if not chosen:
            raise DadtaError(
                f"There is no calibration with {' and '.join(pair)}. Go back to the earlier pair."
            )
        visit.say(f"Training on {len(chosen)} blocks.")
        return visit.compute(
            partial(calibration.train_on, chosen, self.plan.recipe, visit.leave_out)
        )
