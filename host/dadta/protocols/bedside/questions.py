"""System-paced questions: a mental task picks each answer as it is lit."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from dadta.errors import DadtaError
from dadta.protocols import (
    Different,
    Flags,
    Many,
    Mental,
    Progress,
    Screen,
    Seconds,
    TaskName,
    Trial,
    task_prompt,
)
from dadta.protocols.bedside.instructions import instruction
from dadta.settings import Settings
from dadta.spreadsheets import read_table

NO_CONTROL = "no-control"

_PATTERNS = list(itertools.product((False, True), repeat=3))
_COLUMNS = ("answer 1", "answer 2", "answer 3")


class Question(Settings):
    """A question, its three answers, and which of them are right."""

    text: str = Field(min_length=1, max_length=300)
    answers: tuple[str, str, str]
    right: tuple[bool, bool, bool]


def read_questions(path: Path) -> list[Question]:
    """Read a user's table of questions."""
    questions = []
    with read_table(path, ("question", *_COLUMNS, "right")) as rows:
        for row in rows:
            text, (first, second, third) = row.cells["question"], (row.cells[c] for c in _COLUMNS)
            right = re.sub(r"^(0|none|-)$|\.0$", "", row.cells["right"].casefold())
            if not (0 < len(text) <= 300 and first and second and third):
                raise DadtaError(
                    f"{row.where}: give a question of up to 300 letters, and 3 answers."
                )
            if not re.fullmatch(r"([123]([ ,;.+&/]|and)*)*", right):
                raise DadtaError(
                    f"{row.where}: right is {right[:40]!r}. Give numbers, as in 1 3, or none."
                )
            wanted = ("1" in right, "2" in right, "3" in right)
            questions.append(Question(text=text, answers=(first, second, third), right=wanted))
    if not questions:
        raise DadtaError(f"{path} has no questions. Add a row for each.")
    return questions


@cache
def _built_in() -> list[list[str]]:
    text = resources.files("dadta.protocols.bedside").joinpath("questions.csv").read_text("utf-8")
    return [line.split(",") for line in text.splitlines()[1:]]


class Questions(Mental):
    """A question's three answers are lit in turn. Doing the task picks the one that is lit."""

    name = "questions"
    main_settings = ("questions", "tasks", "confirm")

    window_s: Seconds = Field(
        20,
        ge=1,
        le=120,
        title="Time for each task",
        description="How long each answer is lit, for the participant to do the task or not.",
    )
    gap_s: Seconds = Field(
        12,
        ge=0.5,
        title="Rest between tasks",
        description="The rest after each task and each answer, in which the signal settles.",
    )
    subtract: Many[int] = Field(
        (4, 13),
        min_length=2,
        max_length=2,
        title="Numbers to subtract",
        description="The smallest and the largest number to take away in a sum.",
    )
    question_s: Seconds = Field(
        8,
        ge=0.1,
        title="Time to read a question",
        description="How long a question is shown before its first answer is lit.",
    )
    questions: int = Field(
        32,
        ge=1,
        title="Number of questions",
        description="The most questions to ask, each with three answers.",
    )
    tasks: Different[TaskName] = Field(
        ("arithmetic",),
        min_length=1,
        max_length=2,
        title="Task that picks",
        description="The mental task that picks an answer, or two that take turns.",
    )
    confirm: bool = Field(
        True,
        title="Confirm each question",
        description="Ask after each question whether it went as meant, which needs a press.",
    )
    file: str = Field(
        "",
        title="Your own questions",
        description="A table with the columns question, answer 1, answer 2, answer 3 and right.",
    )
    own: tuple[Question, ...] = Field((), repr=False)  # as read from `file`, for the record
    # Where the count stood at the operator's last change, so that a question is never split
    first_trial: int = Field(0, ge=0, repr=False)
    first_question: int = Field(0, ge=0, repr=False)
    first_own: int = Field(0, ge=0, repr=False)  # the question that is the file's first

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, values: Any) -> Any:
        if values.get("file") and not values.get("own"):
            return {**values, "own": read_questions(Path(str(values["file"])))}
        return values

    def _question(self, progress: Progress) -> tuple[Question, str]:
        """Each of the eight patterns of right answers comes equally often, with each task."""
        right, task = progress.balanced(list(itertools.product(_PATTERNS, self.tasks)))
        if self.own:
            return self.own[progress.number - self.first_own], task
        text, yes, no = progress.balanced(_built_in())
        pools = [progress.shuffled(words.split("/")) for words in (no, yes)]
        first, second, third = (pools[is_right].pop() for is_right in right)
        return Question(text=text, answers=(first, second, third), right=right), task

    def _place(self, trial: int) -> tuple[int, int]:
        """Which question a trial belongs to, and which of its steps it is."""
        asked, step = divmod(trial - self.first_trial, 5 if self.confirm else 3)
        return self.first_question + asked, step

    def plan_change(
        self, settings: Mapping[str, object], number: int
    ) -> tuple[int, Mapping[str, object]]:
        """A change waits for the next question. A new file is asked from its first."""
        first = next(
            n for n in itertools.count(max(number, self.first_trial)) if not self._place(n)[1]
        )
        question = self._place(first)[0]
        values = {**settings, "first_trial": first, "first_question": question}
        return first, values | {"own": (), "first_own": question} if "file" in settings else values

    def planned_length(self) -> tuple[int, float]:
        count = min(self.questions, self.first_own + len(self.own)) if self.own else self.questions
        length_s = self.baseline_s + count * (self.question_s + 3 * (self.window_s + self.gap_s))
        if self.confirm:
            length_s += count * (self._answering_s(2) + self._answering_s(5))
            length_s += (count - 1) * self.gap_s
        return 3 * count, length_s

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number < self.first_trial or self.first_question < self.first_own:
            raise DadtaError("first_trial and first_own are kept by dadta. Leave them out.")
        number, step = self._place(progress.number)
        if number >= self.questions or (self.own and number >= self.first_own + len(self.own)):
            return None
        question, task = self._question(progress.at(number))
        if step == 4:
            flags = Flags(form="engagement", item=str(number + 1))
            return self.rate(progress, "How engaged were you?", ("not at all", "fully"), 5, flags)
        if step == 3:
            meant = (
                " and ".join(itertools.compress(question.answers, question.right)) or "none of them"
            )
            screen = Screen(f"Did you pick {meant}?", question.text, options=("Yes", "No"))
            return self.ask(
                progress, screen, Flags(form="confirm", item=str(number + 1), confirms=3)
            )
        cue, action = task if question.right[step] else NO_CONTROL, instruction(progress, task)
        plain = Screen(question.text, options=question.answers)
        how = f"To pick it: {action}. Otherwise, think of anything."
        prompt = task_prompt(task, progress.rng, self.subtract)
        screens = {
            "lead": replace(
                plain,
                text=f"To pick an answer, {action} while it is lit.",
                say=f"{question.text} {'. '.join(question.answers)}.",
            ),
            "window": replace(plain, text=how, say=question.answers[step], lit=step, prompt=prompt),
            "gap": replace(plain, text="Relax."),
        }
        for state, picked in (("right", cue != NO_CONTROL), ("wrong", cue == NO_CONTROL)):
            if state == "right" or len(self.tasks) == 1 or picked:
                heard = f"{question.answers[step]}: {'picked' if picked else 'not picked'}."
                screens[state] = replace(plain, text=heard, say=heard)
        place = [*self.tasks, NO_CONTROL].index(cue)
        conditions = {"question": question.text, "option": question.answers[step]}
        return self.window_trial(
            progress, cue, place, screens, conditions, 0 if step else self.question_s
        )
