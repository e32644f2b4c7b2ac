"""The share of trials that were correct, for the tasks in which that means something."""

from collections.abc import Sequence

from dadta.record.history import PastBlock
from dadta.record.result import Result, share_correct

_FAILURES = {"absent", "premature", "no decision"}  # wrong, in any task
_ALWAYS_REWARDED = ("schedule", "magazine")  # their trials end in a reward sooner or later


def has_right_answers(results: Sequence[Result]) -> bool:
    """False if the trials have outcomes of their own, such as "left", and none is right or wrong.

    Such a task would otherwise be reported as 0% correct.
    """
    outcomes = {result.outcome for result in results if result.counts}
    return bool(outcomes & {"correct", "incorrect"}) or outcomes <= _FAILURES


def accuracy(protocol: str, results: Sequence[Result]) -> float | None:
    """The share correct among the trials that count, or None if there is no such thing."""
    counted = [result for result in results if result.counts]
    if counted and protocol not in _ALWAYS_REWARDED and has_right_answers(counted):
        return share_correct(counted)
    return None


def past_accuracy(blocks: Sequence[PastBlock]) -> float | None:
    """The same, over past blocks. A record is opened only for a block with no correct trial."""
    scores = [
        score
        for block in blocks
        if block.scores and block.protocol not in _ALWAYS_REWARDED
        if any(block.scores) or has_right_answers(block.results)
        for score in block.scores
    ]
    return sum(scores) / len(scores) if scores else None
