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
            metavar="PROTOCOL",
            help="A name that `dadta protocols` lists, or a .toml or .py file of your own.",
        ),
    ],
    board: BoardName = None,
    nirs: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE",
            help="Where the NIRS signal comes from: lsl:NAME, serial:PORT, a recording to play "
            "back, or sim for a simulated participant (as in sim:strength=0,day=1).",
        ),
    ] = None,
    montage: MontageName = None,
    rate: Rate = None,
    stream: StreamName = None,
    marker_stream: MarkerStreamName = None,
    events: EventsFile = None,
    markers: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Send event markers over LSL, under this name. With an lsl: source they are "
            "sent anyway, under the name dadta.",
        ),
    ] = None,
    eeg: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE", help="Record EEG too, from lsl:NAME, or from sim for simulated EEG."
        ),
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="Decide with this model file, which `dadta train` makes.")
    ] = None,
    allow_simulated_model: AllowSimulatedModel = False,
    leave_out: LeaveOut = None,
    calibration: Annotated[
        str | None,
        typer.Option(
            metavar="all|I|II|III|IV",
            help="First train a model on the subject's own records: all of them, the last "
            "earlier day (I), today (II), both of those (III), or the last two earlier days "
            "(IV).",
        ),
    ] = None,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="The name of the animal or the person.")
    ] = None,
    settings: SetList = None,
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Give the same number again to repeat the same random choices. By default one "
            "is drawn, and kept in the record.",
        ),
    ] = None,
    speed: Speed = "1",
    out: Folder = Path("records"),
    rig: RigFile = None,
    max_rewards: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="The most rewards that this session may give. [default: 1000]"
        ),
    ] = None,
    daily_rewards: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="The most rewards that this subject may have in a day. It is remembered.",
        ),
    ] = None,
    max_volume_ul: Annotated[
        float | None,
        typer.Option(metavar="UL", help="The most microlitres that this session may give."),
    ] = None,
    daily_volume_ul: Annotated[
        float | None,
        typer.Option(
            metavar="UL",
            help="The most microlitres that this subject may have in a day. It is remembered.",
        ),
    ] = None,
    stage: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Move the subject to this stage of its curriculum."),
    ] = None,
    simulate: Annotated[
        str | None,
        typer.Option(
            metavar="WHO",
            help="Who presses on a simulated board: expert, learner, nobody or observer. "
            "Settings follow a colon, as in observer:sensitivity=2,bias=0.5.",
        ),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Simulate one session a day, for up to N days."),
    ] = None,
    resume: Annotated[
        Path | None,
        typer.Option(
            metavar="RECORD", help="Go on with a session that was cut short. Name its .dadta file."
        ),
    ] = None,
    vcd: Annotated[
        Path | None,
        typer.Option(
            help="Write a simulated board's wires to this .vcd file, for a waveform viewer."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a session, and keep a record of it.

    Ctrl-C stops it safely. NIRS is near-infrared spectroscopy, and LSL is Lab Streaming Layer, over
    which instruments send their signals.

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
