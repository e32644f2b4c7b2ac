"""`dadta streams`, `dadta play` and `dadta fit`."""

import contextlib
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.output import Output
from dadta.errors import DadtaError

_SIMULATED_TRIALS = 20  # of each class


def streams(
    wait: Annotated[float, typer.Option(min=0.1, max=60, metavar="SECONDS")] = 2,
    as_json: options.AsJson = False,
) -> None:
    """List the Lab Streaming Layer streams on the network, and what dadta makes of each.

    Example: dadta streams --wait 5
    """
    from dadta.nirs.live.lsl import connect, find_streams, is_regular
    from dadta.nirs.montage_file import MontageFile, arrange

    output, rows = Output(as_json), []
    for info in find_streams(wait):
        use = "markers"
        if is_regular(info):
            try:
                description = connect(info)[1]
                montage = arrange(description.labels, MontageFile(), "").montage
                measures = " and ".join(sorted({channel.measure for channel in montage.channels}))
                use = f"{len(montage.sites)} sites of {measures}: --nirs lsl:{info.name()}"
            except DadtaError:
                use = "if it is NIRS, it needs --montage"
            except RuntimeError:
                use = "it does not answer"
        facts = (
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
        )
        rows.append(
            dict(
                zip(
                    ("name", "type", "channels", "rate_hz", "host", "use"),
                    (*facts, use),
                    strict=True,
                )
            )
        )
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
    source: Annotated[str, typer.Argument(metavar="FILE|sim", help="What to play.")],
    to: Annotated[
        str, typer.Option(metavar="WHERE", help="lsl:NAME, serial:PORT, or serial for a new one.")
    ] = "lsl:dadta-play",
    speed: Annotated[float, typer.Option(min=0.01, max=1000, help="Times real time.")] = 1,
    start: Annotated[float, typer.Option("--from", min=0, metavar="SECONDS")] = 0,
    wait: Annotated[
        bool, typer.Option("--wait", help="On LSL, until a listener connects.")
    ] = False,
    save_montage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the montage file for a serial listener."),
    ] = None,
    montage: options.MontageName = None,
    rate: options.Rate = None,
    events: options.EventsFile = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Play a recording, or the simulated participant, as an instrument would send it.

    Example: dadta play day2.snirf --to lsl:Rehearsal
    """
    import numpy as np

    from dadta.files import write_new
    from dadta.lab.equipment.sources import make_hints, open_participant
    from dadta.nirs.live.imagent import BAUD
    from dadta.nirs.montage_file import montage_text
    from dadta.nirs.readers import read_recording
    from dadta.simulation import sender

    output, (kind, _, name) = Output(as_json), to.partition(":")
    if kind not in ("lsl", "serial") or not (
        name or (kind == "serial" and sys.platform != "win32")
    ):
        raise DadtaError(f"--to is {to!r}. Write lsl:NAME, or serial:PORT.")
    if participant := open_participant(source, seed):
        cues = np.random.default_rng(seed).permutation(["task", "rest"] * _SIMULATED_TRIALS)
        recording = participant.record(cues.tolist())
    else:
        recording = read_recording(source, make_hints(montage, rate, events))
    first = round(start * recording.rate_hz)
    if first >= len(recording.samples):
        raise DadtaError(f"{source} lasts {recording.duration_s:.0f} s. Lower --from.")
    outlet = (sender.LslOutlet if kind == "lsl" else sender.SerialOutlet)(recording, name)
    with contextlib.closing(outlet), contextlib.suppress(KeyboardInterrupt):
        if isinstance(outlet, sender.SerialOutlet):
            if save_montage:
                write_new(
                    save_montage, montage_text(recording.montage, outlet.names, recording.rate_hz)
                )
            if name and (bits := 10 * len(outlet.line(0, [])) * recording.rate_hz * speed) > BAUD:
                output.notes([f"This takes {bits:,.0f} baud, and a real line has {BAUD:,}."])
        output.say(f"Playing {recording.name} at {recording.rate_hz:g} Hz on {outlet.address}")
        output.result(
            address=outlet.address, rate_hz=recording.rate_hz, seconds=recording.duration_s
        )
        while wait and not outlet.heard():
            time.sleep(0.01)
        sender.play(recording, outlet, speed, first)


def fit(
    nirs: Annotated[
        str, typer.Argument(metavar="SOURCE", help="lsl:NAME, serial:PORT, a file, or sim.")
    ],
    seconds: Annotated[float, typer.Option(min=5, max=3600, help="To judge by.")] = 12,
    watch: Annotated[
        bool, typer.Option("--watch", help="Judge a live source every 2 s, until Ctrl-C.")
    ] = False,
    montage: options.MontageName = None,
    rate: options.Rate = None,
    as_json: options.AsJson = False,
) -> None:
    """Check each site's signal, and name the optodes to reseat. It exits with 1 if there are any.

    Example: dadta fit lsl:Aurora --watch
    """
    import numpy as np

    from dadta.lab.equipment.sources import make_hints, open_stream
    from dadta.nirs.live.follower import LiveStream
    from dadta.nirs.quality import assess, describe_fit, to_reseat

    output = Output(as_json)
    with contextlib.closing(open_stream(nirs, make_hints(montage, rate), 0, 1, output)) as stream:
        stream.start(0)
        if isinstance(stream, LiveStream):
            output.say(f"Listening for {seconds:g} s. Keep still.")
            stream.peek(seconds)
        samples = stream.read(round(seconds * 1e6))
        if len(samples) < 5 * stream.rate_hz or len(samples) < 4:
            raise DadtaError(f"{nirs} gave under 5 s of samples, too few to judge. Give it longer.")
        qualities = assess(stream.montage, stream.rate_hz, samples)
        with contextlib.suppress(KeyboardInterrupt):
            while watch and isinstance(stream, LiveStream):
                output.say(describe_fit(qualities))
                stream.peek(2)
                samples = np.concatenate([samples, stream.read(0)])[-len(samples) :]
                qualities = assess(stream.montage, stream.rate_hz, samples)
        output.notes(item for item in stream.news if isinstance(item, str))
    output.table(
        ["Site", "Coupling", "Peak power", ""],
        [
            [
                q.site,
                *("-" if index is None else f"{index:.2f}" for index in (q.coupling, q.peak_power)),
                (q.fault or "good") + ", motion" * q.motion,
            ]
            for q in qualities
        ],
    )
    output.say(describe_fit(qualities) + " (Simulated.)" * stream.simulated)
    reseat = to_reseat(qualities)
    output.result(sites=[asdict(q) | {"fault": q.fault} for q in qualities], reseat=reseat)
    raise typer.Exit(bool(reseat))
