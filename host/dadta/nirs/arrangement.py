"""Chooses a source's columns and their units, by their names and by a montage file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError, choices
from dadta.nirs.labels import (
    LN_PER_UNIT,
    MICROMOLAR_MM_PER_UNIT,
    MICROMOLAR_PER_UNIT,
    Label,
    parse_label,
    plain_unit,
)
from dadta.nirs.montage import (
    USUAL_DISTANCE_MM,
    USUAL_PATH_FACTOR,
    Channel,
    Montage,
)
from dadta.nirs.montage_file import Forehead, MontageFile
from dadta.nirs.plausibility import question_lengths
from dadta.settings import check

ASSUMED_UNIT = "is assumed. If not, set `unit` in a montage file."

_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Which of a source's columns make its montage, and what brings each to dadta's units."""

    montage: Montage
    columns: list[int]
    scales: NDArray[np.float64]
    notes: list[str]


def arrange(
    labels: Sequence[Label], file: MontageFile, source: object, **geometry: Any
) -> Arrangement:
    """Where a source has several stages, the rawest is taken. `geometry` is its own."""
    notes: list[str] = []
    named = {column: label.channel for column, label in enumerate(labels) if label.channel}
    if file.channels and not (isinstance(file, Forehead) and _names_sites(labels)):
        named = _listed(labels, file, source, notes)
    if not named:
        shown = ", ".join(repr(label.name) for label in labels[:6])
        raise DadtaError(
            f"{source} does not say what its columns measure ({shown}). Name them like "
            "'S1-D1 760' or 'S1-D1 HbO (uM)', or give --montage."
        )
    for stage in (("light",), ("density",), ("hbo", "hbr")):
        if kept := {column: c for column, c in named.items() if c.measure in stage}:
            break
    seen: dict[Channel, int] = {}
    for column, channel in kept.items():
        if (first := seen.setdefault(channel, column)) != column:
            raise DadtaError(
                f"{source}: {labels[first].name!r} and {labels[column].name!r} are both "
                f"{channel.name}. Tell them apart, by their names or with --montage."
            )
    montage = check(Montage, {"channels": list(kept.values()), **geometry}, source)
    return _in_units(montage, list(kept), [labels[column].unit for column in kept], file, notes)


def rearrange(
    montage: Montage, units: Sequence[str], file: MontageFile, source: object
) -> Arrangement:
    """For a file that describes its own columns. The montage file's channels, if they name its
    columns, are taken in their place."""
    channels, columns, notes = montage.channels, list(range(len(units))), list[str]()
    if file.channels and not isinstance(file, Forehead):
        try:
            named = _listed([Label(channel.name) for channel in channels], file, source, notes)
        except DadtaError as error:
            notes = [f"The montage's channels are not used. {error}"]
        else:
            channels, columns = tuple(named.values()), list(named)
            montage = montage.model_copy(update={"channels": channels, "file_places": {}})
    return _in_units(montage, columns, [units[column] for column in columns], file, notes)


def _in_units(
    montage: Montage, columns: list[int], units: Sequence[str], file: MontageFile, notes: list[str]
) -> Arrangement:
    montage = file.place(montage, notes)
    notes += question_lengths(montage)
    pairs = zip(montage.channels, units, strict=True)
    found = [_scale(channel, unit, file, montage, notes) for channel, unit in pairs]
    montage = montage.model_copy(update={"unit_assumed": None in found})
    scales = np.array([scale or 1 for scale in found], dtype=float)
    return Arrangement(montage, columns, scales, list(dict.fromkeys(notes)))


def _names_sites(labels: Sequence[Label]) -> bool:
    return any(label.channel for label in labels) and not any("-DC" in x.name for x in labels)


def _listed(
    labels: Sequence[Label], file: MontageFile, source: object, notes: list[str]
) -> dict[int, Channel]:
    names = [" ".join(label.name.casefold().split()) for label in labels]
    in_order = (
        isinstance(file, Forehead) and len(names) == len(file.channels) and "a-dc1" not in names
    )
    if in_order:
        notes.append("Its columns are taken in the montage's order: each site at 690, then 830 nm.")
    named = {}
    for place, item in enumerate(file.channels):
        wanted = place + 1 if in_order else item.column
        if isinstance(wanted, str) and (key := " ".join(wanted.casefold().split())) in names:
            if names.count(key) > 1:
                raise DadtaError(
                    f"{source} has {names.count(key)} columns called {wanted!r}. "
                    "In the montage, give each column's place."
                )
            wanted = names.index(key) + 1
        if isinstance(wanted, str) or wanted > len(names):
            remedy = choices(str(wanted), [label.name for label in labels[:40]])
            raise DadtaError(
                f"The montage wants the column {wanted!r}, and {source} has none. {remedy}"
            )
        if wanted - 1 in named:
            raise DadtaError(f"The montage lists the column {item.column!r} twice. List it once.")
        named[wanted - 1] = Channel(**item.model_dump(exclude={"column"}))
    if any(isinstance(item.column, int) for item in file.channels):
        taken = [f"{labels[column].name!r} as {channel.name}" for column, channel in named.items()]
        more = f", and {len(taken) - _SHOWN} more" if len(taken) > _SHOWN else ""
        notes.append(f"The montage takes {', '.join(taken[:_SHOWN])}{more}.")
    if not isinstance(file, Forehead):
        notes += _contradictions(labels, named)
    return named


def _contradictions(labels: Sequence[Label], named: dict[int, Channel]) -> list[str]:
    """A note on the first column whose name says one haemoglobin, and the montage the other."""
    for column, channel in named.items():
        said = parse_label(f"S1-D1 {labels[column].name}").channel
        if said and {said.measure, channel.measure} == {"hbo", "hbr"}:
            return [
                f"The montage reads {labels[column].name!r} as {channel.name}, against its name. "
                "Check the montage's columns."
            ]
    return []


def _scale(
    channel: Channel, unit: str, file: MontageFile, montage: Montage, notes: list[str]
) -> float | None:
    """What brings a column to dadta's unit. None if nothing says."""
    if channel.measure == "light":
        return 1
    known = LN_PER_UNIT if channel.measure == "density" else MICROMOLAR_PER_UNIT
    if (given := plain_unit(file.unit or "")) in known:
        by_path = channel.measure != "density" and unit in MICROMOLAR_MM_PER_UNIT
        if by_path or known.get(unit, known[given]) != known[given]:
            own = ", which is concentration times the light's path" if by_path else ""
            notes.append(f"The montage's unit, {file.unit}, replaces its own{own}.")
        return known[given]
    if unit in known:
        return known[unit]
    if channel.measure != "density" and unit in MICROMOLAR_MM_PER_UNIT:
        site = next(site for site in montage.sites if site.name == channel.site)
        factor = montage.path_factor or USUAL_PATH_FACTOR
        length = "its site's length" if site.distance_mm else f"{USUAL_DISTANCE_MM} mm"
        notes.append(
            "Its haemoglobin is concentration times the light's path. "
            f"To give µM, the path is taken as {factor:g} times {length}."
        )
        return MICROMOLAR_MM_PER_UNIT[unit] / (factor * (site.distance_mm or USUAL_DISTANCE_MM))
    assumed = "ln(I0/I)" if channel.measure == "density" else "µM"
    lack = "It gives no unit"
    if unit not in ("", "nm", "n/a"):
        lack = f"dadta does not know its unit, {unit[:20]!r}"
    notes.append(f"{lack}, so {assumed} {ASSUMED_UNIT}")
    return None
