"""`dadta rank`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.commands.files import describe_examples, read_files
from dadta.cli.output import Output

_SETS_SHOWN = 20


def _cell(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def rank(
    files: options.Files,
    window: options.WindowLength,
    classes: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C", help="The tasks to compare. By default, all the recordings' events."
        ),
    ] = None,
    size: Annotated[int, typer.Option(min=2, max=5, help="How many tasks make a set.")] = 2,
    ease: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="A table of how easy each task felt, with the columns task and ease. It "
            "replaces a survey's own ratings.",
        ),
    ] = None,
    recipe: options.RecipeName = "personalised",
    k: Annotated[int, typer.Option("--k", min=2, help="How many folds to test on.")] = 6,
    select: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How many features to choose. By default, as the recipe says."
        ),
    ] = None,
    block_trials: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="How many windows make a block. By default, each file is one block.",
        ),
    ] = None,
    leave_out: options.LeaveOut = None,
    montage: options.MontageName = None,
    rate: options.Rate = None,
    stream: options.StreamName = None,
    marker_stream: options.MarkerStreamName = None,
    events: options.EventsFiles = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    dask: options.Dask = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Find which mental tasks work best for a person.

    It ranks the tasks alone and in sets, and says whether there is enough data.

    Example: dadta rank survey1.snirf survey2.snirf survey3.snirf --window 20 --ease ratings.csv
    """
    from dadta.api.decoding import rank as rank_tasks
    from dadta.decode.validation.runner import Runner
    from dadta.files import check_free, write_new

    output = Output(as_json)
    if report and ease:
        check_free(report, replace=force, spare=[ease])
    recordings = read_files(files, montage, rate, events, report, force, stream, marker_stream)
    with output.progress("Folds") as show:
        ranking = rank_tasks(
            recordings,
            classes or None,
            window,
            recipe,
            size=size,
            k=k,
            ease=ease,
            select=select,
            block_trials=block_trials,
            leave_out=leave_out,
            seed=seed,
            runner=Runner(jobs, dask, show),
        )
    details = describe_examples(ranking.examples, output)
    output.say(f"Tasks, from the most rising HbO to the most falling ({ranking.examples.origin})")
    output.table(
        ["Task", "WS-score", "Ease", "Trials"],
        [[t.name, f"{t.ws_score:+.2f}", _cell(t.ease, 1), t.trials] for t in ranking.tasks],
    )
    shown = ranking.sets[:_SETS_SHOWN]
    output.say(
        f"\nThe best {len(shown)} of {len(ranking.sets)} sets; the limits allow for them all"
    )
    output.table(
        ["Tasks", "Accuracy", "Chance limit", "Trials", "WS difference", "Ease"],
        [
            [" / ".join(s.tasks), *s.score.cells, _cell(s.ws_difference, 2), _cell(s.ease, 1)]
            for s in shown
        ],
    )
    output.say(f"\nEnough data by WS-scores: {ranking.ws_growth}.")
    output.say(f"Enough data by accuracy: {ranking.accuracy_growth}.")
    if report:
        from dadta.analysis.decoding_report import render_ranking

        write_new(report, render_ranking(ranking), replace=force)
        output.say(f"Wrote {report}")
    output.result(
        tasks=[{k: v for k, v in asdict(t).items() if k != "curve_um"} for t in ranking.tasks],
        sets=[
            {"tasks": s.tasks, **asdict(s.score), "ws_difference": s.ws_difference, "ease": s.ease}
            for s in ranking.sets
        ],
        enough_after_block={
            "ws_score": ranking.ws_growth.enough_after,
            "accuracy": ranking.accuracy_growth.enough_after,
        },
        report=report,
        **details,
    )
