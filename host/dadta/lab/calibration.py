"""Trains a model on a subject's own records, under the conditions of Power, Kushki and Chau."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from dadta.decode.model import Model, train
from dadta.errors import DadtaError
from dadta.lab.subjects.history import History
from dadta.nirs.formats.record import recordings_of
from dadta.nirs.montage import Montage
from dadta.record.history import PastBlock
from dadta.record.reader import Record
from dadta.settings import check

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


def classes_of(blocks: Sequence[PastBlock]) -> list[str]:
    """All the classes that some blocks cued."""
    return sorted({cue for block in blocks for cue in block.cues})


def count_windows(blocks: Sequence[PastBlock]) -> Counter[str]:
    """How many windows of each class some blocks ran to the end."""
    return Counter(r.cue for block in blocks for r in block.results if r.finished and r.cue)


def on_last_montage(blocks: Sequence[PastBlock]) -> list[PastBlock]:
    """Those of some blocks that one model can serve together with the last of them."""
    montages: dict[Path, Montage] = {}
    for path in dict.fromkeys(block.path for block in reversed(blocks)):
        with Record(path) as record:
            if stream := record.header.stream:
                montage = check(Montage, stream.montage, path)
                if not any(m != montage and montage.difference(m) for m in montages.values()):
                    montages[path] = montage
    return [block for block in blocks if block.path in montages]


def calibration_blocks(blocks: Sequence[PastBlock]) -> list[PastBlock]:
    """The last block of two or three classes, and those with its classes, window and montage.

    A block that was stopped before it had cued each of its classes is passed over.
    """

    def design(block: PastBlock) -> object:
        return block.window_s, list(block.tasks)

    def lacks_a_class(block: PastBlock) -> bool:
        alike = (b for b in cued if (b.protocol, design(b)) == (block.protocol, design(block)))
        same_classes = (
            b for b in alike if b.settings.get("classes") == block.settings.get("classes")
        )
        return any(set(block.cues) < set(other.cues) for other in same_classes)

    cued = [b for b in blocks if len(b.cues) >= 2 and b.window_s and not b.has_many_tasks]
    last = next((b for b in reversed(cued) if b.ending == "finished" or not lacks_a_class(b)), None)
    if last is None:
        return []
    return on_last_montage([b for b in cued if (b.cues, design(b)) == (last.cues, design(last))])


def train_on(
    blocks: Sequence[PastBlock], recipe: str = "default", leave_out: Sequence[str] = ()
) -> Model:
    """A model of all the classes that some blocks cued."""
    classes, window_s = classes_of(blocks), blocks[-1].window_s
    return train(recordings_of(blocks), classes, window_s, recipe, leave_out=leave_out)[0]


def calibrate(
    history: History, condition: str, today: date, leave_out: Sequence[str] = ()
) -> Model:
    """A model from those of the subject's `calibration_blocks` that a condition takes."""
    if not (chosen := under(condition, calibration_blocks(history.blocks), today)):
        raise DadtaError(
            f"This subject has no calibration for condition {condition}. Run the protocol once "
            f"with no model first.{history.not_counted}"
        )
    return train_on(chosen, leave_out=leave_out)


def would_unblind(blocks: Sequence[PastBlock]) -> bool:
    """Whether their true accuracy would show who got sham feedback, in a blinded study."""
    return any(result.flags.blind and result.decision for b in blocks for result in b.results)
