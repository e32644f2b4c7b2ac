"""What the bedside protocols share: a window and its gap, timed exactly by the board."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from dadta.board.table import END, State, Table, after, on_decision
from dadta.errors import DadtaError
from dadta.protocols.asking import Asking
from dadta.protocols.feedback import marker_code
from dadta.protocols.protocol import Progress, Trial
from dadta.protocols.screen import Screen
from dadta.protocols.values import Many, Seconds, Share, ms
from dadta.record.flags import Conditions, Flags

_BEFORE_QUESTION_MS = 200  # from a window to a question about it; the host plans that meanwhile


class Mental(Asking):
    """The base of a protocol that cues mental tasks. Its `plan` returns `self.window_trial`.

    With no model it is a calibration. With one, each window is decided. It can `ask` too, and
    the window after an answer then waits for a whole `gap_s`.

    Args:
        minutes: The session's time limit.
        switch: As for `Asking`.
        scan_s: As for `Asking`.
        window_s: The length of a window.
        gap_s: The rest before a window: from the last one's end, or from an answer.
        baseline_s: Before the first.
        decision_ms: From a window's end to its feedback.
        subtract: The least and the most that `task_screen` has taken away in arithmetic.
        sham: Give feedback that does not depend on the participant.
        blind: A study's key, which decides `sham` for each participant.
        sham_accuracy: How often sham feedback says that a window was right.

    Example:
        >>> import dadta
        >>> from dadta.protocols import Mental, Screen
        >>> class Tennis(Mental):
        ...     def plan(self, progress):
        ...         place = progress.balanced([0, 1])
        ...         cue, words = [("tennis", "Play tennis"), ("rest", "Lie still")][place]
        ...         screens = {"window": Screen(words, say=words), "gap": Screen("Relax")}
        ...         if progress.number < 4:
        ...             return self.window_trial(progress, cue, place, screens)
        >>> record = dadta.run(Tennis(window_s=5), "virtual", "sim", speed="max", quiet=True)
        >>> dadta.read_recording(record).event_counts
        {'rest': 2, 'tennis': 2}
    """

    needs = ("nirs", "screen")
    main_settings: ClassVar[tuple[str, ...]] = ("window_s", "gap_s")

    window_s: Seconds = Field(
        17,
        ge=1,
        le=120,
        title="Time for each task",
        description="How long the participant keeps up a mental task each time.",
    )
    gap_s: Seconds = Field(
        20,
        ge=0.5,
        title="Rest between tasks",
        description="The rest after each task and each answer, in which the signal settles.",
    )
    baseline_s: Seconds = Field(
        30,
        ge=0.1,
        title="Rest at the start",
        description="How long the participant relaxes before the first task.",
    )
    decision_ms: int = Field(
        1000,
        ge=1,
        title="Delay before feedback",
        description="How long after a task the participant is told what the decoder decided.",
    )
    subtract: Many[int] = Field(
        (11, 99),
        min_length=2,
        max_length=2,
        title="Numbers to subtract",
        description="The smallest and the largest number to take away in a sum.",
    )
    sham: bool = Field(
        False,
        title="Sham feedback",
        description="Give feedback that does not depend on the participant, as a control.",
    )
    blind: str = Field(
        "",
        title="Blinding key",
        description="A study's secret word, which decides unseen who gets sham feedback.",
    )
    sham_accuracy: Share = Field(
        0.7,
        title="Sham success rate",
        description="The share of trials, from 0 to 1, that sham feedback calls right.",
    )

    def is_sham(self, progress: Progress) -> bool:
        """Whether this participant gets sham feedback."""
        if not self.blind:
            return self.sham
        key = f"{self.blind}\0{progress.subject.casefold()}"
        return bool(hashlib.sha256(key.encode()).digest()[0] % 2)

    def window_trial(
        self,
        progress: Progress,
        cue: str,
        place: int,
        screens: Mapping[str, Screen],
        conditions: Conditions | None = None,
        lead_s: float = 0,
        task: str | None = None,
        *,
        then_asks: bool = False,
    ) -> Trial:
        """A trial of one cued window and its gap. With a model, the gap begins with feedback.

        If the last trial was a question, this one begins with a rest of `gap_s`, so that the
        response to answering has faded.

        Args:
            progress: As `plan` was given it.
            cue: The class that is asked for.
            place: That class's place among the protocol's, from 0, which sets the marker lines.
            screens: For "window" and "gap"; with `lead_s`, for "lead"; and perhaps, with a model,
                for "decide", "right", "wrong" and "undecided".
            conditions: Kept with the result.
            lead_s: The length of a state before the window, or 0 for none.
            task: The mental task that is asked for, if the cue is not its name.
            then_asks: A question follows the window at once, and the rest comes after the answer.
                With a model, the gap stays, since it holds the feedback.
        """
        sham, model = self.is_sham(progress), progress.model
        has_markers = bool(progress.rig.outputs_of("marker"))
        marker = marker_code(progress, place) or int(has_markers)
        onward = after(ms(self.window_s), to="decide" if model else "gap")
        states = [State("window", [onward], marker=marker)]
        if model:
            states += self._feedback(progress, cue, sham)
        else:
            gap_ms = _BEFORE_QUESTION_MS if then_asks else ms(self.gap_s)
            states.append(State("gap", [after(gap_ms, to=END)], outcome="done"))
        follows_answer = bool(progress.history) and progress.history[-1].outcome == "answered"
        for name, length_s in (
            ("lead", lead_s),
            ("recovery", self.gap_s if follows_answer else 0),
            ("baseline", 0 if progress.number else self.baseline_s),
        ):
            if length_s:
                states.insert(0, State(name, [after(ms(length_s), to=states[0].name)]))
        shown = {
            "baseline": Screen("Relax", "We begin in a moment.", "Relax. We begin in a moment."),
            "recovery": Screen("Relax", say="Relax"),
            "decide": replace(screens["gap"], say=""),
            **screens,
        }
        return Trial(
            Table(states),
            cue=cue,
            window_state="window",
            conditions=conditions or {},
            flags=Flags(sham=sham, blind=True) if self.blind else Flags(sham=sham or None),
            task=task,
            screens={
                s.name: replace(shown.get(s.name, screens["gap"]), delayed=sham) for s in states
            },
        )

    def _feedback(self, progress: Progress, cue: str, sham: bool) -> list[State]:
        """A decision only moves a counter, which the timeout then reads, so the gap is exact."""
        model = progress.model
        assert model is not None
        if cue not in model.classes or abs(model.window_s - self.window_s) > 1e-6:
            raise DadtaError(
                f"The model decides {' or '.join(model.classes)} from {model.window_s:g} s, and "
                f"this cues {cue} for {self.window_s:g} s. Train one on a run with these settings."
            )
        if ms(self.gap_s) <= self.decision_ms:
            raise DadtaError("gap_s is no longer than decision_ms. Lengthen it.")
        right, wrong = "right", "wrong"
        if sham:
            right = wrong = right if progress.rng.random() < self.sham_accuracy else wrong
        others = [name for name in model.classes if name != cue]
        ways = [
            on_decision(cue, to="right", count=2, counter="right"),
            on_decision(*others, to="wrong", count=2, counter="wrong"),
            after(self.decision_ms, to=right, count=2, counter="right"),
            after(self.decision_ms, to=wrong, count=2, counter="wrong"),
            after(self.decision_ms, to="undecided"),
        ]
        rest = [after(ms(self.gap_s) - self.decision_ms, to=END)]
        outcomes = {"right": "correct", "wrong": "incorrect", "undecided": "no decision"}
        return [State("decide", ways), *(State(n, rest, outcome=o) for n, o in outcomes.items())]
