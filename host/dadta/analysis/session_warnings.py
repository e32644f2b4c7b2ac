"""What may have spoilt a session's results, as its report and its exports both say it."""

from dadta.printing import WARNING
from dadta.record.input_faults import input_warnings
from dadta.record.reader import Record
from dadta.record.rows import NoteRow
from dadta.record.sensors import sensor_warnings


def timed_note(note: NoteRow, zero_s: float = 0) -> str:
    """A note with its time, counted from `zero_s` on the session's clock."""
    return f"At {note.host_us / 1e6 - zero_s:.1f} s: {note.text.removeprefix(WARNING)}"


def session_warnings(record: Record, zero_s: float = 0) -> list[str]:
    """Those that the operator was given, and those on the sensors and inputs."""
    found = [*sensor_warnings(record), *input_warnings(record)]
    warned = [note for note in record.read(NoteRow) if note.text.startswith(WARNING)]
    others = [note for note in warned if note.text.removeprefix(WARNING) not in found]
    return [*(timed_note(note, zero_s) for note in others), *found]
