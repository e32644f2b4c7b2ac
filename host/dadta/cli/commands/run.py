"""`dadta run`."""

from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.commands.files import split_sites
from dadta.cli.options import (
    AllowSimulatedModel,
    AsJson,
    BoardName,
    EventsFile,
    Folder,
    LeaveOut,
    MarkerStreamName,
    MontageName,
    Rate,
    RigFile,
    SetList,
    Speed,
    StreamName,
)
from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.printing import in_background

STOPPED = 130  # the usual exit status after Ctrl-C


def run(
    protocol: Annotated[
        str,
        typer.Argument(
            metavar="PROTOCOL", help="One that `dadta protocols` lists, or a .toml or .py file."
        ),
    ],
    board: BoardName = None,
    nirs: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE",
            help="lsl:NAME, serial:PORT, a recording, sim, or sim:strength=0,day=1.",
        ),
    ] = None,
    montage: MontageName = None,
    rate: Rate = None,
    stream: StreamName = None,
    marker_stream: MarkerStreamName = None,
    events: EventsFile = None,
    markers: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Send markers over LSL. With an lsl: source, as dadta."),
    ] = None,
    eeg: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Record EEG too: lsl:NAME, or sim.")
    ] = None,
    model: Annotated[Path | None, typer.Option(help="From `dadta train`.")] = None,
    allow_simulated_model: AllowSimulatedModel = False,
    leave_out: LeaveOut = None,
    calibration: Annotated[
        str | None,
        typer.Option(metavar="all|I|II|III|IV", help="Train a model on the subject's records."),
    ] = None,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="Whose session it is.")] = None,
    settings: SetList = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="By default, drawn and recorded.")
    ] = None,
    speed: Speed = "1",
    out: Folder = Path("records"),
    rig: RigFile = None,
    max_rewards: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The session's ceiling. [default: 1000]")
    ] = None,
    daily_rewards: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The subject's ceiling, from now on.")
    ] = None,
    max_volume_ul: Annotated[
        float | None, typer.Option(metavar="UL", help="The session's ceiling, in microlitres.")
    ] = None,
    daily_volume_ul: Annotated[
        float | None, typer.Option(metavar="UL", help="The subject's, in microlitres, from now on.")
    ] = None,
    stage: Annotated[
        str | None, typer.Option(metavar="NAME", help="Move to this stage of the curriculum.")
    ] = None,
    simulate: Annotated[
        str | None,
        typer.Option(
            metavar="WHO", help="expert, learner, nobody, or observer:sensitivity=2,bias=0.5."
        ),
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Simulate a session on up to N days.")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="RECORD", help="Go on with a session that was cut short.")
    ] = None,
    vcd: Annotated[
        Path | None, typer.Option(help="Write a simulated board's wires to this VCD file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a protocol on a board, and keep a record. Ctrl-C stops it safely.

    Example: dadta run discrimination --board virtual --speed max --set trials=20
    """
    from dadta.board.rig import load_rig
    from dadta.cli import keyboard
    from dadta.decode.model import load_model
    from dadta.lab import running
    from dadta.lab.equipment.boards import choose_board, parse_speed
    from dadta.lab.equipment.opening import Devices
    from dadta.lab.job import Job
    from dadta.lab.unfinished import find_unfinished
    from dadta.nirs.montage_file import make_hints
    from dadta.session.controls import Controls
    from dadta.session.orders import HELP
    from dadta.settings import parse_pairs

    in_record: dict[str, object] = {
        "model": model,
        "subject": subject,
        "set": settings or None,
        "seed": seed,
        "leave-out": leave_out,
    }
    in_record |= {"max-rewards": max_rewards, "daily-rewards": daily_rewards, "stage": stage}
    in_record |= {"max-volume-ul": max_volume_ul, "daily-volume-ul": daily_volume_ul}
    for option, value in (
        in_record | {"rig": rig, "days": days, "calibration": calibration}
    ).items():
        if resume and value is not None:
            raise DadtaError(f"--resume takes --{option} from the record. Leave it out.")
    output, board, controls = Output(as_json), choose_board(board), Controls()
    pace, hints = (
        parse_speed(speed, board),
        make_hints(montage, rate, events, stream, marker_stream),
    )
    devices = Devices(board, pace, nirs, vcd, simulate, hints=hints, markers=markers, eeg=eeg)
    with in_background(output.say) as say:
        if keyboard.listen(controls.send, say):
            say(f"While it runs, you can type {HELP}.")
        job = Job(
            protocol,
            devices,
            out,
            parse_pairs(settings or [], "--set"),
            rig=load_rig(rig) if rig else None,
            model=load_model(model) if model else None,
            subject=subject,
            seed=seed,
            max_rewards=max_rewards,
            daily_rewards=daily_rewards,
            max_volume_ul=max_volume_ul,
            daily_volume_ul=daily_volume_ul,
            stage=stage,
            calibration=calibration,
            allow_simulated_model=allow_simulated_model,
            leave_out=split_sites(leave_out),
        )
        if resume:
            unfinished = find_unfinished(resume, protocol)
            summary = running.resume(
                unfinished, devices, say, controls, allow_simulated_model=allow_simulated_model
            )
        elif days:
            summary = running.run_days(job, days, say, controls)
        else:
            summary = running.start(job, say, controls)
    output.result(**summary.as_json())
    if summary.ending == "stopped":
        raise typer.Exit(STOPPED)
