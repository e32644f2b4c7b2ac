"""The reports that a subject's records allow, and a study's, each as a page of HTML."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from dadta.decode.recipes import find_recipe
from dadta.decode.validation.evaluation import evaluate
from dadta.decode.validation.folds import USUAL_FOLDS
from dadta.errors import DadtaError, choices
from dadta.lab.calibration import (
    calibration_blocks,
    classes_of,
    count_windows,
    on_last_montage,
    would_unblind,
)
from dadta.lab.courses.offers import rank_survey
from dadta.lab.subjects.history import History, Subject
from dadta.nirs.formats.record import recordings_of
from dadta.record.folder import RecordFolder
from dadta.record.history import PastBlock
from dadta.record.names import records_in
from dadta.record.provenance import Kind

_RANKING_RECIPE, _RANKING_FOLDS = "personalised", 6  # as `dadta rank` has them
_FEWEST_TO_RANK = 4  # windows of each task


def _survey_blocks(history: History) -> list[PastBlock]:
    """The last survey, and those with its window and montage."""
    surveys = [b for b in history.blocks if b.is_survey]
    return on_last_montage([block for block in surveys if block.window_s == surveys[-1].window_s])


def _has_enough(blocks: Sequence[PastBlock], fewest: int) -> bool:
    counts = count_windows(blocks)
    return len(counts) > 1 and min(counts.values()) >= fewest


def _obstacles(history: History) -> dict[str, str]:
    """For each analysis, what the records lack; or "" if it can be made."""
    calibration = calibration_blocks(history.blocks)
    needs = {
        "progress": (
            any(block.scores for block in history.blocks),
            "a session in which trials were scored",
        ),
        "ranking": (
            _has_enough(_survey_blocks(history), _FEWEST_TO_RANK),
            f"a task survey with {_FEWEST_TO_RANK} windows of each task",
        ),
        "evaluation": (
            _has_enough(calibration, USUAL_FOLDS) and not would_unblind(calibration),
            f"a calibration with {USUAL_FOLDS} windows of each class, and no blinded feedback",
        ),
    }
    return {name: "" if is_met else need for name, (is_met, need) in needs.items()}


def possible(history: History) -> list[str]:
    """The names of the analyses that some records allow."""
    return [name for name, obstacle in _obstacles(history).items() if not obstacle]


def _progress(history: History) -> str:
    from dadta.analysis.pages import render
    from dadta.analysis.progress import progress_report

    report = progress_report([listing.path for listing in history.listings])
    return render(report.template, **report.values)


def _ranking(history: History) -> str:
    from dadta.analysis.decoding_report import render_ranking

    recipe = find_recipe(_RANKING_RECIPE)
    return render_ranking(rank_survey(_survey_blocks(history), recipe, _RANKING_FOLDS))


def _evaluation(history: History) -> str:
    from dadta.analysis.decoding_report import render_evaluation

    blocks = calibration_blocks(history.blocks)
    found = evaluate(recordings_of(blocks), classes_of(blocks), blocks[-1].window_s, calibrate=True)
    return render_evaluation(found, {})


_PAGES: dict[str, Callable[[History], str]] = {
    "progress": _progress,
    "ranking": _ranking,
    "evaluation": _evaluation,
}


def subject_page(folder: Path, analysis: str, name: str, kind: Kind) -> str:
    """One analysis of a subject's sessions of one kind."""
    if analysis not in _PAGES:
        raise DadtaError(f"There is no analysis {analysis!r}. {choices(analysis, _PAGES)}")
    history = Subject(folder, name).history(kind)
    if obstacle := _obstacles(history)[analysis]:
        raise DadtaError(
            f"This report needs {obstacle}, which {history.subject.name} does not have yet."
            f"{history.not_counted}"
        )
    return _PAGES[analysis](history)


def study_page(folder: Path, files: Sequence[str], kind: Kind) -> str:
    """The study of some of a folder's records, by their names; or else of all of one kind."""
    from dadta.analysis.study.records import Recipes
    from dadta.analysis.study.running import run_study

    known = {path.name: path for path in records_in(folder)}
    for name in files:
        if name not in known:
            raise DadtaError(f"There is no record {name!r} in {folder}. Choose from the list.")
    paths = [known[name] for name in files]
    if not paths:  # a damaged file may be of this kind, so the study is left to refuse it
        records = RecordFolder(folder)
        paths = [x.path for x in records.listings if x.provenance.kind == kind]
        paths += records.unreadable
    if not paths:
        raise DadtaError(f"There are no {kind} sessions in {folder} to make a study of.")
    with tempfile.TemporaryDirectory() as name:
        study = run_study(paths, None, Recipes("default", "intersession"), Path(name), True)
        return study.written[0].read_text("utf-8")
