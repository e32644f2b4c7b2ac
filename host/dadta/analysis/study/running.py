"""Runs a study from its files to its report."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dadta.analysis.results_folder import write_results
from dadta.analysis.study.mixed import mixed_models
from dadta.analysis.study.records import Recipes, add_records
from dadta.analysis.study.report import missing_sessions, render_study, study_tables, summaries
from dadta.analysis.study.scores import Scores
from dadta.analysis.study.statistics import Finding, compare
from dadta.analysis.study.tables import add_results, add_traits
from dadta.decode.recipes import find_recipe
from dadta.errors import DadtaError
from dadta.record.database import SUFFIX
from dadta.record.names import is_record_name, records_in


@dataclass(frozen=True)
class Study:
    """What a study found, and the files that it wrote, the report first."""

    scores: Scores
    means: Sequence[dict[str, Any]]
    findings: list[Finding]
    notes: list[str]
    written: list[Path]


def run_study(
    files: Sequence[Path], traits: Path | None, recipes: Recipes, folder: Path, replace: bool
) -> Study:
    """`files` are records, folders of them, or tables of results."""
    for name in (recipes.offline, recipes.selector):
        find_recipe(name)
    scores = Scores()
    paths = [path for file in files for path in (records_in(file) if file.is_dir() else [file])]
    add_records(scores, [path for path in paths if is_record_name(path.name)], recipes)
    for path in dict.fromkeys(path for path in paths if path.suffix.lower() != SUFFIX):
        add_results(scores, path)
    if not scores.values:
        raise DadtaError(
            f"There are no results in {', '.join(map(str, files))}. {' '.join(scores.notes[:3])}"
        )
    scores.merge_repeats()
    if traits:
        add_traits(scores, traits)
    findings = [*compare(scores), *mixed_models(scores)]
    notes = [*scores.notes, *missing_sessions(scores)]
    page = render_study(scores, findings, notes, recipes.selector)
    written = write_results(folder, page, study_tables(scores, findings), replace)
    return Study(scores, summaries(scores), findings, notes, written)
