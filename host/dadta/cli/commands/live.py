"""`dadta streams`, `dadta play` and `dadta fit`."""

import contextlib
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.output import Output


def streams(
    wait: Annotated[
        float, typer.Option(min=0.1, max=60, metavar="SECONDS", help="How long to look for.")
    ] = 2,
    as_json: options.AsJson = False,
) -> None:
    """List the instruments that are sending on the network.

    It finds Lab Streaming Layer (LSL) streams, and says what dadta makes of each.

    Example: dadta streams --wait 5
    """
    from dadta.lab.equipment.instruments import list_streams

    output, rows = Output(as_json), [asdict(stream) for stream in list_streams(wait)]
    if rows:
        output.table(
            ["Name", "Type", "Channels", "Hz", "Host", ""], [list(r.values()) for r in rows]
        )
    else:
        output.say(
            "No stream was found. Start the instrument's LSL output, and check any firewall."
        )
    output.result(streams=rows)


def play(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE|sim", help="A recording, or sim for the simulated participant."
        ),
    ],
    to: Annotated[
        str,
        typer.Option(
            metavar="WHERE",
            help="Where to send it: lsl:NAME, serial:PORT, or just serial to make a new port.",
        ),
    ] = "lsl:dadta-play",
    speed: Annotated[
        float,
        typer.Option(min=0.01, max=1000, help="How many times faster than real time to play it."),
    ] = 1,
    start: Annotated[
        float,
        typer.Option("--from", min=0, metavar="SECONDS", help="Begin this far into the recording."),
    ] = 0,
    wait: Annotated[
        bool,
        typer.Option(
            "--wait", help="On Lab Streaming Layer, do not begin until a program listens."
        ),
    ] = False,
    save_montage: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the montage file that a session needs to read the serial port.",
        ),
    ] = None,
    montage: options.MontageName = None,
    rate: options.Rate = None,
    stream: options.StreamName = None,
    marker_stream: options.MarkerStreamName = None,
    events: options.EventsFile = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Play a recording as if it were a live instrument.

    Use it to rehearse a session. It can also play the simulated participant.

    Example: dadta play day2.snirf --to lsl:Rehearsal
    """
    from dadta.lab.equipment.playing import open_playback
    from dadta.nirs.montage_file import make_hints

    output, hints = Output(as_json), make_hints(montage, rate, events, stream, marker_stream)
    with (
        open_playback(
            source, to, hints, seed=seed, speed=speed, from_s=start, save_montage=save_montage
        ) as playback,
        contextlib.suppress(KeyboardInterrupt),
    ):
        recording, address = playback.recording, playback.outlet.address
        output.notes(playback.notes)
        output.say(f"Playing {recording.name} at {recording.rate_hz:g} Hz on {address}")
        output.result(address=address, rate_hz=recording.rate_hz, seconds=recording.duration_s)
        playback.play(wait_for_listener=wait)


def fit(
    nirs: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="Where the signal comes from: lsl:NAME, serial:PORT, a file, or sim.",
        ),
    ],
    seconds: Annotated[
        float, typer.Option(min=5, max=3600, help="How many seconds of signal to judge by.")
    ] = 12,
    watch: Annotated[
        bool, typer.Option("--watch", help="Judge a live source again every 2 s, until Ctrl-C.")
    ] = False,
    montage: options.MontageName = None,
    rate: options.Rate = None,
    stream: options.StreamName = None,
    marker_stream: options.MarkerStreamName = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a headband's fit, and name the optodes to reseat.

    It judges the signal of each site. It exits with 1 if any optode needs reseating.

    Example: dadta fit lsl:Aurora --watch
    """
    from dadta.lab.checks.fitting import judge_fit
    from dadta.nirs.montage_file import make_hints
    from dadta.nirs.quality import describe_fit, to_reseat

    output = Output(as_json)
    found = judge_fit(
        nirs,
        make_hints(montage, rate, None, stream, marker_stream),
        seconds,
        output.say,
        watch=watch,
    )
    qualities = found.sites
    output.table(
        ["Site", "Coupling", "Peak power", ""],
        [
            [
                q.shown,
                *("-" if index is None else f"{index:.2f}" for index in (q.coupling, q.peak_power)),
                (q.fault or "good") + (", motion" if q.motion else ""),
            ]
            for q in qualities
        ],
    )
    output.say(describe_fit(qualities) + (" (Simulated.)" if found.simulated else ""))
    reseat = to_reseat(qualities)
    output.result(sites=[asdict(q) | {"fault": q.fault} for q in qualities], reseat=reseat)
    raise typer.Exit(bool(reseat))
