"""Trying mental tasks in turn, to find those that suit a participant."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from dadta.errors import DadtaError
from dadta.protocols import (
    TASKS,
    Different,
    Flags,
    Many,
    Mental,
    Progress,
    Screen,
    Seconds,
    TaskName,
    Trial,
    task_screen,
)
from dadta.protocols.bedside.control import OnlineControl


class TaskSurvey(Mental):
    """Each task in random order, with feedback, and a rating of how easy it was."""

    name = "task-survey"
    main_settings: ClassVar[tuple[str, ...]] = ("tasks", "repeats", "rate_each")
    console_defaults: ClassVar[tuple[tuple[str, object], ...]] = (("repeats", 4),)  # enough to rank

    tasks: Different[TaskName] = Field(
        tuple(TASKS),
        min_length=1,
        title="Tasks to try",
        description="The mental tasks that are tried in random order and rated for ease.",
    )
    repeats: int = Field(
        2,
        ge=1,
        title="Tries of each task",
        description="How many times each task comes up in one run.",
    )
    rate_each: bool = Field(
        True,
        title="Rate after every task",
        description="Ask how easy a task was straight after each try, and not once at the end.",
    )

    def planned_length(self) -> tuple[int, float]:
        windows = len(self.tasks) * self.repeats
        ratings, rests = (windows, windows - 1) if self.rate_each else (len(self.tasks), windows)
        timed_s = self.baseline_s + windows * self.window_s + rests * self.gap_s
        return windows, timed_s + ratings * self._answering_s(5)

    def plan_change(
        self, settings: Mapping[str, object], number: int
    ) -> tuple[int, Mapping[str, object]]:
        """Refuse a change that would shift the ratings, since a window would lose its rest."""
        if number and "rate_each" in settings:
            raise DadtaError("rate_each cannot change once a survey has begun. Start a new one.")
        return number, settings

    def plan(self, progress: Progress) -> Trial | None:
        if progress.model:
            raise DadtaError("A survey decides nothing. Leave out the model.")
        windows = len(self.tasks) * self.repeats
        turn, rates = divmod(progress.number, 2) if self.rate_each else (progress.number, 0)
        if turn < windows:
            task = progress.at(turn).balanced(self.tasks)
        elif self.rate_each or turn >= windows + len(self.tasks):
            return None
        else:
            task, rates = self.tasks[turn - windows], True
        heading = f"How easy was this task: {TASKS[task][0].lower()}?"
        if rates:
            return self.rate(
                progress, heading, ("very hard", "very easy"), 5, Flags(form="ease", item=task)
            )
        screens = {"window": replace(task_screen(task, progress.rng, self.subtract), feedback=True)}
        screens["gap"] = Screen(heading) if self.rate_each else Screen("Relax", say="Relax")
        place = self.tasks.index(task)
        return self.window_trial(progress, task, place, screens, then_asks=self.rate_each)


class Bedside(TaskSurvey):
    """A gentler survey of six tasks; or, given a `pair`, a block of control with it."""

    name = "bedside"
    main_settings = ("tasks", "repeats", "pair", "trials")
    console_defaults = ()

    window_s: Seconds = Field(
        20,
        ge=1,
        le=120,
        title="Time for each task",
        description="How long the participant keeps up a mental task each time.",
    )
    gap_s: Seconds = Field(
        15,
        ge=0.5,
        title="Rest between tasks",
        description="The rest after each task and each answer, in which the signal settles.",
    )
    subtract: Many[int] = Field(
        (2, 9),
        min_length=2,
        max_length=2,
        title="Numbers to subtract",
        description="The smallest and the largest number to take away in a sum.",
    )
    tasks: Different[TaskName] = Field(
        ("arithmetic", "focusing", "words", "counting", "happy-memory", "rest"),
        min_length=1,
        title="Tasks to try",
        description="The mental tasks that are tried in random order and rated for ease.",
    )
    repeats: int = Field(
        3,
        ge=1,
        title="Tries of each task",
        description="How many times each task comes up in one run.",
    )
    rate_each: bool = Field(
        False,
        title="Rate after every task",
        description="Ask how easy a task was straight after each try, and not once at the end.",
    )
    pair: Different[TaskName] = Field(
        (),
        max_length=2,
        title="Pair of tasks",
        description="A task to move the ball up and one to move it down, in place of the survey.",
    )
    trials: int = Field(
        20,
        ge=1,
        title="Number of trials",
        description="How many times the participant is asked to move the ball, given a pair.",
    )

    def _control(self) -> OnlineControl:
        if len(self.pair) < 2:
            raise DadtaError("pair names one task. Name a rising and a falling one.")
        shared = {key: value for key, value in self if key in OnlineControl.model_fields}
        return OnlineControl(**shared | {"tasks": self.pair})

    def planned_length(self) -> tuple[int, float]:
        return self._control().planned_length() if self.pair else super().planned_length()

    def plan(self, progress: Progress) -> Trial | None:
        return self._control().plan(progress) if self.pair else super().plan(progress)
