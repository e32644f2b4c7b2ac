"""Trains a model on a subject's own records, under the conditions of Power, Kushki and Chau."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from dadta.decode.model import Model, train
from dadta.errors import DadtaError
from dadta.lab.subjects.history import History
from dadta.nirs.formats.record import recordings_of
from dadta.record.history import PastBlock

Condition = Literal["all", "I", "II", "III", "IV"]
# How many of the latest earlier days are used, and whether today is
CONDITIONS: dict[str, tuple[int | None, bool]] = {
    "all": (None, True),
    "I": (1, False),
    "II": (0, True),
    "III": (1, True),
    "IV": (2, False),
}


def under(condition: str, blocks: Sequence[PastBlock], today: date) -> list[PastBlock]:
    """The blocks that a condition learns from."""
    earlier, with_today = CONDITIONS[condition]
    days = sorted({block.day for block in blocks if block.day < today}, reverse=True)[:earlier]
    return [b for b in blocks if b.day in days or (with_today and b.day >= today)]


def train_on(
    blocks: Sequence[PastBlock], recipe: str = "default", leave_out: Sequence[str] = ()
) -> Model:
    """A model of all the classes that some blocks cued."""
    classes = sorted({cue for block in blocks for cue in block.cues})
    return train(recordings_of(blocks), classes, blocks[-1].window_s, recipe, leave_out=leave_out)[
        0
    ]


def calibrate(
    history: History, condition: str, today: date, leave_out: Sequence[str] = ()
) -> Model:
    """A model from the subject's last block of two or three classes, and those like it."""

    def kind(block: PastBlock) -> object:
        return block.cues, block.window_s, *(block.settings.get(key) for key in ("tasks", "pair"))

    cued = [b for b in history.blocks if 2 <= len(b.cues) <= 3 and b.window_s]
    chosen = under(condition, [block for block in cued if kind(block) == kind(cued[-1])], today)
    if not chosen:
        raise DadtaError(
            f"This subject has no calibration for condition {condition}. Run the protocol once "
            f"with no model first.{history.not_counted}"
        )
    return train_on(chosen, leave_out=leave_out)
