"""Five-choice serial reaction time."""

from pydantic import Field

from dadta.protocols import (
    Different,
    InputName,
    LitSymbol,
    Many,
    PanelName,
    Penalty,
    Progress,
    Scored,
    Seconds,
    State,
    TimeLimit,
    Trial,
    TrialCount,
    after,
    ms,
    on_press,
)


class FiveChoice(Scored):
    """After a wait, one of five panels is lit briefly. A press during the wait is premature."""

    name = "five-choice"
    main_settings = ("trials", "stimuli_s", "waits_s", "minutes")

    minutes: TimeLimit = 30
    trials: TrialCount = 100
    interval_s: Seconds = Field(
        2,
        title="Time between trials",
        description="It runs from a response until the next trial can be started.",
    )
    penalty_s: Penalty = 5
    start: InputName = Field(
        "magazine", title="Start input", description="A press on this input starts a trial."
    )
    panels: Different[PanelName] = Field(
        tuple(f"panel{n}" for n in range(1, 6)),
        min_length=2,
        title="Panels",
        description="One of these is lit in each trial.",
    )
    symbol: LitSymbol = 1
    waits_s: Many[Seconds] = Field(
        (5,),
        min_length=1,
        title="Wait before the stimulus",
        description="Each trial takes one of these waits, all equally often.",
    )
    stimuli_s: Many[Seconds] = Field(
        (1,),
        min_length=1,
        title="Length of the stimulus",
        description="Each trial lights its panel for one of these times.",
    )
    hold_s: Seconds = Field(
        5,
        title="Limited hold",
        description="A press still counts for this long after the panel goes dark.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        if progress.number >= self.trials:
            return None
        kinds = [(p, w, s) for p in self.panels for w in self.waits_s for s in self.stimuli_s]
        target, wait_s, stimulus_s = progress.balanced(kinds, self.longest_run, lambda k: k[0])
        wrong = [panel for panel in self.panels if panel != target]
        answers = [on_press(*wrong, to="wrong"), on_press(target, to="reward")]
        states = [
            State("start", [on_press(self.start, to="wait")]),
            State("wait", [on_press(*self.panels, to="premature"), after(ms(wait_s), to="lit")]),
            State("lit", [*answers, after(ms(stimulus_s), to="hold")], {target: self.symbol}),
            State("hold", [*answers, after(ms(self.hold_s), to="absent")]),
            self.scored(progress, "premature", "premature"),
            self.scored(progress, "wrong", "incorrect"),
            self.scored(progress, "reward", "correct", pays=True),
            self.scored(progress, "absent", "absent"),
        ]
        return self.trial(
            progress, states, "lit", {"target": target, "wait_s": wait_s, "stimulus_s": stimulus_s}
        )
