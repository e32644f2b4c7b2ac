"""The bedside courses of Weyand's thesis, as stages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from pydantic import Field
from pydantic_core import to_jsonable_python

from dadta.decode.model import Model
from dadta.decode.recipes import Recipe, find_recipe
from dadta.errors import DadtaError
from dadta.lab import calibration
from dadta.lab.catalogue import find_protocol
from dadta.lab.courses import offers
from dadta.lab.courses.course import Course, Stage
from dadta.lab.courses.criteria import Finished
from dadta.lab.program import WARM_UP, Outlook, Program, Visit
from dadta.lab.subjects.history import History
from dadta.printing import WARNING, Say
from dadta.protocols import Different, Mental, TaskName
from dadta.protocols.bedside.questionnaire import ANOTHER_PAIR
from dadta.protocols.loading import load_registered
from dadta.record.history import PastBlock
from dadta.session.block import Block
from dadta.settings import Settings, check

TRAININGS = {
    "training-course": "Sixteen sessions: a survey, two tasks of one's own, and then none.",
    "bedside-course": "Five shorter sessions: a survey, the user's pair, and the researcher's.",
}

_THESIS = "thesis"  # as a course's recipe
_FOLLOW_UP, _FOLLOW_UP_DAYS, _USEFUL = 16, 10, 0.7
_FILLED_IN = {"tasks", "pair", "offers", "forms"}  # the settings of its protocols that it gives


class Plan(Settings):
    """A course's own settings. It takes those of its protocols too. All stay with the subject."""

    main_settings = ("chooser", "recipe", "blocks")

    recipe: str = Field(
        "default",
        title="Decoder recipe",
        description="A recipe's name or file, or thesis to rank and decide as the thesis did.",
    )
    calibration: Literal["all", "I", "II", "III", "IV"] = Field(
        "all",
        title="Days to learn from",
        description="All days, the last one (I), today (II), both (III) or the last two (IV).",
    )
    chooser: Literal["user", "researcher", "best"] = Field(
        "user",
        title="Who chooses the tasks",
        description="The participant (user), the researcher, or nobody, to take the best pair.",
    )
    pair: Different[TaskName] = Field(
        (),
        max_length=2,
        title="Pair of tasks",
        description="A task to move the ball up and one to move it down, if already chosen.",
    )
    survey: Different[TaskName] = Field(
        (),
        title="Tasks to try",
        description="The tasks of the first three sessions, if not the course's usual ones.",
    )
    blocks: int = Field(
        3, ge=1, title="Blocks in a session", description="How many runs of tasks each session has."
    )
    afresh: bool = Field(
        True,
        title="Calibrate afresh without tasks",
        description="From session 11, learn only from blocks in which no task was given.",
    )
    warm_up: bool = Field(
        True,
        title="Warm-up",
        description="Begin each visit with a short practice that does not count.",
    )
    questionnaires: bool = Field(
        True,
        title="Questionnaires",
        description="End each session by asking the participant how it went.",
    )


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
        self._recipe = self.plan.recipe  # that decides
        if self._recipe == _THESIS:
            self._recipe = "personalised" if self._short else "online"
        find_recipe(self._recipe)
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
        return [self._windows(step, ("arithmetic", "rest"), ()) for step in steps]

    def run(self, visit: Visit) -> Outlook:
        outlook = super().run(visit) if self._warm_up(visit) else self._outlook(visit)
        return replace(outlook, tasks=self._pair(self._ran_in(visit.blocks())))

    def _warm_up(self, visit: Visit) -> bool:
        """Run any warm-up, and say whether to go on. It is no stage, so it moves nobody's place."""
        stage = self.standing(visit.blocks(), visit.today).stage
        if not self.plan.warm_up or stage.name.endswith("questionnaire"):
            return True
        visit.say("Warm-up")
        block = self._protocol("warm-up", practice_question=stage.about == "survey")
        return visit.run(replace(block, curriculum=self.name, stage=WARM_UP)) == Finished.ending

    def _protocol(self, name: str, **filled_in: object) -> Block:
        """A block may follow an answer, so its baseline is never shorter than a rest."""
        typed = {key: value for key, value in self._typed.items() if key in _open_settings(name)}
        block = find_protocol(name, typed | filled_in)
        if isinstance(protocol := block.protocol, Mental) and protocol.baseline_s < protocol.gap_s:
            return find_protocol(name, typed | filled_in | {"baseline_s": protocol.gap_s})
        return block

    def _survey_tasks(self, blocks: Sequence[PastBlock]) -> Sequence[str]:
        """Those that were named; or else those that the subject began with, or none."""
        begun = [b.settings["tasks"] for b in blocks if b.protocol == self._survey and b.cues]
        return self.plan.survey or (begun[-1] if begun else ())

    def _windows(self, step: _Step, pair: Sequence[str], blocks: Sequence[PastBlock]) -> Block:
        if step.kind == "survey":
            tasks = self._survey_tasks(blocks)
            return self._protocol(self._survey, **({"tasks": tasks} if tasks else {}))
        if step.without_tasks:
            return self._protocol("self-regulation")
        return self._protocol(self._control, **{self._pair_setting: pair})

    def _forms(self, step: _Step) -> list[str]:
        """The questionnaire that ends a session."""
        if not self._short:
            later = ["comparison"] if step.session > 1 else []
            return ["session", *later, *(["self-regulation"] if step.without_tasks else []), "tlx"]
        if step.session <= 3:
            return ["bedside-survey"]
        chose = step.session == 4 and self.plan.chooser == "user" and not self.plan.pair
        return ["bedside-control", "bedside-choice"] if chose else ["bedside-control"]

    def _pair(self, blocks: Sequence[PastBlock]) -> list[str]:
        """The rising and the falling task, once they are chosen."""
        choices = [b for b in blocks if (b.protocol, b.ending) == ("choose-tasks", "finished")]
        if self.plan.pair or not choices:
            return list(self.plan.pair)
        answers = [r.answer for r in choices[-1].results if r.finished and r.answer]
        tasks = [task for each in answers if each != ANOTHER_PAIR for task in each.split(",")]
        return tasks if len(tasks) == 2 else str(choices[-1].settings["best"]).split(",")

    def _prepare(self, step: _Step, visit: Visit) -> Block:
        blocks = self._ran_in(visit.blocks())
        if step.kind == "questionnaire":
            return self._protocol("questionnaire", forms=self._forms(step))
        if step.kind == "choice":
            return self._choice(step, blocks, visit)
        block = self._windows(step, pair := self._pair(blocks), blocks)
        if step.kind != "online":
            return block
        return replace(block, model=self._train(step, pair, blocks, visit))

    def _ranking_method(self) -> tuple[Recipe, int]:
        """The recipe and the number of folds by which pairs are ranked."""
        if self._short:
            return find_recipe("personalised").changed("", select=4), 4
        return find_recipe("personalised" if self.plan.recipe == _THESIS else self._recipe), 6

    def _choice(self, step: _Step, blocks: Sequence[PastBlock], visit: Visit) -> Block:
        plan = self.plan
        if plan.pair:
            return self._protocol("choose-tasks", best=",".join(plan.pair))
        visit.say("Ranking the tasks.")
        survey = [b for b in blocks if b.cues and "up" not in b.cues]
        ranking = visit.compute(partial(offers.rank_survey, survey, *self._ranking_method()))
        for note in ranking.examples.notes:
            visit.session.note(f"{WARNING}{note}")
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
        return visit.compute(partial(calibration.train_on, chosen, self._recipe, visit.leave_out))
