"""Opens all that a session is plugged into: board, streams and simulated subject."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dadta.board.rig import Rig, default_rig
from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.files import check_free
from dadta.lab.commentary import Printer
from dadta.lab.equipment.boards import Connection, connect, open_subject
from dadta.lab.equipment.eeg import Eeg
from dadta.lab.equipment.markers import Markers
from dadta.lab.equipment.sources import is_live, open_eeg, open_stream
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.montage_file import Hints
from dadta.nirs.quality import WINDOW_S, assess, describe_fit
from dadta.nirs.stream import Stream
from dadta.record.subjects import PastSession
from dadta.session.observer import Observer
from dadta.simulation.boards.opening import SIMULATED
from dadta.simulation.eeg import check_rig


@dataclass(frozen=True)
class Where:
    board: str
    speed: float | None
    nirs: str | None
    vcd: Path | None = None
    simulate: str | None = None
    wall_clock: bool = False  # a virtual board keeps its own time, and does not wait for the host
    hints: Hints = field(default_factory=Hints)
    markers: str | None = None
    eeg: str | None = None


class Equipment(NamedTuple):
    connection: Connection
    stream: Stream | None
    observers: list[Observer]
    eeg: Eeg | None


@contextlib.contextmanager
def open_equipment(
    where: Where, rig: Rig | None, seed: int, output: Output, past: Sequence[PastSession] = ()
) -> Iterator[Equipment]:
    """On a simulated board the subject is simulated too."""
    simulated_eeg = where.eeg == "sim"
    if where.board not in SIMULATED and (where.vcd or where.simulate or simulated_eeg):
        option = "--vcd" if where.vcd else "--simulate" if where.simulate else "--eeg"
        raise DadtaError(f"The bench cannot reach the wires of a real board. Leave out {option}.")
    if where.vcd:
        check_free(where.vcd)
    if simulated_eeg:
        check_rig(rig or default_rig())
    live = is_live(where.nirs) or is_live(where.eeg)
    if live and where.board == "emulated":
        raise DadtaError("The emulator cannot keep up with a live stream. Use --board virtual.")
    with contextlib.ExitStack() as stack:
        observers: list[Observer] = [Printer(output)]
        if markers := where.markers or "dadta" * (where.nirs or "").startswith("lsl:"):
            observers.append(Markers(markers, where.board, where.speed or 1))
        stream = None
        if where.nirs is not None:
            stream = open_stream(where.nirs, where.hints, seed, where.speed, output, len(past))
            stack.callback(stream.close)
        if isinstance(stream, LiveStream):
            output.say(f"Checking the signal of {stream.name} for {WINDOW_S} s.")
            samples = stream.peek(WINDOW_S)
            if len(samples) > 3:
                stream.news.append(describe_fit(assess(stream.montage, stream.rate_hz, samples)))
        eeg = None
        if where.eeg is not None and not simulated_eeg:
            eeg = open_eeg(where.eeg, where.speed, output)
            stack.callback(eeg.close)
            eeg.peek(1)  # so that the first trial has its baseline
        wall_clock = where.wall_clock or (where.speed == 1 and bool(live or markers))
        link = stack.enter_context(
            connect(
                where.board,
                rig,
                seed=seed,
                speed=where.speed,
                trace=bool(where.vcd) or simulated_eeg,
                wall_clock=wall_clock,
            )
        )
        if link.bench and where.simulate != "nobody":
            observers.append(open_subject(where.simulate, link.bench, seed, past))
        if isinstance(stream, Observer):
            observers.append(stream)
        yield Equipment(link, stream, observers, eeg)
        if link.bench and where.vcd:
            link.bench.wires.write_vcd(where.vcd)
