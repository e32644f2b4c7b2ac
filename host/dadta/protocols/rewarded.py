"""What the tasks at the response panel share: a choice, its outcomes, and the house light."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field

from dadta.board.table import END, Flicker, State, Table, after, on_press, on_release
from dadta.protocols.protocol import Progress, Protocol, Trial
from dadta.protocols.values import (
    Penalty,
    ResponseTime,
    RewardName,
    Seconds,
    TimeLimit,
    TrialCount,
    ms,
)
from dadta.record.flags import NO_FLAGS, Conditions, Flags


def _house_light(progress: Progress) -> list[str]:
    return ["house_light"] if "house_light" in progress.rig.outputs else []


class Rewarded(Protocol):
    """The base of a task that pays. Build its states with `ending`, and return `self.trial`.

    Args:
        minutes: The session's time limit.
        trials: How many to run. Your `plan` reads it.
        reward: The feeder or valve; by default, the rig's first.
        reward_ul: The volume of a reward; by default, the rig's.

    Example:
        >>> import dadta
        >>> from dadta.protocols import Rewarded, State, on_press
        >>> class Lever(Rewarded):
        ...     def plan(self, progress):
        ...         wait = State("wait", [on_press("lever", to="paid")])
        ...         paid = self.ending(progress, "paid", "correct", 1, pays=True)
        ...         if progress.number < self.trials:
        ...             return self.trial(progress, [wait, paid], "wait", {})
        >>> dadta.run(Lever(trials=2), "virtual", speed="max", quiet=True).summary.rewards
        2
    """

    adaptive = True

    minutes: TimeLimit = 120
    trials: TrialCount = 50
    reward: RewardName | None = Field(
        None,
        title="Feeder or valve",
        description="Rewards come from this output, or from the rig's first if it is empty.",
    )
    reward_ul: float | None = Field(
        None,
        gt=0,
        title="Size of a reward",
        description="Leave it empty to give the rig's usual reward.",
    )

    def ending(
        self, progress: Progress, name: str, outcome: str, length_s: float, pays: bool = False
    ) -> State:
        """A last state, which scores the trial and may give a reward.

        Args:
            progress: As `plan` was given it.
            name: The state's name.
            outcome: How the trial is scored, such as "correct" or "incorrect".
            length_s: How long it lasts. It is never shorter than a reward needs.
            pays: Whether it gives a reward.
        """
        length_ms = max(ms(length_s), progress.reward_ms(self.reward, self.reward_ul))
        reward = pays and (self.reward or True)
        ways, volume_ul = [after(length_ms, to=END)], self.reward_ul if pays else None
        return State(name, ways, reward=reward, outcome=outcome, reward_ul=volume_ul)

    def trial(
        self,
        progress: Progress,
        states: Sequence[State],
        timed_from: str,
        conditions: Conditions,
        flags: Flags = NO_FLAGS,
    ) -> Trial:
        """A trial of these states, the first of which turns the house light on.

        Args:
            progress: As `plan` was given it.
            states: The trial starts in the first.
            timed_from: The name of the state from which latencies count.
            conditions: Numbers and text of your own, which are kept with the result.
            flags: dadta's own marks, as `Flags`.
        """
        first = replace(states[0], on=_house_light(progress))
        return Trial(
            Table([first, *states[1:]]), timed_from=timed_from, conditions=conditions, flags=flags
        )


class Scored(Rewarded):
    """A `Rewarded` task with an interval and a penalty. Build its last states with `scored`.

    Args:
        minutes: The session's time limit.
        trials: How many to run. Your `plan` reads it.
        reward: The feeder or valve; by default, the rig's first.
        reward_ul: The volume of a reward; by default, the rig's.
        interval_s: From a response to the next trial.
        penalty_s: Added after an error, with the house light off.
        longest_run: Of trials with the same right answer, to pass to `progress.balanced`.

    Example:
        >>> import dadta
        >>> from dadta.protocols import Scored, State, after
        >>> class Wait(Scored):
        ...     def plan(self, progress):
        ...         wait = State("wait", [after(500, to="paid")])
        ...         paid = self.scored(progress, "paid", "correct", pays=True)
        ...         if progress.number < self.trials:
        ...             return self.trial(progress, [wait, paid], "wait", {})
        >>> dadta.run(Wait(trials=2), "virtual", speed="max", quiet=True).summary.outcomes
        {'correct': 2}
    """

    interval_s: Seconds = Field(
        5,
        title="Time between trials",
        description="It runs from a response to the start of the next trial.",
    )
    penalty_s: Penalty = 0
    longest_run: int = Field(
        3,
        ge=2,
        le=1000,
        title="Longest run",
        description="No more trials in a row than this have the same right answer.",
    )

    def scored(self, progress: Progress, name: str, outcome: str, pays: bool = False) -> State:
        """A last state that lasts `interval_s`, and after an error `penalty_s` too.

        Args:
            progress: As `plan` was given it.
            name: The state's name.
            outcome: How the trial is scored, such as "correct" or "incorrect".
            pays: Whether it gives a reward.
        """
        if outcome == "correct" or pays or not self.penalty_s:
            return self.ending(progress, name, outcome, self.interval_s, pays)
        state = self.ending(progress, name, outcome, self.interval_s + self.penalty_s)
        return replace(state, off=_house_light(progress))


class Choosing(Scored):
    """A `Scored` task with a choice among panels. `choice` builds all its states.

    Args:
        minutes: The session's time limit.
        trials: How many to run. Your `plan` reads it.
        reward: The feeder or valve; by default, the rig's first.
        reward_ul: The volume of a reward; by default, the rig's.
        interval_s: From a response to the next trial.
        penalty_s: Added after an error, with the house light off.
        longest_run: Of trials with the same right answer, to pass to `progress.balanced`.
        response_s: Until a trial is absent.
        respond_on: "press" or "release": which is scored and timed.

    Example:
        >>> import dadta
        >>> from dadta.protocols import GREEN, Choosing
        >>> class Green(Choosing):
        ...     def plan(self, progress):
        ...         right, wrong = progress.shuffled(["panel6", "panel7"])
        ...         states = self.choice(progress, {right: GREEN}, [right], [wrong])
        ...         if progress.number < self.trials:
        ...             return self.trial(progress, states, "choice", {"target": right})
        >>> dadta.run(Green(trials=2), "virtual", speed="max", quiet=True).summary.trials
        2
    """

    response_s: ResponseTime = 60
    respond_on: Literal["press", "release"] = Field(
        "press",
        title="What counts as a response",
        description="Either the press or the release is scored and timed.",
    )

    def choice(
        self,
        progress: Progress,
        display: Mapping[str, int],
        right: Collection[str],
        wrong: Collection[str],
        *,
        paying: Collection[str] | None = None,
        flicker: Flicker | None = None,
    ) -> list[State]:
        """The state "choice", and all the states that follow it.

        Args:
            progress: As `plan` was given it.
            display: The symbol to show on each panel, by its name.
            right: The panels that score as correct.
            wrong: The panels that score as incorrect.
            paying: The panels that give a reward. By default, the right ones.
            flicker: Dims some of the panels.
        """
        paying = right if paying is None else paying
        groups = [  # the worst first, so that pressing several at once does not pay
            ("wrong", "incorrect", False, wrong),
            ("lucky", "incorrect", True, wrong),
            ("unpaid", "correct", False, right),
            ("reward", "correct", True, right),
        ]
        too_late = after(ms(self.response_s), to="absent")
        ways, states = [], []
        for name, outcome, pays, among in groups:
            if panels := [panel for panel in among if (panel in paying) == pays]:
                states.append(self.scored(progress, name, outcome, pays))
                if self.respond_on == "release":
                    held = [on_release(*panels, to=name), too_late]
                    states.append(State(f"held for {name}", held, display, flicker))
                ways.append(on_press(*panels, to=states[-1].name))
        choice = State("choice", [*ways, too_late], display, flicker)
        return [choice, *states, self.scored(progress, "absent", "absent")]
