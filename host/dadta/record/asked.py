"""A yes-or-no question and what came of it: a line of a session's transcript."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from dadta.printing import counted

NO_ANSWER = "no answer"

_MOST_SITES_NAMED = 6


def describe_confidence(probability: float) -> str:
    """As a percentage that is rounded down, so that it never claims certainty."""
    return f"{min(99, math.floor(round(100 * probability, 6)))}%"


@dataclass(frozen=True)
class Asked:
    """A question that is answered through NIRS. Each of its trials carries it, as it then stands.

    The last trial's is the question's line in the transcript.

    Args:
        number: Its place in the block, from 1.
        question: Its words.
        known: "yes" or "no", if the right answer is known.
        offered: "yes" or "no", in a trial that lights that answer. None in the one that ends it.
        answer: "yes", "no" or "no answer".
        confidence: The probability that the participant meant that answer, if there is one.
        reason: Why there is no answer.
        rounds: How many times both answers have been offered.
        windows: How many windows were offered.
        windows_decided: How many of those the decoder could use.
        sites_used: The fewest that any of those had.
        faults: Each site that was left out of a window, with why.
        model_of: Whose recordings the model learnt from.
        known_right: Of the block's questions with known answers so far, those answered rightly.
        known_wrong: Those answered wrongly.
        known_unanswered: Those that got no answer.

    Example:
        >>> from dadta.protocols import Asked
        >>> Asked(1, "Are you warm?", answer="yes", confidence=0.978, rounds=2).verdict
        'Yes, 97% sure after 2 rounds'
    """

    number: int
    question: str
    known: str | None = None
    offered: str | None = None
    answer: str = NO_ANSWER
    confidence: float | None = None
    reason: str = "the run ended before the question did"
    rounds: int = 0
    windows: int = 0
    windows_decided: int = 0
    sites_used: int = 0
    faults: Mapping[str, str] = field(default_factory=dict)
    model_of: str = ""
    known_right: int = 0
    known_wrong: int = 0
    known_unanswered: int = 0

    @property
    def is_over(self) -> bool:
        """Whether no more rounds are to come."""
        return self.offered is None

    @property
    def verdict(self) -> str:
        """The answer with its confidence, or why there is none."""
        rounds = f"after {counted(self.rounds, 'round')}"
        if self.confidence is None:
            return f"No answer{f' {rounds}' if self.rounds else ''}: {self.reason}"
        return f"{self.answer.capitalize()}, {describe_confidence(self.confidence)} sure {rounds}"

    @property
    def signal(self) -> str:
        """The signal's quality in words."""
        text = f"{self.windows_decided} of {self.windows} windows usable"
        if self.sites_used:
            text += f", from {counted(self.sites_used, 'site')}"
        if len(self.faults) > _MOST_SITES_NAMED:
            faults = ", ".join(dict.fromkeys(self.faults.values()))
            text += f"; left out: {len(self.faults)} sites ({faults})"
        elif self.faults:
            text += f"; left out: {', '.join(f'{k} ({v})' for k, v in self.faults.items())}"
        return text

    @property
    def known_score(self) -> str:
        """The running score on the questions with known answers, in words."""
        right, wrong, unanswered = self.known_right, self.known_wrong, self.known_unanswered
        if not right + wrong + unanswered:
            return "none asked"
        return f"{right} right, {wrong} wrong, {unanswered} unanswered"
