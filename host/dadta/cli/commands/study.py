"""`dadta study`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.output import Output
from dadta.errors import DadtaError


def study(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Records, folders of them, or tables of results."),
    ],
    traits: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A row for each subject: group, age and so on."),
    ] = None,
    recipe: options.RecipeName = "default",
    features: Annotated[
        str, typer.Option(metavar="R", help="The recipe whose choices of features are counted.")
    ] = "intersession",
    out: options.ResultsFolder = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Compare accuracies and questionnaires across people, groups and sessions.

    Example: dadta study records --traits people.csv
    """
    from dadta.analysis.results_folder import choose_folder, write_results
    from dadta.analysis.study.mixed import mixed_models
    from dadta.analysis.study.records import Recipes, add_records
    from dadta.analysis.study.report import missing_sessions, render_study, study_tables, summaries
    from dadta.analysis.study.scores import ACCURACY, Scores
    from dadta.analysis.study.statistics import compare
    from dadta.analysis.study.tables import add_results, add_traits
    from dadta.decode.recipes import find_recipe
    from dadta.errors import require_extra
    from dadta.record.reader import SUFFIX

    require_extra("study", "statsmodels")
    output, folder, scores = Output(as_json), choose_folder(out, "study", force), Scores()
    for name in (recipe, features):
        find_recipe(name)
    paths = [
        p for file in files for p in (sorted(file.glob(f"*{SUFFIX}")) if file.is_dir() else [file])
    ]
    add_records(scores, [p for p in paths if p.suffix == SUFFIX], Recipes(recipe, features))
    for path in dict.fromkeys(path for path in paths if path.suffix != SUFFIX):
        add_results(scores, path)
    if not scores.values:
        raise DadtaError(
            f"There are no results in {', '.join(map(str, files))}. {' '.join(scores.notes[:3])}"
        )
    if traits:
        add_traits(scores, traits)
    findings = [*compare(scores), *mixed_models(scores)]
    failed = [f"{f.measure}, {f.about}: {f.remark}." for f in findings if "converge" in f.remark]
    notes = [*scores.notes, *missing_sessions(scores), *failed]
    page = render_study(scores, findings, notes, features)
    written = write_results(folder, page, study_tables(scores, findings), force)

    means = summaries(scores)
    output.say(f"From {' and '.join(sorted(scores.origins))} results:")
    output.table(
        ["Measure", "Condition", "People", "Mean"],
        [[m["measure"], m["condition"], m["people"], f"{m['mean']:.1f}"] for m in means],
    )
    output.notes(notes)
    output.say(f"Wrote {written[0]}, and its tables.")
    output.result(
        accuracies=[asdict(value) for value in scores.values if value.measure == ACCURACY],
        summaries=means,
        tests=[asdict(finding) for finding in findings],
        notes=notes,
        report=written[0],
        tables=written[1:],
    )
