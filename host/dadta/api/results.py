"""Exports, reports, figures and the alignment of clocks, from Python."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dadta.analysis import sync
from dadta.analysis.around import Around, ask_around
from dadta.api import arguments
from dadta.api.arguments import PathLike, Paths
from dadta.decode.validation.evaluation import Evaluation
from dadta.decode.validation.ranking import Ranking
from dadta.errors import DadtaError, checked_call
from dadta.files import write_new
from dadta.printing import WARNING
from dadta.settings import check

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _asked(
    around: object, show: object, before_s: object, after_s: object, by: object
) -> list[Around]:
    lengths_s = arguments.as_number("before_s", before_s), arguments.as_number("after_s", after_s)
    names = arguments.as_names("around", around), arguments.as_names("show", show)
    return ask_around(*names, *lengths_s, arguments.as_text("by", by))


@checked_call
def export(
    records: Paths,
    to: str,
    out: PathLike = "export",
    *,
    species: str | None = None,
    age: str | None = None,
    sex: str | None = None,
    force: bool = False,
) -> list[Path]:
    """Write records in a form that other tools read, as `dadta export` does.

    Args:
        records: A record, its path or a pattern such as "records/M7-*.dadta"; or a list of those.
        to: "snirf", "bids", "nwb", or "csv" for tables of the trials, the events, and any
            transcript, sensors and warnings. Only BIDS and NWB hold EEG.
        out: The folder; for BIDS, the root.
        species: For NWB, as in "Macaca mulatta".
        age: For NWB: "P4Y" is four years, and "P90D" 90 days.
        sex: For NWB: "M", "F", "O" or "U".
        force: Replace files that exist.

    Returns:
        The files that were written.

    Example:
        >>> import dadta
        >>> [file.name for file in dadta.export("day1.dadta", "csv", out="tables")]
        ['day1-trials.csv', 'day1-events.csv']
    """
    files, notes = export_with_notes(records, to, out, force, species=species, age=age, sex=sex)
    for note in notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=3)
    return files


def export_with_notes(
    records: Paths, to: str, out: PathLike, force: bool, **subject: str | None
) -> tuple[list[Path], list[str]]:
    """The files that `export` writes, and notes on what they leave out."""
    from dadta.exports.files import EmptyRecordError, export_record
    from dadta.exports.nwb import Animal

    given, notes = {k: v for k, v in subject.items() if v}, list[str]()
    animal, folder = check(Animal, given, "Option"), arguments.as_path("out", out)
    files, form = list[Path](), str(to).lower()
    for path in dict.fromkeys(arguments.as_paths("records", records)):
        try:
            files += export_record(path, form, folder, animal, replace=force, say=notes.append)
        except EmptyRecordError as error:
            notes.append(f"{WARNING}{error}")
    if not files:
        raise DadtaError("\n".join(note.removeprefix(WARNING) for note in notes))
    return list(dict.fromkeys(files)), list(dict.fromkeys(notes))


@checked_call
def report(
    records: Paths | Evaluation | Ranking,
    out: PathLike | None = None,
    *,
    force: bool = False,
    around: str | Sequence[str] = (),
    show: str | Sequence[str] = (),
    before_s: float = 2,
    after_s: float = 5,
    by: str | None = None,
) -> Path:
    """Write a report as one HTML file, as `dadta report` does.

    Args:
        records: One record or its path, for that session; a list of one subject's, for its
            progress; or what `evaluate` or `rank` returned.
        out: The file. By default it goes beside the last record.
        force: Replace the file if it exists.
        around: Add rasters and histograms around an event of one session, or around each of
            several: a state, an input, an output, a timer, "reward" or "trial".
        show: The events or sensors that they show. By default, the commonest presses and every
            sensor.
        before_s: How much is shown before the event.
        after_s: How much is shown after the event.
        by: Divide them by a condition of the trials, or by "outcome".

    Returns:
        The file that was written.

    Example:
        >>> import dadta
        >>> dadta.report("day1.dadta").name
        'day1.html'
    """
    from dadta.analysis.decoding_report import render_evaluation, render_ranking
    from dadta.analysis.report import write_report

    file = arguments.as_optional_path("out", out)
    if not isinstance(records, Evaluation | Ranking):
        paths, asked = (
            arguments.as_paths("records", records),
            _asked(around, show, before_s, after_s, by),
        )
        return write_report(paths, file, replace=force, around=asked)[0]
    if file is None:
        raise DadtaError("This report has no record to go beside. Name its file with out=.")
    page = (
        render_ranking(records) if isinstance(records, Ranking) else render_evaluation(records, {})
    )
    write_new(file, page, replace=force)
    return file


@checked_call
def figures(
    records: Paths | Evaluation | Ranking,
    *,
    around: str | Sequence[str] = (),
    show: str | Sequence[str] = (),
    before_s: float = 2,
    after_s: float = 5,
    by: str | None = None,
) -> "list[Figure]":
    """The plots of a report, as matplotlib figures to show, restyle or save.

    Args:
        records: As for `report`.
        around: As for `report`.
        show: As for `report`.
        before_s: As for `report`.
        after_s: As for `report`.
        by: As for `report`.

    Returns:
        The figures, in the report's order. Each one's `get_label()` is its caption.

    Example:
        >>> import dadta
        >>> first, *others = dadta.figures("day1.dadta")
        >>> first.axes[0].get_ylabel()
        'HbO (µM)'
        >>> first.savefig("response.pdf")
    """
    from dadta.analysis.decoding_report import evaluation_plots, ranking_plots
    from dadta.analysis.report import make_report

    if isinstance(records, Evaluation):
        return [plot.figure for plot in evaluation_plots(records)]
    if isinstance(records, Ranking):
        return [plot.figure for plot in ranking_plots(records)]
    paths, asked = (
        arguments.as_paths("records", records),
        _asked(around, show, before_s, after_s, by),
    )
    return [plot.figure for plot in make_report(paths, asked).plots]


@checked_call
def align(
    ours_s: Sequence[float] | sync.Times,
    theirs_s: Sequence[float] | sync.Times,
    tolerance_s: float = 0.02,
) -> sync.Alignment:
    """Match a session's sync pulses to another recorder's copy of them.

    Either side may lack pulses, or have false ones.

    Args:
        ours_s: The session's, from its record's `sync_pulses_s()`.
        theirs_s: The recorder's, in seconds on its own clock.
        tolerance_s: By how much their timing may jitter.

    Returns:
        An alignment. `to_theirs(times_s)` and `to_ours(times_s)` convert times between the clocks.
        `drift_ppm` is how much faster the recorder's runs, in parts per million, and `error_s` is
        how far the worst pulse lies from where its neighbours put it.

    Example:
        >>> import dadta
        >>> ours_s = dadta.load_record("day1.dadta").sync_pulses_s()
        >>> round(dadta.align(ours_s, ours_s * 1.0001 + 60).drift_ppm)
        100
    """
    times = []
    for name, value in (("ours_s", ours_s), ("theirs_s", theirs_s)):
        try:
            times.append(np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            raise arguments.wrong(
                name, value, "times in seconds, as from sync_pulses_s()"
            ) from None
    return sync.align(times[0], times[1], arguments.as_number("tolerance_s", tolerance_s))
