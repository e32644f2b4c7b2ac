"""What to tell a participant, and the operator, about a model's classes."""

from dadta.protocols import TASKS, Progress

_WITHOUT_A_TASK = {
    "no-control": "think of anything",
    "up": "move the ball up",
    "down": "move the ball down",
    "task": "do your task",
}


def task_of(progress: Progress, name: str) -> str:
    """The mental task that one of the model's classes was trained with; or else its own name."""
    return progress.model.tasks.get(name, name) if progress.model else name


def instruction(progress: Progress, name: str) -> str:
    """What the participant did for one of the model's classes, in a few words."""
    task = task_of(progress, name)
    return TASKS[task][0].lower() if task in TASKS else _WITHOUT_A_TASK.get(task, task)


def chance_warnings(progress: Progress, consequence: str) -> list[str]:
    """A warning, if the model is known to be no better than chance."""
    skill = progress.model.skill if progress.model else None
    if skill is None or skill.better_than_chance:
        return []
    return [f"The model is no better than chance, so {consequence}. {skill}."]
