"""The rate at which a record's NIRS is read back, and what its reader should know of its time."""

from typing import NamedTuple

from dadta.nirs import time_notes
from dadta.record.reader import Record
from dadta.record.rows import DecisionRow, NoteRow

_UNSEEN_ERROR = 0.025  # in the rate; a session that went by a worse one, and said nothing, is old
_WORTH_A_NOTE = 0.005


class RecordTime(NamedTuple):
    """The rate to cut windows by, and the spans of samples in which none can be trusted."""

    rate_hz: float
    untimed: list[time_notes.Span]
    notes: list[str]
    warnings: list[str]  # those of the notes that the session itself did not make


def time_of(record: Record) -> RecordTime:
    """Go by the stamps of its blocks; or, so as to decide alike, by what its decoder went by."""
    assert record.header.stream is not None
    clock, said = record.sample_clock(), [row.text for row in record.read(NoteRow)]
    used_hz = time_notes.rate_used_hz(said) or record.header.stream.rate_hz
    error, notes = abs(clock.rate_hz / used_hz - 1), time_notes.time_notes(said)
    if clock.resumed_at and not record.header.played_back:
        at = ", ".join(map(str, clock.resumed_at))
        notes.append(f"It was resumed at sample {at}. The time that it stood still is left out.")
    was_watched = error < _UNSEEN_ERROR or any(map(time_notes.tells_of_rate, said))
    spans, lost = time_notes.off_rate_spans(said, clock.resumed_at), time_notes.lost_spans(said)
    if was_watched and any(row.sites_used or row.probabilities for row in record.read(DecisionRow)):
        return RecordTime(used_hz, [*lost, *spans], notes, [])
    warnings = []
    if error > _WORTH_A_NOTE:
        warnings.append(
            f"Its stream sent {clock.rate_hz:.5g} Hz, and the session went by {used_hz:.5g}. "
            "It is read at the rate that was sent."
        )
    if spans := clock.off_rate_spans():
        count = sum(end - first for first, end in spans)
        warnings.append(
            f"Its stream was off its rate for {count} samples, the first being {spans[0][0]}. "
            "Windows there are not used."
        )
    return RecordTime(clock.rate_hz, [*lost, *spans], [*notes, *warnings], warnings)
