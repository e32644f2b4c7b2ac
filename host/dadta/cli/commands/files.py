"""The commands that work on files alone."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dadta.cli.options import (
    AllowSimulatedModel,
    AsJson,
    Classes,
    Confidence,
    EventsFile,
    EventsFiles,
    File,
    Files,
    Force,
    LeaveOut,
    MarkerStreamName,
    MontageName,
    Rate,
    RecipeName,
    Seed,
    StreamName,
    WindowLength,
)
from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.printing import WARNING, counted

if TYPE_CHECKING:
    from dadta.decode.examples import Examples
    from dadta.nirs.recording import Recording


def split_names(classes: str) -> list[str]:
    """The names in A,B."""
    return [name.strip() for name in classes.split(",")]


def split_sites(sites: str | None) -> list[str]:
    """The names in --leave-out, if it was given."""
    return split_names(sites) if sites else []


def read_file(
    file: Path,
    montage: str | None,
    rate: float | None,
    events: Path | None,
    stream: str | None = None,
    marker_stream: str | None = None,
) -> "Recording":
    """Read a file, with the values of the options that describe it."""
    from dadta.nirs.montage_file import make_hints
    from dadta.nirs.readers import read_recording

    return read_recording(file, make_hints(montage, rate, events, stream, marker_stream))


def read_files(
    files: Sequence[Path],
    montage: str | None,
    rate: float | None,
    events: Sequence[Path] | None,
    out: Path | None,
    force: bool,
    stream: str | None = None,
    marker_stream: str | None = None,
) -> list["Recording"]:
    """Read some files. The work may be long, so first check that its result can be written."""
    from dadta.files import check_free
    from dadta.nirs.formats.bids import as_runs

    files = as_runs(files)
    if events and len(events) != len(files):
        raise DadtaError(f"There are {len(files)} files. Give --events once for each, in order.")
    if out:
        check_free(out, replace=force, spare=[*files, *(events or ()), Path(montage or files[0])])
    tables: Sequence[Path | None] = events or [None] * len(files)
    return [
        read_file(file, montage, rate, table, stream, marker_stream)
        for file, table in zip(files, tables, strict=True)
    ]


def describe_examples(examples: "Examples", output: Output) -> dict[str, object]:
    """Print the remarks on some windows, and return what the JSON says of them."""
    output.notes(examples.remarks)
    return {
        "trials_per_class": examples.counts,
        "windows_left_out": examples.left_out.total(),
        "sites_left_out": examples.dead_sites,
        "left_out_by_hand": examples.left_out_by_hand,
        "source": examples.origin,
    }


def info(
    file: File,
    montage: MontageName = None,
    rate: Rate = None,
    stream: StreamName = None,
    marker_stream: MarkerStreamName = None,
    events: EventsFile = None,
    as_json: AsJson = False,
) -> None:
    """Describe a recording: its channels, length and events.

    Example: dadta info day1.snirf
    """
    from dadta.nirs.recording import describe_origin
    from dadta.nirs.signals import describe_faults

    output, recording = (
        Output(as_json),
        read_file(file, montage, rate, events, stream, marker_stream),
    )
    layout, counts = recording.montage, recording.event_counts
    notes = [*recording.notes, *describe_faults(recording)]
    wavelengths = [int(nm) if nm.is_integer() else nm for nm in layout.wavelengths_nm]
    distances = [site.distance_mm for site in layout.sites if site.distance_mm]
    whose = f" of {recording.provenance.subject}" if recording.provenance.subject else ""
    output.say(f"{file}: {describe_origin([recording])}{whose}")
    output.say(
        f"  {len(recording.samples)} samples at {recording.rate_hz:.5g} Hz "
        f"({recording.duration_s:.1f} s)"
    )
    output.say(
        f"  {len(layout.channels)} channels of "
        f"{', '.join(sorted({channel.measure for channel in layout.channels}))}"
        + (f" at {', '.join(map(str, wavelengths))} nm" if wavelengths else "")
    )
    spans = f", {min(distances):.0f} to {max(distances):.0f} mm long" if distances else ""
    output.say(f"  {counted(len(layout.sites), 'site')}{spans}")
    output.say(f"  events: {', '.join(f'{k!r} x {n}' for k, n in counts.items()) or 'none'}")
    output.notes(notes)
    output.result(
        rate_hz=round(recording.rate_hz, 6),
        samples=len(recording.samples),
        channels=len(layout.channels),
        wavelengths_nm=wavelengths,
        events=counts,
        sites=len(layout.sites),
        simulated=recording.simulated,
        subject=recording.provenance.subject,
        notes=notes,
    )


def train(
    files: Files,
    classes: Classes,
    window: WindowLength,
    out: Annotated[
        Path, typer.Option("-o", "--out", metavar="MODEL", help="The model file to write.")
    ],
    recipe: RecipeName = "default",
    confidence: Confidence = None,
    leave_out: LeaveOut = None,
    subject: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Whose recordings they are, if the files do not say."),
    ] = None,
    montage: MontageName = None,
    rate: Rate = None,
    stream: StreamName = None,
    marker_stream: MarkerStreamName = None,
    events: EventsFiles = None,
    seed: Seed = 0,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Train a model on one or more recordings.

    The model learns to tell the recordings' events apart. `dadta run` and `dadta predict` can then
    decide with it.

    Example: dadta train day1.nirs --classes 1,rest --window 10 -o model.json
    """
    from dadta.decode.model import train as train_model
    from dadta.decode.recipes import find_recipe

    output, chosen = Output(as_json), find_recipe(recipe, confidence)
    recordings = read_files(files, montage, rate, events, out, force, stream, marker_stream)
    model, examples = train_model(
        recordings,
        split_names(classes),
        window,
        chosen,
        seed=seed,
        subject=subject,
        leave_out=split_sites(leave_out),
    )
    model.save(out, replace=force)
    details = describe_examples(examples, output)
    counts = ", ".join(f"{count} of {name!r}" for name, count in examples.counts.items())
    whose = f" of {' and '.join(model.subjects)}" if model.subjects else ""
    output.say(f"Wrote {out}, trained on {counts} ({examples.origin}{whose}).")
    skill = model.skill
    assert skill is not None
    output.say(f"{skill}.")
    if not skill.better_than_chance:
        output.notes([f"{WARNING}Its decisions may be guesses. Add trials, or try other tasks."])
    output.result(
        model=out,
        trials=len(examples.labels),
        subjects=model.subjects,
        balanced_accuracy=skill.accuracy,
        interval=skill.interval,
        chance_limit=skill.chance_limit,
        **details,
    )


def predict(
    file: File,
    model: Annotated[Path, typer.Option(help="The model file, which `dadta train` makes.")],
    allow_simulated_model: AllowSimulatedModel = False,
    leave_out: LeaveOut = None,
    montage: MontageName = None,
    rate: Rate = None,
    stream: StreamName = None,
    marker_stream: MarkerStreamName = None,
    events: EventsFile = None,
    as_json: AsJson = False,
) -> None:
    """Apply a model to a recording.

    It decides each window exactly as a live session would.

    Example: dadta predict day2.nirs --model model.json
    """
    from dadta.decode.decoder import predict as decide
    from dadta.decode.decoder import score_windows
    from dadta.decode.examples import describe_by_hand, describe_left_out
    from dadta.decode.faults import count_faults, describe_site_faults
    from dadta.decode.model import load_model
    from dadta.nirs.recording import describe_origin
    from dadta.nirs.signals import describe_faults

    output, recording, trained = (
        Output(as_json),
        read_file(file, montage, rate, events, stream, marker_stream),
        load_model(model).leaving_out(split_sites(leave_out)),
    )
    decisions, cut = decide(trained, recording, allow_simulated_model=allow_simulated_model)
    warnings = trained.check_use(recording.name, recording.provenance, allow_simulated=True)
    for window, decision in zip(cut.windows, decisions, strict=True):
        chances = decision.probabilities.values() if trained.skill else ()
        sure = f"{max(chances):.0%}" if chances else ""
        output.say(
            f"{window.start / recording.rate_hz:8.1f} s  truth {window.label:<6}  "
            f"decided {decision.label:<6} {sure:>4}"
            + (f"  ({decision.reason})" if decision.reason else "")
        )
    dead = sorted({site for decision in decisions for site in decision.dead_sites})
    output.notes([*recording.notes, *describe_faults(recording), describe_left_out(cut.left_out)])
    others = [f"{n} {e!r}" for e, n in recording.event_counts.items() if e not in trained.classes]
    output.notes(
        [f"Events that are not the model's classes: {', '.join(others)}."] if others else []
    )
    output.notes(WARNING + warning for warning in warnings)
    output.notes([trained.describe_age() or ""])
    faults = count_faults(pair for decision in decisions for pair in decision.faults.items())
    output.notes([describe_by_hand(trained.left_out_by_hand), describe_site_faults(faults)])
    truth, labels = [window.label for window in cut.windows], [d.label for d in decisions]
    result = score_windows(trained, cut, decisions)
    if learnt := trained.describe_learnt(recording):
        warnings.append(learnt)
        output.notes([WARNING + learnt])
    elif result:
        output.say(f"{result} ({describe_origin([recording])}).")
    output.result(
        decisions=labels,
        truth=truth,
        probabilities=[decision.probabilities for decision in decisions],
        reasons=[decision.reason for decision in decisions],
        faults=[decision.faults for decision in decisions],
        sites_used=[decision.sites_used for decision in decisions],
        left_out_by_hand=trained.left_out_by_hand,
        windows_left_out=cut.left_out.total(),
        sites_left_out=dead,
        warnings=warnings,
        **(asdict(result) if result else {}),
    )


def report(
    records: Annotated[
        list[Path],
        typer.Argument(
            metavar="RECORD...",
            help="One .dadta file for a session, or several for a subject's progress.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "-o", "--out", help="The .html file to write. By default, it goes beside the record."
        ),
    ] = None,
    around: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENT",
            help="Add raster plots, which line the trials up on this state, input, output or "
            "reward. You may repeat it.",
        ),
    ] = None,
    show: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENT",
            help="The event or sensor that the rasters show. By default, presses and sensors.",
        ),
    ] = None,
    before: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="How many seconds the rasters show before the event."),
    ] = 2,
    after: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="How many seconds the rasters show after the event."),
    ] = 5,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="CONDITION", help="Group the rasters' trials by this condition, or by outcome."
        ),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write a report on a session, or on a subject's progress.

    The report is one HTML file with plots, which opens in a web browser.

    Example: dadta report records/demo-20260105-093000.dadta
    """
    from dadta.analysis.around import ask_around
    from dadta.analysis.report import write_report

    output, asked = Output(as_json), ask_around(around or (), show or (), before, after, by)
    path, detection = write_report(records, out, replace=force, around=asked)
    output.say(f"Wrote {path}")
    output.result(report=path, detection=detection)
