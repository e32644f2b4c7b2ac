"""A warm-up, in which the participant gets used to the screen."""

from dataclasses import replace

from pydantic import Field

from dadta.errors import DadtaError
from dadta.protocols import Flags, Mental, Progress, Screen, Table, Trial

_WAYS = (("up", "orange"), ("down", "blue"))


class WarmUp(Mental):
    """The participant tries the map and the ball. Nothing is scored, and nothing learns from it."""

    name = "warm-up"
    main_settings = ("tries", "practice_question")

    tries: int = Field(
        2,
        ge=1,
        title="Number of tries",
        description="How many times the participant tries to move the ball, up and down in turn.",
    )
    practice_question: bool = Field(
        True,
        title="Practise choosing",
        description="End with a question on which to try the switch, the keys or the panel.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        if progress.model:
            raise DadtaError("A warm-up decides nothing. Leave out the model.")
        if progress.number < self.tries:
            return self._try(progress)
        if progress.number > self.tries or not self.practice_question:
            return None
        options = ("Left", "Middle", "Right")
        screen = Screen("Practice: pick any one", "This does not count.", options=options)
        return self.ask(progress, screen, Flags(form="warm-up", item="practice"))

    def _try(self, progress: Progress) -> Trial:
        """It has no cue and no marker, so neither dadta nor another recorder takes it for data."""
        way, colour = _WAYS[progress.number % 2]
        heading = f"Practice: move the ball {way}"
        text = f"As your signal goes {way}, so does the ball, and the map turns {colour}."
        welcome = "This is practice, and does not count. Relax for now."
        screens = {
            "baseline": Screen("Warm-up", welcome, welcome),
            "window": Screen(heading, text, heading, feedback=True),
            "gap": Screen("Relax", say="Relax"),
        }
        trial = self.window_trial(progress, way, 0, screens)
        unmarked = Table([replace(state, marker=0) for state in trial.table.states])
        return replace(trial, table=unmarked, cue=None)
