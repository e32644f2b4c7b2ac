"""`dadta bench`: measurements of a board, and a virtual board for other programs."""

import contextlib
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dadta.cli.options import AsJson, BoardName, Design, RigFile, Seed
from dadta.cli.output import Output
from dadta.errors import DadtaError, require_extra

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Test a board: its timing, and its link to this computer.",
    epilog="Example: dadta bench link --board virtual",
)

_CAVEATS = {
    "virtual": "Virtual board: its interrupts take no time, so this shows logic and not speed.",
    "emulated": "Emulated Pico: these are counted cycles, not a measurement of silicon.",
}
_USUAL_EVENTS = {"virtual": 1_000_000, "emulated": 2000}
_PORT_EVENTS = 20_000


@app.command()
def timing(
    board: BoardName = None,
    design: Design = "pico",
    edges: Annotated[
        int, typer.Option(min=100, max=100_000, help="About how many changes of an input to time.")
    ] = 1000,
    seed: Seed = 0,
    vcd: Annotated[
        Path | None,
        typer.Option(
            help="Write a simulated board's wires to this .vcd file, for a waveform viewer."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure how fast and how evenly a board responds.

    It times an input to its output, the 1 ms tick and pulses, while the board is busy. A real board
    must wear its loop-back harness, with the loads unplugged.

    Example: dadta bench timing --board emulated
    """
    from dadta.bench.timing import time_by_harness, time_on_pins
    from dadta.board.rig import harness_rig
    from dadta.files import check_free
    from dadta.lab.equipment.boards import choose_board, connect
    from dadta.simulation.boards.opening import SIMULATED

    output, name, rig = Output(as_json), choose_board(board), harness_rig(design)
    if vcd:
        if name not in SIMULATED:
            raise DadtaError("The wires of a real board cannot be watched. Leave out --vcd.")
        require_extra("bench", "vcd")
        check_free(vcd)
    output.say("Measuring" + (", which takes about ten minutes." if name == "emulated" else "."))
    with connect(name, rig, seed=seed, trace=True) as connection:
        if connection.bench:
            result = time_on_pins(connection.bench, edges, seed)
            if vcd:
                connection.bench.wires.write_vcd(vcd)
        else:
            result = time_by_harness(connection.line, rig, edges)
    latency, pulse = result.latency_us, result.pulse_error_us
    loaded = "" if pulse["loaded"] is None else f", {pulse['loaded']} us under load"
    lost = "" if result.events_lost is None else f", {result.events_lost} lost"
    output.say(
        f"Measured {result.measured}:\n"
        f"  Input to output  mean {latency['mean']} us, longest {latency['max']} us, "
        f"over {latency['n']} edges\n"
        f"  Tick             at most {result.tick_error_us['max']} us off its grid, "
        f"{result.missed_ticks} missed\n"
        f"  Events           {result.events_per_s} a second{lost}\n"
        f"  Pulse length     right to {pulse['quiet']} us with quiet inputs{loaded}\n"
        f"  Queued trial     starts within {result.trial_start_error_us} us"
    )
    if result.heavy_latency_us and result.burst_latency_us and result.stamp_error_us:
        heavy = result.heavy_latency_us
        output.say(
            f"  Heaviest table   mean {heavy['mean']} us, longest {heavy['max']} us, "
            f"over {heavy['n']} edges\n"
            f"  Eight at once    done within {result.burst_latency_us['max']} us\n"
            f"  Stamps           within {result.stamp_error_us['max']} us of their edges"
        )
    if name != "virtual":
        output.say(f"  Free heap        {result.free_heap_bytes / 1000:.0f} kB")
    if result.collecting_share:
        output.say(f"  Collecting garbage for {result.collecting_share:.0%} of the time")
    output.notes([_CAVEATS.get(name, "")])
    output.result(board=name, design=design, **asdict(result))


@app.command()
def link(
    board: BoardName = None,
    design: Design = "pico",
    events: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="How many events to send. By default 1,000,000 on the virtual board, 20,000 on "
            "a real one and 2,000 on the emulated one.",
        ),
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Check that a faulty cable loses and doubles nothing.

    It damages the bytes on purpose, and counts the events, commands and tables that arrive. A real
    board must wear its loop-back harness, with the loads unplugged.

    Example: dadta bench link --board virtual --events 50000
    """
    from dadta.bench.soak import soak_by_harness, soak_on_pins
    from dadta.board.rig import harness_rig
    from dadta.lab.equipment.boards import choose_board, connect

    output, name, rig = Output(as_json), choose_board(board), harness_rig(design)
    total = events or _USUAL_EVENTS.get(name, _PORT_EVENTS)
    with connect(name, rig, seed=seed) as connection, output.progress("Events") as bar:

        def show(done: int) -> None:
            bar(done, total)

        if connection.bench:
            result = soak_on_pins(connection.bench, total, seed, show)
        else:
            result = soak_by_harness(connection.line, rig, total, seed, show)
    kinds = ", ".join(f"{kind} {count}" for kind, count in result.faults_by_kind.items())
    errors = ", ".join(f"{kind} {us:,.0f} us" for kind, us in result.stamp_error_us.items())
    output.say(
        f"Board {name}, compared with {result.compared_with}:\n"
        f"  {result.faults:,} faults ({kinds})\n"
        f"  {result.events:,} events: {result.events_lost} lost, {result.events_doubled} doubled\n"
        f"  {result.commands:,} commands: {result.commands_lost} lost, "
        f"{result.commands_doubled} doubled\n"
        f"  {result.tables:,} tables: {result.tables_lost} lost, {result.tables_doubled} doubled, "
        f"{result.tables_out_of_order} out of order\n"
        f"  {result.stamps_wrong:,} stamps wrong; the largest errors were {errors}"
    )
    if untried := [kind for kind, count in result.faults_by_kind.items() if not count]:
        output.notes([f"The run was too short to try: {', '.join(untried)}. Raise --events."])
    output.result(board=name, design=design, **asdict(result))
    if not result.passed:
        raise typer.Exit(1)


@app.command()
def serve(
    rig: RigFile = None,
    harness: Annotated[
        bool,
        typer.Option(
            "--harness", help="Join its outputs to its inputs, as the loop-back harness does."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run a virtual board that any program can connect to.

    It prints the board's port, and runs in real time. Ctrl-C ends it.

    Example: dadta bench serve --harness
    """
    import secrets

    from dadta.board.rig import default_rig, load_rig
    from dadta.simulation.boards.virtual import RealTimeBench

    output, wiring = Output(as_json), load_rig(rig) if rig else default_rig()
    seed = secrets.randbits(30)  # each boot needs an identifier of its own
    with RealTimeBench(wiring, seed=seed, harness=harness, keep_trace=False) as bench:
        output.say(f"A virtual board is on {bench.port}")
        output.result(port=bench.port)
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                bench.sleep(bench.now_us() + 1_000_000)
