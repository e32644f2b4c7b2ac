"""Trying mental tasks in turn, to find those that suit a participant."""

from dataclasses import replace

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

    tasks: Different[TaskName] = Field(tuple(TASKS), min_length=1)
    repeats: int = Field(2, ge=1, description="Of each task")
    rate_each: bool = Field(True, description="After each window; or else all at the end")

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

    window_s: Seconds = Field(20, ge=1, le=120)
    gap_s: Seconds = Field(15, ge=0.5, description="From a window's end to the next")
    subtract: Many[int] = Field((2, 9), min_length=2, max_length=2, description="Least and most")
    tasks: Different[TaskName] = Field(
        ("arithmetic", "singing", "words", "counting", "happy-memory", "rest"), min_length=1
    )
    repeats: int = Field(3, ge=1, description="Of each task")
    rate_each: bool = Field(False, description="After each window; or else all at the end")
    pair: Different[TaskName] = Field((), max_length=2, description="Rising, and falling")
    trials: int = Field(20, ge=1, description="With a pair")

    def plan(self, progress: Progress) -> Trial | None:
        if not self.pair:
            return super().plan(progress)
        if len(self.pair) < 2:
            raise DadtaError("pair names one task. Name a rising and a falling one.")
        shared = {key: value for key, value in self if key in OnlineControl.model_fields}
        return OnlineControl(**shared | {"tasks": self.pair}).plan(progress)
