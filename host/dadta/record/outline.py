"""What a list of records shows of each, beyond its listing."""

from dataclasses import dataclass
from typing import Self

from dadta.record.asked import NO_ANSWER
from dadta.record.reader import Record
from dadta.record.result import last_of_each_question
from dadta.record.rows import BlockRow


@dataclass(frozen=True)
class Outline:
    """What a session ran, and how it ended. It is much quicker to read than its summary."""

    board_kind: str
    protocols: list[str]  # the different ones, in order
    ending: str | None
    finished_trials: int
    has_nirs: bool
    answers: int | None  # questions that got an answer through NIRS; None if none was asked

    @classmethod
    def of(cls, record: Record) -> Self:
        """Outline an open record."""
        blocks, has_nirs = record.read(BlockRow), bool(record.count_samples())
        asked = [a for _, a in last_of_each_question(record.results())] if has_nirs else []
        return cls(
            record.header.board_kind,
            list(dict.fromkeys(block.protocol for block in blocks)),
            blocks[-1].ending if blocks else None,
            record.finished_trials,
            has_nirs,
            sum(each.answer != NO_ANSWER for each in asked) if asked else None,
        )
