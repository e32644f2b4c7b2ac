"""Cued mental tasks: a calibration run, or with a model the closed loop."""

from pydantic import Field

from dadta.errors import DadtaError
from dadta.protocols import (
    END,
    Names,
    Progress,
    Protocol,
    Screen,
    State,
    Table,
    Trial,
    after,
    feedback_states,
    marker_code,
)

_SYMBOLS = 10


class Cued(Protocol):
    """Cues each class in a balanced order. With --model, rewards each correct decision."""

    name = "cued"
    needs = ("nirs",)
    main_settings = ("trials", "classes", "window_s", "gap_s")

    trials: int = Field(
        40, ge=1, title="Number of trials", description="How many times a task is cued in one run."
    )
    classes: Names = Field(
        ("task", "rest"),
        min_length=1,
        title="Cues",
        description="The names of the tasks to cue, unless a decoder brings its own.",
    )
    window_s: float = Field(
        10,
        ge=1,
        le=120,
        title="Time for each task",
        description="How long each cue lasts, unless a decoder brings its own length.",
    )
    gap_s: float = Field(
        12,
        ge=0.5,
        le=600,
        title="Rest between tasks",
        description="The rest after each task, in which the signal settles.",
    )
    baseline_s: float = Field(
        10,
        ge=0.5,
        le=600,
        title="Rest at the start",
        description="How long the participant relaxes before the first task.",
    )
    decision_ms: int = Field(
        2000,
        ge=1,
        title="Wait for a decision",
        description="How long the board waits for the decoder before it counts no decision.",
    )

    def planned_length(self) -> tuple[int, float]:
        """As for a calibration. A model brings its own window, and adds a moment of feedback."""
        return self.trials, self.baseline_s + self.trials * (self.window_s + self.gap_s)

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        model = progress.model
        classes = model.classes if model else self.classes
        window_s = model.window_s if model else self.window_s
        if len(classes) > _SYMBOLS:
            raise DadtaError(f"There are {len(classes)} classes, and {_SYMBOLS} cues. Use fewer.")
        place = progress.balanced(2 * list(range(len(classes))))
        window = State(
            "window",
            [after(round(window_s * 1000), to="decide" if model else "gap")],
            display=dict.fromkeys(progress.rig.panels, place + 1),
            hold=_cue_lamps(progress)[place : place + 1],
            marker=marker_code(progress, place),
        )
        states = [window, State("gap", [after(round(self.gap_s * 1000), to=END)])]
        if model:
            states += feedback_states(progress, classes[place], self.decision_ms, then="gap")
        if progress.number == 0:
            states.insert(0, State("baseline", [after(round(self.baseline_s * 1000), to="window")]))
        screens = {state.name: Screen("Relax") for state in states}
        screens["window"] = Screen(classes[place], say=classes[place], feedback=True)
        return Trial(Table(states), cue=classes[place], window_state="window", screens=screens)


def _cue_lamps(progress: Progress) -> list[str]:
    return [name for name in ("left_lamp", "right_lamp") if name in progress.rig.outputs]
