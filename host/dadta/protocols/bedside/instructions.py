"""What to tell a participant, and the operator, about a model's classes."""

from dadta.protocols import Progress

_INSTRUCTIONS = {
    "arithmetic": "do the sum",
    "singing": "sing in your head",
    "words": "think of words that begin with the letter",
    "tangram": "turn the shapes in your mind",
    "counting": "count slowly in your head",
    "happy-memory": "think of a happy time",
    "stroop": "name the colours in your head",
    "future": "picture your future",
    "focusing": "focus on the screen",
    "motor-imagery": "imagine moving your hands",
    "rest": "let your mind drift",
    # Classes that have no task of their own
    "no-control": "think of anything",
    "up": "move the ball up",
    "down": "move the ball down",
    "task": "do your task",
}


def task_of(progress: Progress, name: str) -> str:
    """The mental task that one of the model's classes was trained with; or else its own name."""
    return progress.model.tasks.get(name, name) if progress.model else name


def instruction(progress: Progress, name: str) -> str:
    """What to do for a task or for one of the model's classes, such as "do the sum"."""
    task = task_of(progress, name)
    return _INSTRUCTIONS.get(task, task)


def chance_warnings(progress: Progress, consequence: str) -> list[str]:
    """A warning, if the model is known to be no better than chance."""
    skill = progress.model.skill if progress.model else None
    if skill is None or skill.better_than_chance:
        return []
    return [f"The model is no better than chance, so {consequence}. {skill}."]
