"""Colour and form: a flashed slide of two shapes, and a button for the side of the rewarded cue."""

from typing import Literal

from pydantic import Field

from dadta.protocols import (
    END,
    Different,
    InputName,
    OutputName,
    PanelName,
    Progress,
    Protocol,
    Seconds,
    State,
    Symbol,
    Table,
    TimeLimit,
    Trial,
    after,
    marker_code,
    ms,
    on_press,
)

_SHAPES = ("green circle", "red square", "red circle", "green square")
_SLIDES = {1: (0, 1), 2: (1, 0), 3: (2, 3), 4: (3, 2)}  # the shapes on the left and the right
# The same for every subject and day: 15 of each slide, and for no cue one side four times running.
_ORDER = "114243231243142213231344134412421323423134312124143214223143"
_BARE_FLASH = 5  # the control's category


class ColourForm(Protocol):
    """A lever flashes a slide of two shapes. The button on the side of the cue lights that side."""

    name = "colour-form"
    adaptive = True
    main_settings = ("cue", "trials", "response_s")

    minutes: TimeLimit = 120
    cue: Literal["red", "green", "circle", "square", "flash"] = Field(
        "red",
        title="Cue",
        description="The subject presses on its side; flash is the control, with no slide.",
    )
    trials: int = Field(
        60,
        ge=1,
        title="Trials",
        description="The control runs this many on the right, and then as many on the left.",
    )
    response_s: Seconds = Field(
        1,
        gt=0,
        title="Time to respond",
        description="A trial with no press this long after the flash is scored as absent.",
    )
    interval_s: Seconds = Field(
        0.5,
        title="Time between trials",
        description="It runs from a response until the lever works again.",
    )
    slide_ms: int = Field(
        1,
        ge=1,
        le=10_000,
        title="Length of the slide",
        description="The two shapes are shown for this long.",
    )
    lever: InputName = Field(
        "lever", title="Lever", description="A press on this input starts a trial."
    )
    buttons: Different[InputName] = Field(
        ("left_button", "right_button"),
        min_length=2,
        max_length=2,
        title="Buttons",
        description="The subject answers on these two inputs, left and then right.",
    )
    lamps: Different[OutputName] = Field(
        ("left_lamp", "right_lamp"),
        min_length=2,
        max_length=2,
        title="Lamps",
        description="These two outputs, left and then right, light after a correct answer.",
    )
    flash: OutputName = Field(
        "flash", title="Flash", description="This output is pulsed as the slide appears."
    )
    panels: Different[PanelName] = Field(
        ("panel6", "panel7"),
        min_length=2,
        max_length=2,
        title="Panels",
        description="These two panels, left and then right, show the shapes.",
    )
    patterns: Different[Symbol] = Field(
        (1, 2, 3, 4),
        min_length=4,
        max_length=4,
        title="Patterns",
        description="These show the green circle, red square, red circle and green square.",
    )
    feeds: bool = Field(
        False,
        title="Give rewards",
        description="A correct answer earns a reward as well as the light.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        control = self.cue == "flash"
        if progress.number >= self.trials * (1 + control):
            return None
        category, side, slide = _BARE_FLASH, int(progress.number < self.trials), {}
        if not control:
            category = int(_ORDER[progress.number % len(_ORDER)])
            left, right = _SLIDES[category]
            side = int(self.cue in _SHAPES[right].split())
            slide = {self.panels[0]: self.patterns[left], self.panels[1]: self.patterns[right]}
        answers = [
            on_press(self.buttons[1 - side], to="wrong"),
            on_press(self.buttons[side], to="right"),
        ]
        marker, rest_ms = marker_code(progress, category - 1), ms(self.response_s) - self.slide_ms
        onward = [after(max(ms(self.interval_s), self.feeds and progress.reward_ms()), to=END)]
        states = [
            State("start", [on_press(self.lever, to="ready")]),
            # Waiting for a tick makes the flash a whole millisecond, wherever the press fell.
            State("ready", [after(1, to="flash")], off=self.lamps),
            State(
                "flash",
                [*answers, after(self.slide_ms, to="respond")],
                slide,
                pulses={self.flash: 1},
                marker=marker,
            ),
            State("respond", [*answers, after(max(1, rest_ms), to="absent")], marker=marker),
            State("wrong", onward, outcome="incorrect"),
            State("right", onward, on=[self.lamps[side]], reward=self.feeds, outcome="correct"),
            State("absent", onward, outcome="absent"),
        ]
        return Trial(
            Table(states),
            timed_from="flash",
            conditions={"category": category, "task": self.cue, "target": self.buttons[side]},
        )
