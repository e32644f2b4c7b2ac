"""The names under which events are written to SNIRF and BIDS, and what those exports lack."""

import re
from collections import Counter

from dadta.nirs.formats.record import from_record
from dadta.nirs.formats.shared.cells import event_name
from dadta.printing import WARNING, counted
from dadta.record.reader import Record
from dadta.record.rows import StreamEventRow

_BLANKS = {" ": "space", "\t": "tab", "\n": "newline", "\r": "return"}
_LOST_BLANK = re.compile(r"[^\S ]|(?<!\S) | (?!\S)")  # all but a single space between words


def _spelt_out(blank: re.Match[str]) -> str:
    return f"<{_BLANKS.get(blank[0], f'U+{ord(blank[0]):04X}')}>"


def written_name(name: str) -> str:
    """A name that readers will neither trim, nor take for an empty cell: " " becomes <space>."""
    name = _LOST_BLANK.sub(_spelt_out, name)
    return name if event_name(name) else f"<{name or 'empty'}>"


def renaming_notes(record: Record) -> list[str]:
    """A warning for each of a record's events that is written under another name."""
    names = from_record(record).event_counts if record.count_samples() else {}
    return [
        f"{WARNING}The event {name!r} is written as {written_name(name)}, since other programs "
        "would trim that name or take it for none."
        for name in names
        if written_name(name) != name
    ]


def unexported_markers(record: Record) -> list[str]:
    """A note if the stream brought markers, and the session's cues have taken their place."""
    brought = Counter(row.name for row in record.read(StreamEventRow))
    if not brought or not record.count_samples():
        return []
    if not (count := (brought - Counter(from_record(record).event_counts)).total()):
        return []
    return [
        f"The session's cues are its events. That leaves out {counted(count, 'marker')} from its "
        "stream, which the record keeps in its table stream_events."
    ]
