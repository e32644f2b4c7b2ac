"""`dadta study`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.output import Output


def study(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Records, folders of them, or tables of results."),
    ],
    traits: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="A table with a row for each subject, and columns such as group and age.",
        ),
    ] = None,
    recipe: options.RecipeName = "default",
    features: Annotated[
        str, typer.Option(metavar="R", help="Count how often this recipe chooses each feature.")
    ] = "intersession",
    out: options.ResultsFolder = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Compare results across people, groups and sessions.

    It compares accuracies, and the answers to questionnaires.

    Example: dadta study records --traits people.csv
    """
    from dadta.analysis.results_folder import choose_folder
    from dadta.analysis.study.records import Recipes
    from dadta.analysis.study.running import run_study
    from dadta.analysis.study.scores import ACCURACY

    output, folder = Output(as_json), choose_folder(out, "study", force)
    found = run_study(files, traits, Recipes(recipe, features), folder, force)
    scores, means, notes, written = found.scores, found.means, found.notes, found.written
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
        tests=[asdict(finding) for finding in found.findings],
        notes=notes,
        report=written[0],
        tables=written[1:],
    )
