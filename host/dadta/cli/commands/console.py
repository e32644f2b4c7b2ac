"""`dadta console`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli import options
from dadta.cli.output import Output
from dadta.errors import DadtaError

_SHORTEST_TOKEN = 16


def console(
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The number at the end of the pages' address. 0 takes any that is free.",
        ),
    ] = 8765,
    board: Annotated[
        str | None,
        typer.Option(
            help="The board to use. By default, each that is plugged in, and a virtual one."
        ),
    ] = None,
    rig: options.RigFile = None,
    nirs: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE",
            help="The source of the near-infrared signal to offer first, such as lsl:NAME.",
        ),
    ] = None,
    montage: options.MontageName = None,
    rate: options.Rate = None,
    stream: options.StreamName = None,
    marker_stream: options.MarkerStreamName = None,
    stations: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A file that lists the stations, as for `dadta stations`."
        ),
    ] = None,
    out: options.Folder = Path("records"),
    host: Annotated[
        str,
        typer.Option(
            help="The address to serve on. One that other computers can reach needs --token."
        ),
    ] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(envvar="DADTA_TOKEN", help="A password that every browser must give."),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Use this seed for every session, so that a practice can be repeated.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Run sessions from a web browser.

    It serves the operator's and the participant's screens from this computer, and prints the
    address to open. Ctrl-C ends it.

    Example: dadta console --nirs lsl:Aurora
    """
    import contextlib
    import socket
    import webbrowser
    from dataclasses import replace
    from urllib.parse import urlencode

    import uvicorn

    from dadta.board.hazards import rig_hazards
    from dadta.console.guard import MAX_REQUEST_BYTES, is_loopback
    from dadta.console.server import Console
    from dadta.lab.stations.file import load_stations
    from dadta.lab.stations.finding import default_jobs
    from dadta.lab.stations.room_file import ROOM_FILE, RoomFile
    from dadta.nirs.montage_file import make_hints
    from dadta.printing import WARNING

    if (token or not is_loopback(host)) and len(token or "") < _SHORTEST_TOKEN:
        raise DadtaError(
            f"Listening on {host} takes a --token of at least {_SHORTEST_TOKEN} characters. "
            "Without one, leave out --host."
        )
    if stations:
        jobs = load_stations(stations, None, "1", complete=False)
    else:
        jobs = default_jobs(
            board, rig, nirs, make_hints(montage, rate, None, stream, marker_stream), out
        )
    if seed is not None:
        jobs = {name: replace(job, seed=seed) for name, job in jobs.items()}
    folder = next(iter(jobs.values())).folder
    saved = stations or folder / ROOM_FILE
    passed_over = bool(board or rig) and not stations and saved.exists()
    app = Console(jobs, token, RoomFile(saved, folder, passed_over)).app(host)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise DadtaError(
            f"The console cannot listen on {host}, port {port}: {error.strerror}. "
            "Try another --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    name = (
        socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    )
    url = f"http://{name}:{listener.getsockname()[1]}/" + (
        f"?{urlencode({'token': token})}" if token else ""
    )
    output = Output(as_json)
    output.say(
        f"The console is at {url}\nRecords go to {folder}. Ctrl-C stops every station, and ends it."
    )
    if passed_over:
        unused = f"{saved} and its calibrations are not used, because you gave --board or --rig."
        output.notes([WARNING + unused])
    elif saved.exists():
        output.say(f"The stations are those of {saved}.")
    for station, job in jobs.items():
        output.notes(f"{WARNING}{station}: {hazard}" for hazard in rig_hazards(job.rig))
    output.result(url=url)
    if sys.stdout.isatty() and not as_json and sys.platform in ("win32", "darwin"):
        webbrowser.open(url)
    config = uvicorn.Config(
        app,
        log_level="warning",
        ws_max_size=MAX_REQUEST_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    with listener, contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
