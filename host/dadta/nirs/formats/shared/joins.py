"""The places where MNE has joined two recordings, across which no window may be taken."""

from collections.abc import Collection

from dadta.nirs.time_notes import LostSpan
from dadta.printing import counted

JOIN_MARKS = ("BAD boundary", "EDGE boundary")  # MNE writes both


def is_join(label: str) -> bool:
    """Whether an annotation marks a join."""
    return label in JOIN_MARKS


def spans_at_joins(firsts: Collection[int], notes: list[str]) -> list[LostSpan]:
    """For a recording's `untimed`, from the first sample after each join. Any join gets a note."""
    if firsts:
        notes.append(
            f"It was joined from parts, in {counted(len(firsts), 'place')}. No window across a "
            "join is used. It is better to give each part as a recording of its own."
        )
    return [LostSpan(first, first) for first in sorted(firsts)]
