"""Reads the recordings of NIRx's NIRStar and Aurora: a header, and a file for each wavelength.

MNE's reader is not used, since it takes a whole folder for one recording, and needs the files
that name the participant. The tests check this one against it.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dadta.errors import DadtaError
from dadta.files import check_readable, open_text, read_text
from dadta.nirs.arrangement import rearrange
from dadta.nirs.formats.nirx.files import PROBES, TRIGGERS, Parts, find_parts
from dadta.nirs.formats.nirx.header import Header, Pair, Probe, read_header, read_probe
from dadta.nirs.formats.unread import name_stand_in
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import MAX_BYTES, Onset, Recording, Samples
from dadta.settings import check

_SAME_LENGTH = 1.25  # as a ratio, of a site's length in the header and between its optodes
_CODE_FIELDS = {3: 2, 6: 4}  # where a .tri line has its code, by how many fields it has


def _checked(path: Path) -> Path:
    if message := name_stand_in(path):
        raise DadtaError(message)
    check_readable(path, MAX_BYTES)
    return path


def _probe(parts: Parts, header: Header, notes: list[str]) -> Probe | None:
    """Its own layout, or the folder's only spare one, if that has the header's channels."""
    own, spare = parts.own(*PROBES), parts.spare(*(ending.lstrip("_") for ending in PROBES))
    if not own and len(spare) != 1:
        notes.append("It has no probeInfo file, so its optodes have no positions.")
        return None
    path = (own or spare)[0]
    if not (probe := read_probe(path)):
        notes.append(f"{path.name} cannot be read, so its optodes have no positions.")
        return None
    if set(probe.pairs) - set(header.columns) or (not own and set(probe.pairs) != set(header.used)):
        notes.append(f"{path.name} is for other channels, so its positions are not used.")
        return None
    if not own:
        notes.append(f"Its positions are from {path.name}.")
    if unplaced := set(header.used) - set(probe.pairs):
        notes.append(f"{len(unplaced)} sites that {path.name} does not list are left out.")
    return probe


def _montage(
    path: Path, header: Header, pairs: list[Pair], probe: Probe | None, notes: list[str]
) -> Montage:
    """The header's distances are a setting, often 30 mm throughout, so positions come first."""
    values: dict[str, Any] = {
        "channels": [
            {"source": source, "detector": detector, "wavelength_nm": nm}
            for source, detector in pairs
            for nm in header.wavelengths_nm
        ]
    }
    if probe:
        sources, detectors = map(set, zip(*pairs, strict=True))
        values["sources_mm"] = {n: at for n, at in probe.sources_mm.items() if n in sources}
        values["detectors_mm"] = {n: at for n, at in probe.detectors_mm.items() if n in detectors}
    montage = check(Montage, values, path)
    stated = {f"S{s}-D{d}": length_mm for (s, d), length_mm in header.distances_mm.items()}
    known = [(site.name, site.distance_mm) for site in montage.sites if site.name in stated]
    ratios = {name: mm / stated[name] for name, mm in known if mm}
    if odd := [n for n, ratio in ratios.items() if not 1 / _SAME_LENGTH < ratio < _SAME_LENGTH]:
        notes.append(
            f"The header and the positions disagree on the length of {len(odd)} sites: {odd[0]} "
            f"is {stated[odd[0]]:.0f} mm in the header, and {dict(known)[odd[0]]:.0f} mm between "
            "its optodes. The positions are used. If the cap fixes the length, set `distance_mm` "
            "in a montage file."
        )
    return montage.model_copy(update={"distances_mm": {n: stated[n] for n, mm in known if not mm}})


def _ends_early(cells: list[str], width: int) -> bool:
    """Whether a row with no line end lacks values, or the last digits of its last."""
    decimals = [len(cell.partition(".")[2]) for cell in cells if cell.lower() != "nan"]
    return len(cells) < width or (len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0])


def _light(path: Path, width: int, columns: list[int]) -> tuple[Samples, bool]:
    """One wavelength's whole rows, and whether the file stops within another."""
    rows, is_cut = [], False
    with open_text(_checked(path)) as file:
        for number, line in enumerate(file, 1):
            if not (cells := line.strip("\0\x1a").replace(",", ".").split()):
                continue
            if is_cut := not line.endswith("\n") and _ends_early(cells, width):
                break
            if len(cells) != width:
                raise DadtaError(
                    f"{path}, line {number} has {len(cells)} values, and the header lists {width} "
                    "channels. Copy both files again, from the same recording."
                )
            try:
                rows.append(np.array([cells[column] for column in columns], dtype=float))
            except ValueError:
                raise DadtaError(
                    f"{path}, line {number} has something that is not a number. Copy it again."
                ) from None
    return np.reshape(rows, (-1, len(columns))), is_cut


def _samples(parts: Parts, header: Header, pairs: list[Pair], notes: list[str]) -> Samples:
    """Site by site. Files that all stop at one place were cut off as they were being recorded."""
    paths = [parts.light(number + 1) for number in range(len(header.wavelengths_nm))]
    columns = [header.columns.index(pair) for pair in pairs]
    found = {path: _light(path, len(header.columns), columns) for path in paths}
    counts = {path: len(rows) for path, (rows, _) in found.items()}
    short, long = min(paths, key=counts.__getitem__), max(paths, key=counts.__getitem__)
    if counts[long] > counts[short] + 1:
        raise DadtaError(
            f"{short} is cut off: it has {counts[short]} whole samples, and {long.name} has "
            f"{counts[long]}. Copy it again."
        )
    if counts[short] < 2:
        raise DadtaError(f"{short} holds no samples. Copy it again.")
    if counts[long] > counts[short] or any(is_cut for _, is_cut in found.values()):
        notes.append(f"It is cut off within a sample. Its {counts[short]} whole samples are read.")
    light = [rows[: counts[short]] for rows, _ in found.values()]
    return np.stack(light, axis=2).reshape(counts[short], -1)


def _trigger(line: str) -> Onset | None:
    """From a .tri line, of time, sample and code; or a .evt line, of a sample and its bits."""
    mark = next((mark for mark in ";\t," if mark in line.strip()), None)
    cells = line.strip(" ;\t,").split(mark)
    first, *others = fields = [cell.strip().strip('"').removesuffix(".0") for cell in cells] or [""]
    if re.fullmatch(r"\d{1,12}", first):
        if 0 < len(others) <= 32 and set(others) <= {"0", "1"}:
            return Onset(str(int("".join(reversed(others)), 2)), int(first))
    elif len(fields) in _CODE_FIELDS and re.fullmatch(r"-?\d{1,12}", fields[1]):
        code = fields[_CODE_FIELDS[len(fields)]]
        return Onset(code, int(fields[1])) if code else None
    return None


def _onsets(parts: Parts, header: Header, count: int, notes: list[str]) -> list[Onset]:
    """Those of its files of triggers, which people correct by hand; or else the header's."""
    onsets: list[Onset] = []
    for path in parts.own(*TRIGGERS):
        if path.exists() and not path.stat().st_size:
            continue
        lines = read_text(_checked(path), fallback="latin-1").split("\n")
        found = {number: _trigger(line) for number, line in enumerate(lines, 1) if line.strip()}
        if bad := [number for number, onset in found.items() if not onset]:
            notes.append(
                f"{len(bad)} lines of {path.name} are not triggers, and are left out. "
                f"The first is line {bad[0]}."
            )
        onsets += [onset for onset in found.values() if onset and onset not in onsets]
    if not onsets and header.triggers:
        onsets = [Onset(*trigger) for trigger in header.triggers]
        notes.append("Its events are from its header, since no .evt file lists any.")
    if not onsets and (spare := parts.spare(*TRIGGERS)):
        notes.append(
            f"{spare[0].name} is not named for this recording, so its triggers are not used. "
            f"If it belongs, rename it {parts.name}{spare[0].suffix}."
        )
    inside = [onset for onset in onsets if 0 <= onset.sample <= count]
    if outside := len(onsets) - len(inside):
        notes.append(f"{outside} of its triggers fall outside its samples, and are left out.")
    return sorted(inside, key=lambda onset: onset.sample)


def read_nirx(path: Path, hints: Hints) -> Recording:
    """Read a folder's only recording, or the one that a file is part of.

    A saturated sample is NaN. An event is named by its trigger's number.
    """
    parts, notes = find_parts(path), list[str]()
    header_path = parts.header(notes)
    header = read_header(_checked(header_path))
    probe = _probe(parts, header, notes)
    pairs = probe.pairs if probe else header.used
    is_placed = hints.montage.distance_mm or hints.montage.sources_mm or hints.montage.detectors_mm
    montage = _montage(header_path, header, pairs, probe, [] if is_placed else notes)
    found = rearrange(montage, [""] * len(montage.channels), hints.montage, path)
    samples = np.ascontiguousarray(_samples(parts, header, pairs, notes)[:, found.columns])
    onsets = _onsets(parts, header, len(samples), notes)
    name = parts.folder if parts.is_alone else parts.light(1)  # whichever file was named
    return Recording(
        str(name), found.montage, header.rate_hz, samples, onsets, notes=notes + found.notes
    )
