"""`dadta fatlip`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.output import Output


def _names(help_text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="A,B", help=help_text)  # type: ignore[no-any-return]


def fatlip(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="EEG...", help="EEG files, one for each day; or records that hold EEG."
        ),
    ],
    stimulus: Annotated[str, _names("The markers of the stimuli. Each name is a category.")] = "",
    response: Annotated[str, _names("The markers of the responses.")] = "",
    correct: Annotated[str, _names("The right response to each stimulus, as 1=left,2=right.")] = "",
    task: Annotated[
        list[str] | None, typer.Option(help="The name of a file's task. Give one for each file.")
    ] = None,
    record: Annotated[
        list[Path] | None,
        typer.Option(
            help="Take the trials from this record, and not from the file's markers. Give one "
            "for each file."
        ),
    ] = None,
    sync: Annotated[str, typer.Option(help="The marker or channel with the sync pulses.")] = "sync",
    stream: options.StreamName = None,
    marker_stream: options.MarkerStreamName = None,
    channels: Annotated[str, _names("The channels to analyse. By default, all the EEG.")] = "",
    eyes: Annotated[
        str, _names("The channels that watch the eyes. By default, those called EOG.")
    ] = "",
    keep: Annotated[
        str, typer.Option(metavar="correct|incorrect|all", help="Which trials to analyse.")
    ] = "correct",
    criterion: Annotated[
        float,
        typer.Option(
            metavar="P", help="Keep only days with at least this share correct, as in 0.9."
        ),
    ] = 0,
    filtered: Annotated[
        bool, typer.Option("--filter/--no-filter", help="Filter the EEG to 0.8-50 Hz.")
    ] = True,
    reject: Annotated[
        bool, typer.Option(help="Drop trials that pass --limit or --eye-limit.")
    ] = True,
    baseline: Annotated[
        bool, typer.Option(help="Subtract the mean of the 100 ms before the stimulus.")
    ] = True,
    limit: Annotated[
        float,
        typer.Option(metavar="µV", help="The largest EEG, in microvolts, of a trial that is kept."),
    ] = 250,
    eye_limit: Annotated[
        float, typer.Option(metavar="µV", help="The same for the channels at the eyes.")
    ] = 100,
    turn: Annotated[
        float,
        typer.Option(
            min=0, metavar="µV", help="The smallest turn of a wave that counts as an inflection."
        ),
    ] = 1,
    steps: Annotated[
        int,
        typer.Option(min=1, max=500, help="The most steps that the discriminant analysis takes."),
    ] = 50,
    f_to_enter: Annotated[
        float,
        typer.Option(
            min=0.0001, help="The least F with which a variable enters the discriminant analysis."
        ),
    ] = 0.01,
    seed: options.Seed = 0,
    out: options.ResultsFolder = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Average EEG around stimuli and responses, and compare it.

    It compares the categories of stimulus, and tries to sort single trials into them.

    Example: dadta fatlip day1.set --stimulus square --response rt
    """
    from threadpoolctl import threadpool_limits

    from dadta.analysis.fatlip.analysis import analyse
    from dadta.analysis.fatlip.report import render_fatlip
    from dadta.analysis.fatlip.segments import Screening
    from dadta.analysis.fatlip.trials import Markers, read_runs
    from dadta.analysis.results_folder import choose_folder, write_results
    from dadta.cli.commands.files import split_names
    from dadta.settings import check, parse_pairs

    def listed(text: str) -> list[str]:
        return list(filter(None, split_names(text)))

    output, folder = Output(as_json), choose_folder(out, "fatlip", force)
    names = Markers(
        listed(stimulus),
        listed(response),
        parse_pairs(listed(correct), "--correct"),
        sync,
        stream,
        marker_stream,
    )
    values = {
        "filter": filtered,
        "baseline": baseline,
        "reject": reject,
        "keep": keep,
        "criterion": criterion,
    }
    limits = {
        "limit_uv": limit,
        "eye_uv": eye_limit,
        "eyes": listed(eyes),
        "channels": listed(channels),
    }
    screening = check(Screening, {**values, **limits}, "Option")
    with threadpool_limits(1):  # its matrices are small
        runs = read_runs(files, record or [], task or [], names)
        result = analyse(
            runs, screening, steps=steps, f_to_enter=f_to_enter, turn_uv=turn, seed=seed
        )
    written = write_results(folder, render_fatlip(result), result.tables(), force)

    segments, origin = result.segments, "simulated" if result.segments.simulated else "real"
    dropped = Counter(trial.dropped for trial in segments.trials if trial.dropped)
    output.say(f"Kept {len(segments.kept)} of {len(segments.trials)} trials ({origin} EEG).")
    for reason, count in dropped.most_common():
        output.say(f"  {count:5} dropped: {reason}")
    output.notes(result.notes)
    sure = [test for test in result.tests if test.p_holm < 0.05]
    if result.tests:
        output.say(
            f"{len(sure)} of {len(result.tests)} matched tests stand after Holm's correction."
        )
    last = [result.steps(sorting)[-1] for sorting in result.sortings]
    for row in last:
        output.say(
            "{task}, {segment}: {training_accuracy:.0%} on its own trials, "
            "{cross_validated_accuracy:.0%} "
            "cross-validated; chance limit {chance_limit:.0%}, {trials} trials.".format(**row)
        )
    output.say(f"Wrote {written[0]}, and its tables.")
    output.result(
        trials=len(segments.kept),
        stimulus_locked=result.means("stimulus"),
        response_locked=result.means("response"),
        dropped={**dict.fromkeys(segments.limits, 0), **dropped},
        notes=result.notes,
        significant=[vars(test) for test in sure],
        discriminants=last,
        source=origin,
        report=written[0],
        tables=written[1:],
    )
