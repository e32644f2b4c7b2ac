"""Chooses among an XDF file's streams, and reads one with its markers on its samples."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.xdf.clock import Times, synchronise
from dadta.nirs.formats.xdf.file import Stream, XdfFile
from dadta.nirs.formats.xdf.timing import Timing, find_timing
from dadta.nirs.grid import describe_gaps
from dadta.nirs.live.lsl import EVENTS_SUFFIX
from dadta.nirs.live.lsl_description import Description
from dadta.nirs.live.marker_stream import MarkerStream
from dadta.nirs.recording import LATEST_S, Onset, Samples, fill_gaps

NO_MARKERS = "none"

_MARKER_TYPE = re.compile(r"(?i)marker|event|trigger|stim")
_OFF_RATE = 0.002
_SAME_MARKER_S = 0.05
_WRITTEN_S = 1  # the most that LabRecorder holds a marker before it writes it


@dataclass(frozen=True, eq=False)
class Sampled:
    """A stream on an even grid, with NaN in its gaps."""

    samples: Samples
    rate_hz: float
    start_s: float
    onsets: list[Onset]
    notes: list[str]


def holds_markers(stream: Stream) -> bool:
    """Some declare a rate, so the type counts too."""
    irregular = not stream.rate_hz and stream.channels == 1
    return stream.format == "string" or irregular or bool(_MARKER_TYPE.search(stream.type))


def _title(file: XdfFile, stream: Stream) -> str:
    """Its name; as NAME#2 if it is the second of several with that name."""
    alike = [other for other in file.streams if other.name == stream.name]
    return f"{stream.name}#{alike.index(stream) + 1}" if len(alike) > 1 else stream.name


def _listed(file: XdfFile, streams: Sequence[Stream]) -> str:
    def what(stream: Stream) -> str:
        if not stream.count:
            return "empty"
        if holds_markers(stream):
            return f"{stream.count} markers"
        return f"{stream.type or 'no type'}, {stream.channels} channels, {stream.count} samples"

    return ", ".join(f"{_title(file, stream)!r} ({what(stream)})" for stream in streams)


def _named(file: XdfFile, name: str, among: Sequence[Stream]) -> list[Stream]:
    exact = [s for s in among if name in (s.name, _title(file, s))]
    plain = name.strip().casefold()
    return exact or [s for s in among if plain in (s.name.casefold(), _title(file, s).casefold())]


def choose_stream(file: XdfFile, kind: str, likely: Sequence[Stream], name: str | None) -> Stream:
    """The one that the user named; or else the only one of the `likely` that has samples."""
    signals = [stream for stream in file.streams if not holds_markers(stream)]
    found = _named(file, name, signals) if name else likely
    filled = [stream for stream in found if stream.count > 1]
    if len(filled) == 1:
        return filled[0]
    if filled:
        raise DadtaError(
            f"{file.path} holds several {kind} streams: {_listed(file, filled)}. "
            "Choose one with --stream."
        )
    held = f"It holds {_listed(file, file.streams)}."
    if found:
        remedy = "It was cut off. Copy it again." if file.cut_off else "Record it again."
        raise DadtaError(f"The {kind} stream in {file.path} has no samples. {held} {remedy}")
    if name:
        raise DadtaError(f"{file.path} has no stream of samples called {name!r}. {held}")
    remedy = f"If one of them is {kind}, name it with --stream."
    if kind != "EEG" and any(stream.type.casefold() == "eeg" for stream in signals):
        remedy += " For EEG, use dadta fatlip."
    raise DadtaError(f"{file.path} holds no {kind} stream. {held} {remedy}")


def _misfits(times_s: Times, stream: Stream) -> int:
    """How many markers' times disagree with where the recorder wrote them among its offsets."""
    if not stream.offsets:
        return 0
    sent_s, offsets_s, written = np.array(stream.offsets, dtype=float).T
    bounds_s = np.r_[-np.inf, sent_s + offsets_s, np.inf]
    after = np.searchsorted(written, np.arange(len(times_s)), "right")
    early, late = times_s < bounds_s[after] - _WRITTEN_S, times_s > bounds_s[after + 1] + _WRITTEN_S
    return int(np.count_nonzero(early | late))


def _with_steps(file: XdfFile, stream: Stream, times_s: Times, timing: Timing) -> Times:
    """The markers' times, with the samples' steps taken out if they share those."""
    cuts, mends_s = (np.array(part) for part in zip(*timing.steps_s, strict=True))
    falls = np.flatnonzero(np.diff(times_s) < -1) + 1
    if len(falls) and len(falls) == len(cuts) - 1:
        return np.asarray(
            times_s + mends_s[np.searchsorted(falls, np.arange(len(times_s)), "right")]
        )
    if len(falls):
        file.notes.append(f"The stamps of {stream.name} go back in time. Check its events.")
    stretches = (times_s[:, None] + mends_s[1:] >= timing.times_s[cuts[1:]]).sum(axis=1)
    mended_s = times_s + mends_s[stretches]
    if (mended_s == times_s).all():
        return times_s
    as_sent, as_mended = _misfits(times_s, stream), _misfits(mended_s, stream)
    if min(as_sent, as_mended) or as_sent == as_mended:
        file.notes.append(
            f"It is not known whether the stamps of {stream.name} step with the samples'. "
            f"{np.count_nonzero(mended_s != times_s)} of its markers may be out by "
            f"{np.abs(mended_s - times_s).max():.1f} s."
        )
    return np.asarray(mended_s) if as_mended == 0 < as_sent else times_s


def _markers(file: XdfFile, stream: Stream, timing: Timing) -> list[tuple[float, str]]:
    """Named as they would be if the stream were live."""
    stamps_s, rows = file.read(stream)
    timed = np.abs(stamps_s) < LATEST_S
    times_s = _with_steps(
        file, stream, synchronise(stamps_s[timed], stream.offsets).times_s, timing
    )
    namer, kept = MarkerStream(stream.name, stream.rate_hz), list(compress(rows, timed))
    news = [*namer.take(kept, times_s.tolist(), 0), *namer.take([], [], math.inf)]
    file.notes.extend(item for item in news if isinstance(item, str))
    marks = [(item.stamp_s, item.name) for item in news if not isinstance(item, str)]
    if any("\ufffd" in name for _, name in marks):
        file.notes.append(f"Some markers of {stream.name} are not UTF-8, so letters are lost.")
    return marks


def _same(first: list[tuple[float, str]], second: list[tuple[float, str]]) -> bool:
    return len(first) == len(second) and all(
        a == b and abs(a_s - b_s) < _SAME_MARKER_S
        for (a_s, a), (b_s, b) in zip(first, second, strict=True)
    )


def _marker_streams(file: XdfFile, signal: Stream, wanted: str | None) -> list[Stream]:
    streams = [stream for stream in file.streams if holds_markers(stream)]
    if not wanted:
        filled = [stream for stream in streams if stream.count]
        own = [stream for stream in filled if stream.name == signal.name + EVENTS_SUFFIX]
        chosen = own or [stream for stream in filled if _MARKER_TYPE.search(stream.type)] or filled
        if others := [stream for stream in filled if stream not in chosen]:
            file.notes.append(f"Without --marker-stream, {_listed(file, others)} is not used.")
        return chosen
    chosen = _named(file, wanted, streams)
    for name in [] if chosen or wanted == NO_MARKERS else wanted.split(","):
        if not (found := _named(file, name, streams)):
            raise DadtaError(
                f"{file.path} has no marker stream called {name!r}. "
                f"It holds {_listed(file, file.streams)}."
            )
        chosen += found
    return chosen


def _onsets(file: XdfFile, signal: Stream, timing: Timing, wanted: str | None) -> list[Onset]:
    """Streams that share a name are taken together, as when live. A copy of one counts once."""
    taken: dict[Stream, list[tuple[float, str]]] = {}
    for stream in _marker_streams(file, signal, wanted):
        its = _markers(file, stream, timing)
        if its and not any(_same(its, other) for other in taken.values()):
            taken[stream] = its
    if not wanted and len({stream.name for stream in taken}) > 1:
        raise DadtaError(
            f"{file.path} holds several marker streams: {_listed(file, list(taken))}. Choose with "
            f"--marker-stream: one name, several with commas between, or {NO_MARKERS}."
        )
    if not wanted and len(taken) > 1:
        file.notes.append(f"Its events are those of {_listed(file, list(taken))} together.")
    for stream in taken:
        if bool(stream.offsets) != bool(signal.offsets):
            lacking = signal if stream.offsets else stream
            file.notes.append(f"{lacking.name} has no clock offsets, so markers may be misplaced.")
    markers = sorted((marker for its in taken.values() for marker in its), key=lambda m: m[0])
    places = timing.place(np.array([at_s for at_s, _ in markers]))
    inside = (places >= 0) & (places <= timing.places[-1])
    if not inside.all():
        file.notes.append(
            f"{np.count_nonzero(~inside)} of its {len(markers)} markers come before the first "
            "sample or after the last, and are left out."
        )
    return [Onset(markers[n][1], int(places[n])) for n in np.flatnonzero(inside)]


def read_sampled(
    file: XdfFile, stream: Stream, description: Description, marker_stream: str | None
) -> Sampled:
    """All of a stream's channels, at its true rate, and the markers that go with it."""
    stamps_s, values = file.read(stream)
    with np.errstate(invalid="ignore"):  # damage may have made a signalling NaN
        samples, known = np.asarray(values, dtype=float), np.abs(stamps_s) < LATEST_S
    timing = None
    if np.count_nonzero(known) > 1:
        order = np.arange(len(known))
        clock = synchronise(np.interp(order, order[known], stamps_s[known]), stream.offsets)
        counter = None if description.counter is None else samples[:, description.counter]
        timing = find_timing(clock.times_s, counter, clock.heard_s)
    if timing is None:
        raise DadtaError(
            f"The stamps of {stream.name} in {file.path} do not rise, so its rate is not known. "
            "Correct the program that sends it, and record again."
        )
    onsets, rate_hz = _onsets(file, stream, timing, marker_stream), timing.rate_hz
    notes = [*file.notes, *timing.notes]
    if clock.resets:
        notes.append(f"The sender's clock was reset {clock.resets} times, which is allowed for.")
    if stream.rate_hz and abs(rate_hz / stream.rate_hz - 1) > _OFF_RATE:
        notes.append(
            f"It declares {stream.rate_hz:.5g} Hz, and its stamps give {rate_hz:.5g} Hz, "
            "which is used."
        )
        if rate_hz < stream.rate_hz and not timing.exact:
            notes.append("Its stamps jitter, so it may instead have lost single samples unseen.")
    samples = fill_gaps(samples, timing.places, rate_hz, file.path)
    notes += describe_gaps(timing.places, rate_hz)
    return Sampled(samples, rate_hz, float(timing.times_s[0]), onsets, notes)
