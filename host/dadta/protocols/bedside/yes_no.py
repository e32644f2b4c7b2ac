"""Free use: each decision is a yes or a no, and a yes can work an output."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from dadta.errors import DadtaError, choices
from dadta.protocols import (
    END,
    NO_DECISION,
    OutputName,
    Progress,
    Protocol,
    Screen,
    Seconds,
    State,
    Table,
    Trial,
    after,
    marker_code,
    ms,
    on_decision,
    task_prompt,
)
from dadta.protocols.bedside.instructions import chance_warnings, instruction, task_of
from dadta.protocols.bedside.questions import NO_CONTROL

_NOT_YES = (NO_CONTROL, "rest", "down", "no")
_NO_IDLE_CLASS = (
    "The model has no class for doing nothing, so a participant who does neither task will give "
    "yes and no at random."
)


class YesNo(Protocol):
    """No cue: the participant answers yes or no at will. A yes can work a switch on the board."""

    name = "yes-no"
    adaptive = True
    needs = ("nirs", "model", "screen")
    main_settings = ("question", "trials", "output")

    trials: int = Field(
        20, ge=1, title="Number of answers", description="The session ends after this many."
    )
    question: str = Field(
        "Yes or no?",
        max_length=300,
        title="Question",
        description="This is asked in every trial, until you change it.",
    )
    yes: str = Field(
        "",
        title="Task that means yes",
        description="Any other of the model's classes means no; by default it is the first task.",
    )
    lead_s: Seconds = Field(
        8,
        ge=0.1,
        title="Time to take in the question",
        description="The question is shown and spoken for this long before each answer.",
    )
    gap_s: Seconds = Field(
        12,
        ge=0.1,
        title="Rest after each answer",
        description="The answer stays on the screen for this long.",
    )
    output: OutputName | None = Field(
        None,
        title="Output that a yes works",
        description="Leave it empty if a yes should work nothing.",
    )
    mode: Literal["pulse", "toggle"] = Field(
        "pulse",
        title="What a yes does",
        description="It either pulses the output, or switches it on and off in turn.",
    )
    pulse_ms: int = Field(
        500,
        ge=1,
        title="Length of the pulse",
        description="A yes holds the output on for this long.",
    )
    decision_ms: int = Field(
        2000,
        ge=1,
        title="Wait for a decision",
        description="The answer is unclear if the decoder has not decided in this time.",
    )

    def starting_warnings(self, progress: Progress) -> list[str]:
        if not (model := progress.model):
            return []
        warnings = chance_warnings(progress, "each yes and each no is a guess")
        warnings += filter(None, [model.describe_age()])
        if (yes := self._class_for_yes(model.classes)) in model.idle_classes:
            warnings.append(
                f"Yes is {yes}, which is doing nothing, so a participant who is asleep will say "
                "yes. Make the task that means yes another of the model's classes."
            )
        return warnings

    def _class_for_yes(self, classes: Sequence[str]) -> str:
        """The one that is set; or one called yes; or the first that is a task."""
        called_yes = [name for name in classes if name.casefold() == "yes"]
        active = [name for name in classes if name.casefold() not in _NOT_YES]
        return self.yes or [*called_yes, *active, *classes][0]

    def starting_note(self, progress: Progress) -> str:
        return _NO_IDLE_CLASS if progress.model and not progress.model.idle_classes else ""

    def plan(self, progress: Progress) -> Trial | None:
        model = progress.model
        assert model is not None
        if progress.number >= self.trials:
            return None
        yes = self._class_for_yes(model.classes)
        if yes not in model.classes:
            raise DadtaError(f"The model has no class {yes!r}. {choices(yes, model.classes)}")
        others = [name for name in model.classes if name != yes]
        outputs, is_on = [self.output] if self.output else [], self.output in progress.switched_on
        if self.output in progress.rig.outputs_of("reward"):  # which no halt leaves on
            is_on = bool(progress.count("yes") % 2)
        toggles = outputs if self.mode == "toggle" else []
        rest = [after(ms(self.gap_s), to=END)]
        ways = [
            on_decision(yes, to="yes"),
            on_decision(*others, to="no"),
            on_decision(NO_DECISION, to="undecided"),
            after(self.decision_ms, to="undecided"),
        ]
        states = [
            State("lead", [after(ms(self.lead_s), to="window")]),
            State(
                "window", [after(ms(model.window_s), to="decide")], marker=marker_code(progress, 0)
            ),
            State("decide", ways),
            State(
                "yes",
                rest,
                on=[] if is_on else toggles,
                off=toggles if is_on else [],
                pulses={} if toggles else dict.fromkeys(outputs, self.pulse_ms),
                outcome="yes",
            ),
            State("no", rest, outcome="no"),
            State("undecided", rest, outcome="no decision"),
        ]
        for_no = " or ".join(instruction(progress, name) for name in others)
        how = f"For yes: {instruction(progress, yes)}. For no: {for_no}."
        prompts = (task_prompt(task_of(progress, n), progress.rng, (4, 13)) for n in (yes, *others))
        prompt = next(filter(None, prompts), None)
        screens = {
            "lead": Screen(self.question, f"Get ready. {how}", self.question),
            "window": Screen(self.question, how, "Now", prompt, feedback=True),
            "decide": Screen(self.question),
            "yes": Screen("Yes", self.question, "Yes", confidence_in=[yes] if model.skill else []),
            "no": Screen("No", self.question, "No", confidence_in=others if model.skill else []),
            "undecided": Screen(
                "The signal was unclear", self.question, "Unclear", shows_reason=True
            ),
        }
        conditions = {"question": self.question}
        return Trial(Table(states), window_state="window", conditions=conditions, screens=screens)
