"""Raising and lowering one's own signal: with two chosen tasks, or with none."""

from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from dadta.protocols import Different, Mental, Progress, Screen, TaskName, Trial, task_screen

CLASSES = ("up", "down")


class SelfRegulation(Mental):
    """The participant moves the ball up or down, with no task. With a model, a runner answers."""

    name = "self-regulation"
    main_settings: ClassVar[tuple[str, ...]] = ("trials", "window_s", "gap_s")

    trials: int = Field(
        20,
        ge=1,
        title="Number of trials",
        description="How many times the participant is asked to move the ball.",
    )

    def planned_length(self) -> tuple[int, float]:
        return self.trials, self.baseline_s + self.trials * (self.window_s + self.gap_s)

    def _instruct(self, progress: Progress, place: int) -> tuple[Screen, dict[str, str]]:
        heading = f"Move the ball {CLASSES[place]}"
        return Screen(heading, say=CLASSES[place].capitalize()), {}

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        place = progress.balanced((0, 1), 3)
        window, conditions = self._instruct(progress, place)
        screens = {"window": replace(window, feedback=True), "gap": Screen("Relax", say="Relax")}
        if progress.model:
            move, points = ("jump", "duck")[place], progress.count("correct")
            phases = {
                "window": (screens["window"], "run"),
                "decide": (Screen("Relax"), "near"),
                "right": (Screen("Well done", "Now relax.", "Well done. Relax."), "clear"),
                "wrong": (Screen("Not this time", "Now relax.", "Relax."), "bump"),
                "undecided": (Screen("The signal was unclear", "Now relax.", "Relax."), "wait"),
            }
            for name, (screen, phase) in phases.items():
                tried = progress.number + (phase not in ("run", "near"))
                score = f"{points + (name == 'right')} of {tried}"
                screens[name] = replace(screen, game={"move": move, "phase": phase}, score=score)
        task = conditions.get("task")
        return self.window_trial(progress, CLASSES[place], place, screens, conditions, task=task)


class OnlineControl(SelfRegulation):
    """One task raises the ball, and another lowers it. Without a model, it is a calibration."""

    name = "online-control"
    main_settings = ("tasks", "trials", "window_s", "gap_s")

    tasks: Different[TaskName] = Field(
        ("arithmetic", "rest"),
        min_length=2,
        max_length=2,
        title="Pair of tasks",
        description="The task that moves the ball up, and then the one that moves it down.",
    )

    def _instruct(self, progress: Progress, place: int) -> tuple[Screen, dict[str, str]]:
        screen = task_screen(self.tasks[place], progress.rng, self.subtract)
        heading = f"{CLASSES[place].capitalize()}: {screen.heading.lower()}"
        return replace(screen, heading=heading), {"task": self.tasks[place]}
