"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

import io
import sys
from typing import Annotated

import typer

from dadta import __version__
from dadta.cli.commands import (
    boards,
    calibrate,
    console,
    demo,
    evaluate,
    export,
    fatlip,
    files,
    flush,
    live,
    measure,
    protocols,
    rank,
    run,
    stations,
    study,
    subjects,
)
from dadta.errors import DadtaError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Add --help after a command to see its options.\n\nExample: dadta demo",
)
for command in (
    demo.demo,
    run.run,
    console.console,
    stations.stations,
    protocols.protocols,
    subjects.subjects,
    subjects.log,
    files.info,
    files.train,
    files.predict,
    evaluate.evaluate,
    rank.rank,
    files.report,
    fatlip.fatlip,
    study.study,
    export.export,
    live.streams,
    live.fit,
    live.play,
    boards.flash,
    boards.doctor,
    calibrate.calibrate,
    flush.flush,
):
    app.command()(command)
app.add_typer(measure.app, name="bench")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dadta {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A controller for behavioural and brain-computer-interface experiments."""


def main() -> None:
    """Run a command. An error that the user can put right is printed with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="dadta")
    except DadtaError as error:
        print(f"dadta: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
