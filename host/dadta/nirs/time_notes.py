"""What a session says of a live stream's time, and how that is read back from its record."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

TIMING = "Timing: "  # begins each such note
NO_END = 2**62

Span = tuple[int, int]  # the first sample, and the first after

_MOST_SHOWN = 12
_OFF = re.compile(rf"{TIMING}From sample (\d+), the stream is (off|back at) its rate")
_LOST = re.compile(rf"{TIMING}From sample (\d+), no window with any of the next (\d+) is used")
_USED = re.compile(rf"{TIMING}The stream sends (\S+) Hz, not")
_DRIFTS = f"{TIMING}The stream has lately run at"
_MISSING = " s of the stream are missing."


class LostSpan(NamedTuple):
    """A loss that a stream hid, with the samples whose times it puts in doubt."""

    first: int
    end: int


def measured_rate_note(rate_hz: float, declared_hz: float) -> str:
    """That a stream's measured rate takes the place of the one that it was said to have."""
    return (
        f"{TIMING}The stream sends {rate_hz:g} Hz, not the {declared_hz:.5g} Hz that was stated. "
        "Windows and filters go by what it sends."
    )


def drift_note(rate_hz: float, used_hz: float) -> str:
    """That a stream is a little off the rate that windows are cut by."""
    return (
        f"{_DRIFTS} {rate_hz:.4g} Hz, not {used_hz:.4g}. Windows start on time, but their "
        f"length is out by {abs(used_hz / rate_hz - 1):.0%}."
    )


def off_rate_note(sample: int, rate_hz: float, used_hz: float) -> str:
    """That no window can be trusted from a sample on."""
    return (
        f"{TIMING}From sample {sample}, the stream is off its rate: it has just sent "
        f"{rate_hz:.4g} Hz, not {used_hz:.4g}. A session measures the rate as it starts, and "
        "decides no window while the stream is off it. If this lasts, start a new session."
    )


def back_on_rate_note(sample: int) -> str:
    """That windows can be trusted again from a sample on."""
    return f"{TIMING}From sample {sample}, the stream is back at its rate."


def loss_note(span: LostSpan, length_s: float) -> str:
    """That samples were lost unannounced; or, with no length, that such a loss was misjudged."""
    why = (
        f"The stream lost {length_s:.2f} s of samples there, though its stamps or its counter ran "
        "on unbroken: it fell silent, and never caught up."
        if length_s
        else "The stream was taken to have lost samples, but has since caught up, so the gap "
        "before is too long."
    )
    count = span.end - span.first
    return (
        f"{TIMING}From sample {span.first}, no window with any of the next {count} is used. {why}"
    )


def moved(span: Span, samples: int) -> Span:
    """A span of the same kind, so many samples later."""
    first, end = span[0] + samples, span[1] + samples
    return LostSpan(first, end) if isinstance(span, LostSpan) else (first, end)


def renumbered(note: str, first_sample: int) -> str:
    """A note from before a session was resumed, with its sample counted as the record counts."""
    match = _OFF.match(note) or _LOST.match(note)
    return note.replace(match[1], str(int(match[1]) + first_sample), 1) if match else note


def gap_note(length_s: float) -> str:
    """That a stretch of the stream never came."""
    return f"{length_s:.1f}{_MISSING}"


def short_gap_note(length_s: float, count: int) -> str:
    """That a few samples never came, and how often that has happened."""
    often = f" That makes {count} short gaps." if count > 1 else ""
    return f"{TIMING}The stream skipped {length_s:.2f} s.{often}"


def overlaps(spans: Iterable[Span], start: int, end: int) -> bool:
    """Whether any of the samples from `start` up to `end` lies in one of the spans."""
    return any(first < end and start < last for first, last in spans)


def holds_loss(spans: Iterable[Span], start: int, end: int) -> bool:
    """As `overlaps`, for only the spans in which samples were lost."""
    return overlaps((span for span in spans if isinstance(span, LostSpan)), start, end)


def lost_spans(notes: Iterable[str]) -> list[Span]:
    """Where a session's notes say that the stream hid a loss."""
    matches = filter(None, map(_LOST.match, notes))
    return [LostSpan(int(match[1]), int(match[1]) + int(match[2])) for match in matches]


def off_rate_spans(notes: Iterable[str], resumed_at: Sequence[int] = ()) -> list[Span]:
    """Where a session's notes say that the stream was off its rate. Resuming ends such a span."""
    spans: list[Span] = []
    for match in filter(None, map(_OFF.match, notes)):
        sample = int(match[1])
        if match[2] == "off":
            spans.append((sample, min((at for at in resumed_at if at > sample), default=NO_END)))
        elif spans:
            spans[-1] = spans[-1][0], sample
    return spans


def rate_used_hz(notes: Iterable[str]) -> float | None:
    """The last measured rate that a session's notes say it went by."""
    rates_hz = [float(match[1]) for match in map(_USED.match, notes) if match]
    return rates_hz[-1] if rates_hz else None


def tells_of_rate(note: str) -> bool:
    """Whether a note shows that its session saw the stream leave its rate."""
    return note.startswith(_DRIFTS) or bool(_OFF.match(note))


def time_notes(notes: Iterable[str]) -> list[str]:
    """Those of a session's notes that are about its NIRS's time."""
    found = [n.removeprefix(TIMING) for n in notes if n.startswith(TIMING) or n.endswith(_MISSING)]
    if (more := len(found) - _MOST_SHOWN) > 1:
        return [*found[:_MOST_SHOWN], f"Its report has {more} more notes on its time."]
    return found
