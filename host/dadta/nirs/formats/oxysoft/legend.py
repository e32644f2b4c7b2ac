"""What the header of an OxySoft export says of its columns and its sites.

A measurement's name, and a name that the user gave a trace, may be a person's. They serve to tell
columns apart, and are replaced by numbers.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dadta.errors import DadtaError
from dadta.nirs.formats.oxysoft.rows import Header, numbers_in, squeezed
from dadta.nirs.labels import Label
from dadta.nirs.montage import Channel, Measure, Montage
from dadta.nirs.oxysoft_labels import Trace, number_traces, parse_trace

_WORDS: dict[str, Measure] = {
    "o2hb": "hbo",
    "hbo2": "hbo",
    "hbo": "hbo",
    "hhb": "hbr",
    "hbr": "hbr",
}
_MEASURE = re.compile(rf"(?i)(?<![a-z])({'|'.join(_WORDS)})(?![a-z])")
_WAVELENGTH = re.compile(r"(?i)\[([6-9]\d\d|10\d\d) ?nm\]")
_FILTER = re.compile(r"(?i)\((mov\w*\.? ?(av|gau)\w*|(low|high|band)[ -]?(pass|stop)|gauss\w*)\)")
_DERIVED = re.compile(r"(?i)tx ?\d+\w? ?, ?tx|(?<![a-z])(thb|hbdiff|tsi|smo2)(?![a-z])")
_OWN_COLUMNS = {"samplenumber": "(Sample number)", "time": "(Time)", "event": "(Event)"}
_SHOWN = {"hbo": "O2Hb", "hbr": "HHb"}


class _Entry(NamedTuple):
    name: str  # without its measurement's
    measurement: str
    filtered: bool


@dataclass
class Legend:
    """The columns, under names that are safe to show."""

    labels: list[Label]
    names: dict[str, str] = field(default_factory=dict)  # as for `Montage.labels`
    filtered: set[int] = field(default_factory=set)

    def column(self, name: str) -> int | None:
        """Where (Sample number), (Time) or (Event) is."""
        return next((c for c, label in enumerate(self.labels) if label.name == name), None)


def _own_column(cells: Sequence[str]) -> str | None:
    for cell in cells:
        key = re.sub("^time(s|sec|seconds|ms)$", "time", squeezed(cell)).replace("events", "event")
        if key in _OWN_COLUMNS:
            return _OWN_COLUMNS[key]
    return None


def _entry(text: str) -> _Entry:
    """From `Rx1-Tx1 O2Hb (Mov avg) (Name)`. The last brackets hold the measurement's name."""
    bare, filters = _FILTER.subn("", " ".join(text.split()))
    bare, depth = bare.strip(), 0
    for place in reversed(range(len(bare) if bare.endswith(")") else 0)):
        depth += {")": 1, "(": -1}.get(bare[place], 0)
        if depth == 0 or (bare[place] == "(" and "(" not in bare[:place]):
            if not _MEASURE.fullmatch(bare[place + 1 : -1]) or _MEASURE.search(bare[:place]):
                return _Entry(bare[:place].strip(), bare[place:], bool(filters))
            break
    return _Entry(bare, "", bool(filters))


def _wavelengths_nm(header: Header) -> dict[tuple[int, int], float]:
    """By device and light source. Older exports have no column for the device."""
    starts = [n for n, row in enumerate(header.settings) if "wavelength" in squeezed(row[0])]
    found: dict[tuple[int, int], float] = {}
    for row in header.settings[starts[0] + 1 :] if starts else []:
        *numbers, nm = numbers_in(row) or [0]
        if numbers_in(row[:1]) and numbers and 400 < nm < 2000:
            device, light = [1, *numbers][-2:]
            found[int(device), int(light)] = nm
    return found


def _densities(path: Path, header: Header) -> dict[int, Trace]:
    """An export of optical densities lists each column's receiver and light source."""
    wavelengths_nm, traces = _wavelengths_nm(header), {}
    for column, cells in header.legend.items():
        values = {
            t: n[0] for t, c in zip(header.titles, cells, strict=False) if (n := numbers_in([c]))
        }
        device, receiver, light = (
            next((int(value) for title, value in values.items() if re.match(words, title)), 0)
            for words in ("device", "rx|receiver|detector", "tx|light|source|laser|transm|index")
        )
        if 0 < receiver < 1000 and 0 < light < 1000:
            nm = values.get("wavelength") or wavelengths_nm.get((device or 1, light))
            if not nm:
                raise DadtaError(
                    f"{path} gives no wavelength for its light source {light}. Export it again."
                )
            traces[column] = Trace(f"device {device}", str(receiver), "", light, "density", nm)
    return traces


def _chosen(path: Path, measurements: list[str], wanted: str | None, notes: list[str]) -> list[str]:
    numbers = [str(number + 1) for number in range(len(measurements))]
    if len(measurements) < 2:
        return measurements
    if wanted is None:
        notes.append(
            f"It holds {len(measurements)} measurements, which are read side by side. If they are "
            f"of different people or times, take one with --stream {' or '.join(numbers)}."
        )
        return measurements
    if wanted not in numbers:
        raise DadtaError(
            f"{path} holds {len(numbers)} measurements. Give --stream {' or '.join(numbers)}."
        )
    return [measurements[int(wanted) - 1]]


def _traces(
    path: Path, entries: dict[int, _Entry], wanted: str | None, notes: list[str]
) -> tuple[dict[int, Trace], dict[int, Trace]]:
    """Those with OxySoft's names; and those that were renamed, each owned by its new name."""
    measured = {
        column: entry
        for column, entry in entries.items()
        if (_MEASURE.search(entry.name) or _WAVELENGTH.search(entry.name))
        and not _DERIVED.search(entry.name)
    }
    measurements = list(dict.fromkeys(entry.measurement for entry in measured.values()))
    chosen = _chosen(path, measurements, wanted, notes)
    found: dict[Trace, int] = {}
    for column, (name, measurement, _) in sorted(measured.items(), key=lambda m: m[1].filtered):
        if measurement not in chosen:
            continue
        word, nm = _MEASURE.search(name), _WAVELENGTH.search(name)
        measure = _WORDS[word[1].lower()] if word else "density"
        trace = parse_trace(name, measure, float(nm[1]) if nm and not word else None)
        if trace is None and word:
            site = re.sub(r"[\W_]", "", _MEASURE.sub("", name).casefold())
            trace = Trace(f"{measurement} {site}", "", "", 0, measure)
        elif trace and len(chosen) > 1:
            owner = f"measurement {measurements.index(measurement) + 1}"
            trace = trace._replace(owner=" in ".join(filter(None, (trace.owner, owner))))
        if trace and (first := found.setdefault(trace, column)) != column:
            if entries[first].filtered == entries[column].filtered:
                notes.append(
                    f"Its column {column + 1} has the name of column {first + 1}, and is not used. "
                    "If it is another site, list the channels in a montage file."
                )
            else:
                notes.append("Where it has a trace twice, the one that is not filtered is used.")
    in_order = sorted((column, trace) for trace, column in found.items())
    return {c: t for c, t in in_order if t.receiver}, {c: t for c, t in in_order if not t.receiver}


def read_legend(path: Path, header: Header, measurement: str | None, notes: list[str]) -> Legend:
    """`measurement` is the number of the one to take, if there are several."""
    own = {column: _own_column(cells[1:]) for column, cells in header.legend.items()}
    entries = {c: _entry([*cells, ""][1]) for c, cells in header.legend.items() if not own[c]}
    traces, renamed = _densities(path, header), dict[int, Trace]()
    if not traces:
        traces, renamed = _traces(path, entries, measurement, notes)
    unit = "log10" if any(trace.measure == "density" for trace in traces.values()) else "um"
    labels = [Label(own[column] or f"column {column + 1}", None, unit) for column in header.legend]
    channels, names = number_traces(traces)
    for column, trace in traces.items():
        sender = f"L{trace.light}" if trace.light else f"Tx{trace.transmitter}"
        what = _SHOWN.get(trace.measure) or f"[{trace.wavelength_nm:g}nm]"
        labels[column] = Label(f"Rx{trace.receiver}-{sender} {what}", channels[column], unit)

    sites = list(dict.fromkeys(trace.owner for trace in renamed.values()))
    highest = max((max(c.source, c.detector) for c in channels.values()), default=0)
    for column, trace in renamed.items():
        number = highest + 1 + sites.index(trace.owner)
        channel = Channel(source=number, detector=number, measure=trace.measure)
        labels[column] = Label(f"column {column + 1} {_SHOWN[trace.measure]}", channel, "um")
        its = [str(c + 1) for c, other in renamed.items() if other.owner == trace.owner]
        names[channel.site] = f"columns {' and '.join(its)}"
    if renamed:
        notes.append("Some traces were renamed in OxySoft. Their sites are numbered in order.")
    return Legend(labels, names, {column for column, entry in entries.items() if entry.filtered})


def site_lengths_mm(header: Header, sites: Sequence[str], notes: list[str]) -> dict[str, float]:
    """OxySoft gives a distance for each group of its template, and does not say who is in it."""
    lengths_mm = [mm for mm in header.numbers("optodedistances?(mm)?") if mm]
    if len(set(lengths_mm)) == 1:
        if gradient_mm := max(header.numbers("optodegradients?(mm)?"), default=0):
            notes.append(
                f"Its transmitters are {gradient_mm:g} mm apart. Each site is given the header's "
                f"distance, {lengths_mm[0]:g} mm; for its own, give positions in a montage file."
            )
        return dict.fromkeys(sites, lengths_mm[0])
    if len(lengths_mm) == len(sites):
        notes.append("The distances in its header are given to the sites in the legend's order.")
        return dict(zip(sites, lengths_mm, strict=True))
    if lengths_mm:
        notes.append(
            f"Its header has distances of {min(lengths_mm):g} to {max(lengths_mm):g} mm, and does "
            "not say which site has which. Give positions in a montage file."
        )
    return {}


def path_factor(header: Header, montage: Montage, notes: list[str]) -> float | None:
    """The header's DPF, if it has just one."""
    factors = set(filter(None, header.numbers("dpfs?")))
    if len(factors) > 1 and montage.wavelengths_nm:
        notes.append("Its sites differ in DPF, so none is used. Set path_factor in a montage file.")
    return factors.pop() if len(factors) == 1 else None
