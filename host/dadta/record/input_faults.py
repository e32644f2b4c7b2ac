"""What a record says of inputs that the board could not follow."""

from collections import Counter

from dadta.printing import WARNING
from dadta.record.reader import Record
from dadta.record.rows import NoteRow

TOO_FAST = "may have a fault: it was pressed"  # in the note that says so
ON_AT_START = "was already on when the session began"  # likewise


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def input_warnings(record: Record) -> list[str]:
    """Warnings of lost scans, and of inputs set aside, pressed too fast or on from the start."""
    events = [e for e in record.events("input_set_aside", "scans_lost") if e.block is not None]
    aside = Counter(event.name for event in events if event.kind == "input_set_aside")
    warnings = [
        f"Input {name} chattered, and was set aside {_times(count)}. "
        "Its presses are missing from those times, and those just before may be noise."
        for name, count in aside.items()
    ]
    if overruns := len(events) - aside.total():
        warnings.append(
            f"The board's scanner overran {_times(overruns)}, so presses may be missing."
        )
    if warnings and (spoilt := sum(bool(r.flags.bad_input) for r in record.results())):
        trials = "1 trial is" if spoilt == 1 else f"{spoilt} trials are"
        warnings.append(f"{trials} marked bad_input for that, and left out of the scores.")
    notes = [note.text for note in record.read(NoteRow) if note.text.startswith(WARNING)]
    for words in (TOO_FAST, ON_AT_START):
        first_of_each = {text.partition(words)[0]: text for text in notes[::-1] if words in text}
        warnings += [text.removeprefix(WARNING) for text in first_of_each.values()]
    return warnings


def blind_spans(record: Record, name: str) -> list[tuple[int, int]]:
    """When an input's edges may be missing while the board ran, on the session's clock."""
    spans, since_us = [], None
    for event in record.events("input_set_aside", "input_taken_back", "scans_lost", "started"):
        if event.kind == "scans_lost":
            spans += [(event.host_us - event.value, event.host_us)] if since_us is None else []
        elif event.kind == "input_set_aside":
            since_us = event.host_us if event.name == name and since_us is None else since_us
        elif since_us is not None and (event.kind == "started" or event.name == name):
            spans.append((since_us, event.host_us))
            since_us = None
    return spans if since_us is None else [*spans, (since_us, record.last_host_us)]
