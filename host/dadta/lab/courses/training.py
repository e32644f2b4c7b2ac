"""The training courses of Weyand's thesis. Each run goes on from the subject's records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Literal, NamedTuple

from pydantic import Field

from dadta.decode.model import Model
from dadta.decode.recipes import find_recipe
from dadta.errors import DadtaError
from dadta.lab import calibration
from dadta.lab.catalogue import BUILT_IN, find_protocol
from dadta.lab.courses import offers
from dadta.lab.visit import Visit
from dadta.protocols.tasks import TaskName
from dadta.protocols.values import Different
from dadta.record.subjects import PastBlock, PastSession
from dadta.session.block import Block
from dadta.settings import Settings, check

TRAININGS = {
    "training-course": "Sixteen sessions: a survey, two tasks of one's own, and then none.",
    "bedside-course": "Five shorter sessions: a survey, the user's pair, and the researcher's.",
}

_FOLLOW_UP, _FOLLOW_UP_DAYS, _USEFUL = 16, 10, 0.7
_OWN = ("tasks", "pair", "offers", "forms")  # settings of its protocols that a course fills in


class Plan(Settings):
    """A course also takes the settings of its protocols. All stay with the subject."""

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


class Step(NamedTuple):
    session: int
    kind: str  # survey, choice, calibration, online, or questionnaire
    number: int = 0  # its block in the session, from 1
    weaned: bool = False

    @property
    def stage(self) -> str:
        part = f"block {self.number}" if self.number else self.kind
        return f"session {self.session}, {part}"


@dataclass(frozen=True)
class Training:
    name: str
    typed: Mapping[str, object]

    def remembering(self, past: Sequence[PastSession]) -> "Training":
        earlier = [s.course for s in past if any(b.curriculum == self.name for b in s.blocks)]
        return replace(self, typed={**(earlier[-1] if earlier else {}), **self.typed})

    @property
    def plan(self) -> Plan:
        theirs = {key for kind in self._protocols for key in BUILT_IN[kind].model_fields} - set(
            _OWN
        )
        plan = check(Plan, {k: v for k, v in self.typed.items() if k not in theirs}, "--set")
        if len(plan.pair) == 1:
            raise DadtaError("pair names one task. Name a rising and a falling one.")
        find_recipe(plan.recipe)
        return plan

    @property
    def _bedside(self) -> bool:
        return self.name == "bedside-course"

    @property
    def _protocols(self) -> tuple[str, str]:
        """For the survey, and for the pair."""
        return ("bedside", "bedside") if self._bedside else ("task-survey", "online-control")

    def steps(self) -> list[Step]:
        plan, steps = self.plan, []
        for session in range(1, 6 if self._bedside else 17):
            weaned = session > 10
            if session == 4 or (self._bedside and session == 5):
                steps.append(Step(session, "choice"))
            whole_day = not self._bedside and (session == 4 or (session == 11 and plan.afresh))
            first_block = self._bedside or session in (5, 12 if plan.afresh else 11)
            for number in range(1, plan.blocks + 1):
                calibrates = whole_day or (
                    number == 1 and (first_block or plan.calibration in ("II", "III"))
                )
                kind = "survey" if session <= 3 else "calibration" if calibrates else "online"
                steps.append(Step(session, kind, number, weaned))
            steps += [Step(session, "questionnaire", weaned=weaned)] * plan.questionnaires
        return steps

    def _block(self, step: Step, protocol: str, **own: object) -> Block:
        fields = set(BUILT_IN[protocol].model_fields) - set(_OWN)
        typed = {key: value for key, value in self.typed.items() if key in fields}
        return replace(find_protocol(protocol, typed | own), curriculum=self.name, stage=step.stage)

    def _windows(self, step: Step, pair: Sequence[str]) -> Block:
        if step.kind == "survey":
            return self._block(
                step,
                self._protocols[0],
                **({"tasks": self.plan.survey} if self.plan.survey else {}),
            )
        if step.weaned:
            return self._block(step, "self-regulation")
        return self._block(step, self._protocols[1], **{"pair" if self._bedside else "tasks": pair})

    def to_check(self) -> list[Block]:
        kinds = (Step(1, "survey"), Step(4, "calibration"))
        return [self._windows(step, ("arithmetic", "rest")) for step in kinds]

    def _left(self, blocks: Sequence[PastBlock]) -> list[Step]:
        """The steps after the last one that was finished."""
        ours, steps = [block for block in blocks if block.curriculum == self.name], self.steps()
        done = [block.stage for block in ours if block.ending == "finished"]
        places = [place for place, step in enumerate(steps) if step.stage in done]
        left = steps[max(places, default=-1) + 1 :]
        if left and left[0].session == _FOLLOW_UP:
            weaned = [
                r for b in ours if b.protocol == "self-regulation" for r in b.results if r.counts
            ]
            if sum(result.correct for result in weaned) <= _USEFUL * len(weaned):
                return []
        return left

    def due(self, blocks: Sequence[PastBlock], today: date) -> date | None:
        """The first day on which it can go on; None once it is completed."""
        if not (left := self._left(blocks)):
            return None
        before = [b.day for b in blocks if str(b.stage).startswith(f"session {_FOLLOW_UP - 1},")]
        if left[0].session == _FOLLOW_UP and before:
            return max(today, before[-1] + timedelta(days=_FOLLOW_UP_DAYS))
        return today

    def run(self, visit: Visit) -> dict[str, object]:
        """What is left of one session."""
        left = self._left(visit.blocks())
        for step in [step for step in left if step.session == left[0].session]:
            visit.say(f"\n{step.stage.capitalize()}{f': {step.kind}' * bool(step.number)}")
            if visit.session.run(self._prepare(step, visit)) != "finished":
                break
        blocks = visit.blocks()
        left, due = self._left(blocks), self.due(blocks, visit.today)
        later = f", from {due}" if due and due > visit.today else ""
        visit.say(f"Next: {left[0].stage}{later}." if left else "The course is completed.")
        return {
            "next_stage": left[0].stage if left else None,
            "completed": not left,
            "tasks": self._pair(blocks),
        }

    def _pair(self, blocks: Sequence[PastBlock]) -> list[str]:
        choices = [
            b
            for b in blocks
            if (b.curriculum, b.protocol, b.ending) == (self.name, "choose-tasks", "finished")
        ]
        if self.plan.pair or not choices:
            return list(self.plan.pair)
        answers = [result.answer for result in choices[-1].results if result.answer]
        return ",".join(answers or [choices[-1].settings["best"]]).split(",")

    def _prepare(self, step: Step, visit: Visit) -> Block:
        blocks = [block for block in visit.blocks() if block.curriculum == self.name]
        if step.kind == "questionnaire":
            closing = step.session in ((4, 5) if self._bedside else (10, 15, _FOLLOW_UP))
            forms = ["session", *["task-use"] * step.weaned, *["tlx"] * closing]
            return self._block(step, "questionnaire", forms=forms)
        if step.kind == "choice":
            return self._choice(step, blocks, visit)
        block = self._windows(step, pair := self._pair(blocks))
        if step.kind != "online":
            return block
        return replace(block, model=self._train(step, pair, blocks, visit))

    def _choice(self, step: Step, blocks: Sequence[PastBlock], visit: Visit) -> Block:
        plan = self.plan
        if plan.pair:
            return self._block(step, "choose-tasks", best=",".join(plan.pair))
        visit.say("Ranking the tasks.")
        recipe, folds = find_recipe(plan.recipe), 6
        if self._bedside:
            recipe, folds = find_recipe("personalised").changed("", select=4), 4
        survey = [b for b in blocks if b.cues and "up" not in b.cues]
        ranking = visit.meanwhile(partial(offers.rank_survey, survey, recipe, folds))
        best = ",".join(task.name for task in offers.pairs(ranking)[0])
        if plan.chooser == "best":
            return self._block(step, "choose-tasks", best=best)
        theirs = plan.chooser == "user" and step.session == 4
        offered = offers.for_participant(ranking) if theirs else offers.for_researcher(ranking)
        return self._block(step, "choose-tasks", best=best, offers=offered)

    def _train(
        self, step: Step, pair: list[str], blocks: Sequence[PastBlock], visit: Visit
    ) -> Model:
        def serves(block: PastBlock) -> bool:
            if block.protocol == "self-regulation":
                return step.weaned
            tasks = block.settings.get("pair" if self._bedside else "tasks")
            return "up" in block.cues and tasks == pair and not (step.weaned and self.plan.afresh)

        usable = [block for block in blocks if block.cues and serves(block)]
        chosen = calibration.under(self.plan.calibration, usable, visit.today) or usable
        if not chosen:
            raise DadtaError(
                f"There is no calibration with {' and '.join(pair)}. Go back to the earlier pair."
            )
        visit.say(f"Training on {len(chosen)} blocks.")
        return visit.meanwhile(partial(calibration.train_on, chosen, self.plan.recipe))
