"""`dadta evaluate`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dadta.cli import options
from dadta.cli.commands.files import describe_examples, read_files, split_names, split_sites
from dadta.cli.output import Output
from dadta.errors import DadtaError

if TYPE_CHECKING:
    from dadta.decode.validation.evaluation import Evaluation
    from dadta.decode.validation.reliability import Reliability

_CHOSEN_SHOWN = 5


def _make_classifier(text: str) -> Any:
    """From a class's full name, perhaps with settings. Nothing else in the text is run."""
    import ast
    import pkgutil

    from sklearn.base import BaseEstimator, is_classifier

    try:
        call = ast.parse(text.strip() if "(" in text else f"{text.strip()}()", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            raise ValueError("its settings must be written as name=value")
        kind = pkgutil.resolve_name(ast.unparse(call.func))
        if not (isinstance(kind, type) and issubclass(kind, BaseEstimator)):
            raise TypeError("it is not a scikit-learn class")
        classifier = kind(**{str(word.arg): ast.literal_eval(word.value) for word in call.keywords})
        if not is_classifier(classifier):
            raise TypeError("it is not a classifier")
    except (AttributeError, ImportError, SyntaxError, TypeError, ValueError) as error:
        raise DadtaError(
            f"--classifier {text!r} cannot be used: {error}. Write it as 'sklearn.svm.SVC(C=2)'."
        ) from None
    return classifier


def _describe_confident(reliability: "Reliability") -> dict[str, Any]:
    from dadta.decode.validation.reliability import CONFIDENT

    confident = reliability.confident
    return {
        "confidence": CONFIDENT,
        "share": reliability.confident_share,
        "decisions": confident.decisions if confident else 0,
        "right": confident.right if confident else None,
        "interval": confident.interval if confident else None,
    }


def _say(evaluation: "Evaluation", reliability: "Reliability | None", output: Output) -> None:
    from dadta.decode.faults import describe_site_faults

    examples = evaluation.examples
    output.say(f"{evaluation.score} ({examples.origin}, {evaluation.method}).")
    names = [*examples.classes, "nothing"][: len(examples.classes) + bool(evaluation.abstained)]
    output.table(
        ["True class", "Right", *(f"Decided {name}" for name in names)],
        [
            [name, f"{rate:.1%}", *counts[: len(names)]]
            for (name, rate), counts in zip(
                evaluation.score.per_class.items(), evaluation.confusion, strict=True
            )
        ],
    )
    if evaluation.abstained and evaluation.right_when_decided is not None:
        output.say(
            f"No decision on {evaluation.abstained:.1%} of tests, which count as wrong; "
            f"{evaluation.right_when_decided:.1%} of the others were right."
        )
    for reason, count in evaluation.refused.items():
        output.say(f"No decision on {count} of {evaluation.confusion.sum()} tests: {reason}.")
    output.notes([describe_site_faults(evaluation.faults)])
    if reliability:
        output.say(f"{reliability}.")
    output.say(
        f"Information transfer: {evaluation.bits_per_trial:.2f} bits a trial, "
        f"{evaluation.bits_per_minute:.2f} a minute at one every {examples.period_s:.1f} s."
    )
    if evaluation.permuted:
        output.say(f"p = {evaluation.p_value:.3g}, by {len(evaluation.permuted)} permutations.")
    for name, counts in evaluation.chosen.items():
        top = sorted(counts.items(), key=lambda pair: -pair[1])[:_CHOSEN_SHOWN]
        output.say(f"Most chosen {name}: {'; '.join(f'{k} ({n})' for k, n in top if n)}.")


def evaluate(
    files: options.Files,
    classes: options.Classes,
    window: options.WindowLength,
    recipe: options.RecipeName = "default",
    folds: Annotated[
        str,
        typer.Option(
            metavar="order|file|shuffled",
            help="How to make the folds: in recording order, one for each file, or shuffled and "
            "repeated as in the source papers.",
        ),
    ] = "order",
    k: Annotated[int | None, typer.Option("--k", min=2, help="How many folds to make.")] = None,
    repeats: Annotated[
        int | None, typer.Option(min=1, help="How many times to repeat shuffled folds.")
    ] = None,
    permutations: Annotated[
        int,
        typer.Option(
            min=0,
            max=100_000,
            metavar="N",
            help="Test the accuracy against this many runs with shuffled labels.",
        ),
    ] = 0,
    shuffle_labels: Annotated[
        bool,
        typer.Option(
            "--shuffle-labels",
            help="Shuffle the labels first, as a control. The accuracy should fall to chance.",
        ),
    ] = False,
    across_days: Annotated[
        bool,
        typer.Option(
            "--across-days", help="Also train on each file, and test on each of the others."
        ),
    ] = False,
    learning_curve: Annotated[
        bool,
        typer.Option(
            "--learning-curve",
            help="Also show how accuracy grows, by training on 12 to 80 windows of a file.",
        ),
    ] = False,
    calibration: Annotated[
        bool,
        typer.Option(
            "--calibration",
            help="Also compare training on an earlier day (I), on today's first windows (II), on "
            "both (III) and on two earlier days (IV). Each file counts as a day.",
        ),
    ] = False,
    whole_trials: Annotated[
        bool,
        typer.Option(
            "--whole-trials",
            help="Normalise over whole trials, as the three-state paper did. That uses later "
            "samples, so a live session could not do it.",
        ),
    ] = False,
    classifier: Annotated[
        str | None,
        typer.Option(
            metavar="CLASS",
            help="Use one of scikit-learn's classifiers, such as 'sklearn.svm.SVC(C=2)'.",
        ),
    ] = None,
    confidence: options.Confidence = None,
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
    """Measure how well recordings can be decoded.

    It divides the windows into parts, called folds, and tests on each fold with a model that was
    trained on the others. By default there are five folds, in recording order, and each has its
    share of every class.

    Example: dadta evaluate day1.nirs day2.nirs --classes 1,rest --window 10
    """
    from dadta.decode.recipes import find_recipe
    from dadta.decode.validation.days import Days
    from dadta.decode.validation.evaluation import evaluate as cross_validate
    from dadta.decode.validation.runner import Runner
    from dadta.files import write_new

    output, chosen = Output(as_json), find_recipe(recipe, confidence)
    estimator = None if classifier is None else _make_classifier(classifier)
    recordings = read_files(files, montage, rate, events, report, force, stream, marker_stream)
    with output.progress("Folds") as show:
        runner = Runner(jobs, dask, show)
        evaluation = cross_validate(
            recordings,
            split_names(classes),
            window,
            chosen,
            classifier=estimator,
            folds=folds,
            k=k,
            repeats=repeats,
            permutations=permutations,
            shuffle_labels=shuffle_labels,
            whole_trials=whole_trials,
            calibrate=report is not None or chosen.selector == "none",
            leave_out=split_sites(leave_out),
            seed=seed,
            runner=runner,
        )
        days = Days(evaluation.examples, runner, seed, estimator)
        wanted = {
            "Across days": (across_days, days.across),
            "Learning curve": (learning_curve, days.learning_curve),
            "Calibration": (calibration, days.calibration),
        }
        tables = {title: run() for title, (asked, run) in wanted.items() if asked}

    details = describe_examples(evaluation.examples, output)
    reliability = None if evaluation.needs_calibration else evaluation.reliability
    _say(evaluation, reliability, output)
    for title, rows in tables.items():
        output.say(f"\n{title}")
        output.table(
            [*map(str.capitalize, rows[0].setting), "Accuracy", "Chance limit", "Trials"],
            [[*row.setting.values(), *row.score.cells] for row in rows],
        )
        details[title.lower().replace(" ", "_")] = [
            {name.replace("'", "").replace(" ", "_"): value for name, value in row.setting.items()}
            | asdict(row.score)
            for row in rows
        ]
    if report:
        from dadta.analysis.decoding_report import render_evaluation

        write_new(report, render_evaluation(evaluation, tables, estimator), replace=force)
        output.say(f"Wrote {report}")
    output.result(
        **asdict(evaluation.score),
        **details,
        recipe=chosen.name,
        method=evaluation.method,
        causal=evaluation.causal,
        confusion=evaluation.confusion[:, :-1].tolist(),
        abstained=evaluation.abstained,
        refused=evaluation.refused,
        faults=evaluation.faults,
        confident=_describe_confident(reliability) if reliability else None,
        p_value=evaluation.p_value,
        bits_per_trial=evaluation.bits_per_trial,
        bits_per_minute=evaluation.bits_per_minute,
        chosen=evaluation.chosen,
        report=report,
    )
