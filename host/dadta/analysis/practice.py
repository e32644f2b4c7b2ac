"""What a report and its figures say of data that is not a real subject's."""

from collections.abc import Collection
from typing import NamedTuple


class Practice(NamedTuple):
    """The label for a page's banner and for each figure, and what it means."""

    label: str
    meaning: str


def practice_of(kinds: Collection[str]) -> Practice | None:
    """From the kinds of provenance that went into a report. None if all of it is real."""
    if "simulated" in kinds:
        found = Practice("Simulated data", "made by a simulator")
    elif "rehearsal" in kinds:
        found = Practice("Rehearsal data", "made with a played-back file or a simulated subject")
    else:
        return None
    if set(kinds) - {"simulated", "rehearsal"}:
        return Practice(
            f"Partly {found.label.lower()}", f"Some of these results were {found.meaning}."
        )
    return Practice(found.label, f"These results were {found.meaning}.")
