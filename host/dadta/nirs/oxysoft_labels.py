"""Numbers the optodes in OxySoft's labels, which only all the labels together can settle.

`Tx1a` and `Tx1b` are two transmitters; two devices may each have an `Rx1`; and `L1`, `L2` and so on
are light sources, of which neighbours with different wavelengths are one transmitter.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import NamedTuple

from dadta.nirs.labels import MICROMOLAR_PER_UNIT, Label
from dadta.nirs.montage import Channel, Measure

_SITE = re.compile(
    r"(?:\[(?P<device>\d{1,9})\] *)?rx ?(?P<rx>[1-9]\d{0,2}[a-z]?)[ _-]*"
    r"(?:tx ?(?P<tx>[1-9]\d{0,2}[a-z]?)|l(?P<light>[1-9]\d{0,2}))(?![a-z\d]| ?, ?tx)",
    re.IGNORECASE | re.ASCII,
)
_SAME_COLOUR_NM = 25  # the diodes of one colour differ by less


class Trace(NamedTuple):
    """One column, by OxySoft's names."""

    owner: str  # its device or its measurement, as the operator is to be told; or ""
    receiver: str  # as "1" or "1a"
    transmitter: str  # or "" for a light source
    light: int  # from 1; or 0 for a transmitter
    measure: Measure
    wavelength_nm: float | None = None


def parse_trace(name: str, measure: Measure, wavelength_nm: float | None = None) -> Trace | None:
    """None unless the name has one receiver, and one transmitter or light source."""
    if not (site := _SITE.search(name)):
        return None
    owner = f"device {site['device']}" if site["device"] else ""
    receiver, transmitter = site["rx"].lower(), (site["tx"] or "").lower()
    return Trace(owner, receiver, transmitter, int(site["light"] or 0), measure, wavelength_nm)


def _transmitters(wavelengths_nm: Mapping[int, float]) -> dict[int, int]:
    """The transmitter of each of one device's light sources."""
    ordered = sorted(wavelengths_nm.values())
    colours = 1 + sum(b - a > _SAME_COLOUR_NM for a, b in pairwise(ordered))
    for size in range(min(colours, 4), 2, -1):
        groups: dict[int, list[float]] = {}
        for light, nm in wavelengths_nm.items():
            groups.setdefault((light - 1) // size, []).append(nm)
        if all(_differ(group) for group in groups.values()):
            return {light: (light - 1) // size + 1 for light in wavelengths_nm}
    return {light: (light + 1) // 2 for light in wavelengths_nm}


def _differ(wavelengths_nm: list[float]) -> bool:
    return all(b - a > _SAME_COLOUR_NM for a, b in pairwise(sorted(wavelengths_nm)))


def _numbers(optodes: Sequence[tuple[str, str]]) -> dict[tuple[str, str], int]:
    """For pairs of an owner and a name. Each keeps its name's number if that is still free."""
    written = {optode: int(optode[1].rstrip(ascii_lowercase)) for optode in optodes}
    owners = list(dict.fromkeys(owner for owner, _ in optodes))
    numbers: dict[tuple[str, str], int] = {}
    for optode in sorted(written, key=lambda o: (owners.index(o[0]), written[o], o[1])):
        taken = written[optode] in numbers.values()
        highest = max([*written.values(), *numbers.values()])
        numbers[optode] = highest + 1 if taken else written[optode]
    return numbers


def number_traces(traces: Mapping[int, Trace]) -> tuple[dict[int, Channel], dict[str, str]]:
    """Each column's channel, and OxySoft's name for each optode, as `Montage.labels` has them."""
    lights: dict[str, dict[int, float]] = {trace.owner: {} for trace in traces.values()}
    for trace in traces.values():
        if trace.light:
            lights[trace.owner][trace.light] = trace.wavelength_nm or 0
    grouped = {owner: _transmitters(its) for owner, its in lights.items()}
    ends = {
        column: ((t.owner, t.transmitter or str(grouped[t.owner][t.light])), (t.owner, t.receiver))
        for column, t in traces.items()
    }
    sources, detectors = (_numbers([pair[end] for pair in ends.values()]) for end in (0, 1))
    channels = {
        column: Channel(
            source=sources[source],
            detector=detectors[detector],
            measure=traces[column].measure,
            wavelength_nm=traces[column].wavelength_nm,
        )
        for column, (source, detector) in ends.items()
    }
    names = {
        f"{letter}{number}": f"{word}{name} of {owner}"
        if owner and len(lights) > 1
        else word + name
        for letter, word, numbers in (("S", "Tx", sources), ("D", "Rx", detectors))
        for (owner, name), number in numbers.items()
    }
    return channels, names


def number_stream(labels: Sequence[Label]) -> tuple[list[Label], dict[str, str]]:
    """A stream's labels, with any of OxySoft's numbered together; and the optodes' names."""
    traces = {
        column: trace
        for column, (name, channel, _) in enumerate(labels)
        if channel and (trace := parse_trace(name, channel.measure, channel.wavelength_nm))
    }
    if len({trace.owner for trace in traces.values()}) == len(traces):  # it counts the columns
        traces = {column: trace._replace(owner="") for column, trace in traces.items()}
    channels, names = number_traces(traces)
    numbered = list(labels)
    for column, channel in channels.items():
        name, _, unit = labels[column]
        if channel.measure in ("hbo", "hbr") and unit not in MICROMOLAR_PER_UNIT:
            unit = "um"  # OxySoft has no other
        numbered[column] = Label(name, channel, unit)
    return numbered, names
