"""What came of one trial: a row of the record's `trials` table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dadta.record.asked import Asked
from dadta.record.flags import NO_FLAGS, Conditions, ConditionsAndFlags, Flags

# The fields of a result that the record keeps in its `decisions` table
OF_THE_DECISION = ("probabilities", "reason", "faults", "sites_used")
LATE, UNREAD = "the decoder was too late", "the window could not be read"


class Choice(NamedTuple):
    """An act of the subject's that took a trial out of a state."""

    state: str
    response: str
    latency_ms: float  # since that state began


@dataclass(frozen=True)
class Result:
    """One trial that has run. A protocol's `progress.history` holds these.

    Args:
        id: Its plan's id in the record.
        block: Its block's id.
        number: Its place in the block, from 0. An interrupted trial's is used again.
        started_us: When it began, on the session's clock.
        ended_us: When it ended.
        finished: False if it was interrupted before its outcome was fixed.
        outcome: That of the last scoring state that it reached.
        rewards: How many it gave.
        response: The input that led to the outcome, at once or after a delay. Several are joined
            by +.
        symbol: What that panel showed.
        latency_ms: Since the trial's `timed_from` state, or the state of the response, began.
        cue: The class that was asked for.
        window_sample: Where its window of NIRS began.
        decision: The decoder's class.
        answer: The option that was chosen, if it asked a question.
        presses_elsewhere: On inputs that no state of the trial waits for.
        conditions: The protocol's own, as it planned them.
        flags: dadta's own, as `Flags`.
        choices: Each act that moved it on, in order, with its `state`, `response` and `latency_ms`.
        probabilities: Of each class, in its window. There are none from a vote.
        reason: Why the decoder made no decision.
        faults: Each site that the decoder left out, with why.
        sites_used: How many sites the decision rests on; 0 if that is not known.
        asked: The question that it belongs to, as `Asked`.

    Example:
        >>> from dadta.protocols import Result
        >>> Result(1, 1, 0, 0, 900_000, True, "correct").correct
        True
    """

    id: int
    block: int
    number: int
    started_us: int
    ended_us: int
    finished: bool
    outcome: str | None = None
    rewards: int = 0
    response: str | None = None
    symbol: int | None = None
    latency_ms: float | None = None
    cue: str | None = None
    window_sample: int | None = None
    decision: str | None = None
    answer: str | None = None
    presses_elsewhere: int = 0
    conditions: Conditions = field(default_factory=dict)
    flags: Flags = NO_FLAGS
    choices: Sequence[Choice] = ()
    probabilities: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""
    faults: Mapping[str, str] = field(default_factory=dict)
    sites_used: int = 0
    asked: Asked | None = None

    def __post_init__(self) -> None:
        conditions = ConditionsAndFlags(self.conditions)
        conditions.flags = self.flags
        object.__setattr__(self, "conditions", conditions)

    @property
    def correct(self) -> bool:
        """Whether its outcome is "correct"."""
        return self.outcome == "correct"

    def response_in(self, state: str) -> str | None:
        """What the subject first did to leave a state, or None if it did nothing."""
        return next((choice.response for choice in self.choices if choice.state == state), None)

    @property
    def is_free(self) -> bool:
        """Whether it is a decision that nothing cued, and so is neither right nor wrong."""
        scored = self.cue is not None or self.outcome in ("correct", "incorrect")
        return self.decision is not None and not scored

    @property
    def counts(self) -> bool:
        """Whether it belongs in an accuracy: it was scored, and none of its flags excuses it."""
        flags = self.flags
        excused = flags.correction or flags.unseen or flags.bad_input or self.is_free
        return self.finished and self.outcome not in (None, "done", "answered") and not excused

    @property
    def shown_decision(self) -> str | None:
        """The decision; or in a blinded study only what the feedback said, which may be a sham."""
        if self.is_free and self.outcome == "no decision":  # a late one is not an answer
            return self.outcome
        if self.decision is None or not self.flags.blind or self.outcome == "no decision":
            return self.decision
        return self.cue if self.correct else "other"

    @property
    def why_undecided(self) -> str:
        """Why its window gave no decision that the board obeyed; or "" if it gave one."""
        if self.decision == "no decision":
            return self.reason or UNREAD
        is_late = self.decision is not None and self.outcome == "no decision"
        return LATE if is_late else ""

    @property
    def confidence(self) -> float | None:
        """The probability of the class that was decided, unless that is unknown or hidden."""
        return None if self.flags.blind else self.probabilities.get(self.shown_decision or "")


def last_of_each_question(results: Sequence[Result]) -> list[tuple[Result, Asked]]:
    """The transcript: each question's latest trial, with the question as it then stood."""
    return list({(r.block, r.asked.number): (r, r.asked) for r in results if r.asked}.values())


def scores_of(results: Sequence[Result]) -> list[bool]:
    """Whether each trial that counts toward an accuracy was correct."""
    return [result.correct for result in results if result.counts]


def share_correct(results: Sequence[Result]) -> float:
    """The share of these trials that were correct."""
    return sum(result.correct for result in results) / len(results)
