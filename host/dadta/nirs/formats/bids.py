"""Finds the runs in a BIDS folder, and applies the table of a run's channels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.labels import MICROMOLAR_PER_UNIT, plain_unit
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording
from dadta.spreadsheets import Row, read_table

_DESCRIPTION = "dataset_description.json"
_DEEPEST = 3  # folders between the data set and a run: subject, session and nirs
_SHOWN = 6


def _entities(path: Path) -> dict[str, str]:
    """Such as {"sub": "01", "task": "tap"}."""
    return dict(part.partition("-")[::2] for part in path.name.split("_")[:-1])


def _is_run(path: Path) -> bool:
    return path.name.startswith("sub-") and path.name.endswith("_nirs.snirf")


def sidecar(run: Path, ending: str) -> Path | None:
    """The nearest file that BIDS applies to a run. It may lie higher up, and serve several."""
    if not _is_run(run):
        return None
    folders = list(run.absolute().parents)[: _DEEPEST + 1]
    top = next((n for n, folder in enumerate(folders) if (folder / _DESCRIPTION).is_file()), 0)
    for folder in folders[: top + 1]:
        named = [path for path in folder.glob(f"*{ending}") if path.name.split("_")[-1] == ending]
        if fitting := [p for p in named if _entities(p).items() <= _entities(run).items()]:
            return max(fitting, key=lambda path: len(_entities(path)))
    return None


def runs_in(folder: Path) -> list[Path]:
    """The NIRS runs of a data set, or of a subject's, a session's or a nirs folder, in order."""
    if not folder.is_dir():
        return []
    within = ("", "nirs/", "ses-*/nirs/", "sub-*/nirs/", "sub-*/ses-*/nirs/")
    runs = [run for start in within for run in folder.glob(f"{start}sub-*_nirs.snirf")]
    return sorted(runs, key=lambda run: re.sub(r"\d+", lambda n: n[0].zfill(20), run.name))


def _listed(names: Sequence[object]) -> str:
    more = f", and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(map(str, names[:_SHOWN])) + more


def only_run(folder: Path) -> Path:
    """The run in a folder that has just one."""
    if len(runs := runs_in(folder)) > 1:
        raise DadtaError(f"{folder} holds {len(runs)} BIDS runs: {_listed(runs)}. Name one.")
    return runs[0]


def as_runs(paths: Sequence[Path]) -> list[Path]:
    """The paths, with each BIDS folder of one subject and one task replaced by its runs."""
    found = []
    for path in paths:
        runs = runs_in(path)
        for key, what, remedy in (
            ("sub", "subjects", "one subject's folder"),
            ("task", "tasks", "the runs of one"),
        ):
            if len(kinds := sorted({f"{key}-{_entities(run).get(key)}" for run in runs})) > 1:
                raise DadtaError(f"{path} holds several {what}: {_listed(kinds)}. Name {remedy}.")
        found += runs or [path]
    return found


def _sites_of(rows: Sequence[Row], montage: Montage) -> list[str | None] | None:
    """Each row's site, or None for one that is not NIRS. None for all if they do not fit.

    Writers name the optodes as the SNIRF file labels them, or by their places in it.
    """
    pairs = [f"{row.cells.get('source')}-{row.cells.get('detector')}" for row in rows]
    names = ["-".join(re.findall(r"[SD]\d+", row.cells["name"])) for row in rows]
    sites = [channel.site for channel in montage.channels]
    labelled = ["-".join(montage.labels.get(end, end) for end in site.split("-")) for site in sites]
    by_place = [channel.site for channel in montage.numbered_by_place().channels]
    for theirs in (pairs, names):
        for ours in (labelled, sites, by_place):
            if set(ours) <= set(theirs):
                return list(map(dict(zip(ours, sites, strict=True)).get, theirs))
    return None


def _channel_rows(table: Path, notes: list[str]) -> list[Row]:
    """No rows, and a note, if the table cannot be read. The run is whole without it."""
    try:
        with read_table(table, ("name",)) as rows:
            return rows
    except DadtaError as error:
        notes.append(f"{table.name} is not used, so no bad channel is left out. {error}")
        return []


def with_channels(recording: Recording, run: Path) -> Recording:
    """Without the sites that a run's `channels.tsv` marks bad."""
    if (table := sidecar(run, "channels.tsv")) is None:
        return recording
    montage, samples, notes = recording.montage, recording.samples, list(recording.notes)
    rows = _channel_rows(table, notes)
    bad = [row.cells.get("status", "").casefold() == "bad" for row in rows]
    if any(bad):
        if (sites := _sites_of(rows, montage)) is None:
            raise DadtaError(
                f"{table} marks channels as bad, but its sources and detectors are not those of "
                f"{run.name}. Correct it, or move it away and use --leave-out."
            )
        marked = {site for site, is_bad in zip(sites, bad, strict=True) if is_bad}
        if names := [montage.shown(site.name) for site in montage.sites if site.name in marked]:
            samples = np.where([c.site in marked for c in montage.channels], np.nan, samples)
            notes.append(
                f"{table.name} marks these as bad, so they are left out: {', '.join(names)}."
            )
    return replace(recording, samples=samples, notes=notes)


def stated_unit(run: Path) -> str:
    """The unit of haemoglobin that a run's `channels.tsv` gives, or ""."""
    if (table := sidecar(run, "channels.tsv")) is None:
        return ""
    stated = {plain_unit(row.cells.get("units", "")) for row in _channel_rows(table, [])}
    units = stated & set(MICROMOLAR_PER_UNIT)
    return units.pop() if len(units) == 1 else ""
