"""Opens all that a session is plugged into: board, streams and simulated subject."""

import contextlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dadta.board.line import Line
from dadta.board.rig import Rig, default_rig
from dadta.errors import DadtaError, require_extra
from dadta.files import check_free
from dadta.lab.commentary import Printer
from dadta.lab.equipment.boards import connect
from dadta.lab.equipment.eeg import Eeg
from dadta.lab.equipment.markers import Markers
from dadta.lab.equipment.pressers import open_presser
from dadta.lab.equipment.sources import is_live, open_eeg, open_stream
from dadta.lab.subjects.history import History
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.montage_file import Hints
from dadta.nirs.plausibility import question_unit
from dadta.nirs.quality import WINDOW_S, assess, describe_fit
from dadta.nirs.stream import Player, Stream
from dadta.printing import Say
from dadta.record.provenance import Provenance
from dadta.session.monitor_watch import draws_monitor
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench, LockstepBench
from dadta.simulation.boards.opening import SIMULATED
from dadta.simulation.eeg import check_rig


@dataclass(frozen=True)
class Devices:
    """Which equipment to open. Most fields are options of `dadta run`."""

    board: str = "virtual"
    speed: float | None = None  # times real time; None for as fast as it goes
    nirs: str | Stream | None = None
    vcd: Path | None = None
    simulate: str | None = None
    wall_clock: bool = False  # a virtual board keeps its own time, and does not wait for the host
    hints: Hints = field(default_factory=Hints)
    markers: str | None = None
    eeg: str | None = None


@dataclass(frozen=True)
class Equipment:
    """Equipment that is open."""

    line: Line
    rig: Rig | None  # None if the board on the port is to say which design it is
    bench: Bench | None = None  # the simulated board behind the line, if there is one
    stream: Stream | None = None
    observers: Sequence[Observer] = ()
    eeg: Eeg | None = None
    simulates_presses: bool = True
    simulates_eeg: bool = False

    @property
    def lockstep(self) -> bool:
        """Whether all time stands still while the host computes."""
        return isinstance(self.bench, LockstepBench) and not isinstance(self.stream, LiveStream)

    def provenance(
        self, subject: str | None, board_kind: str, needs: Collection[str]
    ) -> Provenance:
        """Say what is real in a session on this equipment. `needs` are its protocols'.

        With a simulated board, a real subject needs another way in: an instrument, or a screen.
        """
        stream, real_board = self.stream, board_kind == "real"
        wired = _is_real_and_live(stream) or (self.eeg and not self.eeg.about.simulated)
        touched = self.rig and self.rig.takes_touches and draws_monitor(self.observers)
        present = (
            real_board or wired or touched or "screen" in needs
        ) and not self.simulates_presses
        return Provenance(
            subject,
            subject_simulated=not present or bool(stream and stream.simulated),
            nirs_simulated=stream.simulated if stream else None,
            board_simulated=not real_board,
            played_back=isinstance(stream, Player),
        )

    def note(self, text: str) -> None:
        """Tell the operator something, outside any session."""
        for observer in self.observers:
            observer.note(text)

    def progress(self, text: str) -> None:
        """Tell the operator how a course is getting on."""
        for observer in self.observers:
            observer.progress(text)


def _is_real_and_live(stream: Stream | None) -> bool:
    return isinstance(stream, LiveStream) and not stream.simulated


def _check(devices: Devices, rig: Rig | None) -> None:
    simulated_eeg = devices.eeg == "sim"
    if devices.board not in SIMULATED and (devices.vcd or devices.simulate or simulated_eeg):
        option = "--vcd" if devices.vcd else "--simulate" if devices.simulate else "--eeg"
        raise DadtaError(f"The bench cannot reach the wires of a real board. Leave out {option}.")
    if devices.vcd:
        require_extra("bench", "vcd")
        check_free(devices.vcd)
    if simulated_eeg:
        check_rig(rig or default_rig())
    if devices.board == "emulated" and (is_live(devices.nirs) or is_live(devices.eeg)):
        raise DadtaError("The emulator cannot keep up with a live stream. Use --board virtual.")


def _check_signal(stream: LiveStream, say: Say) -> None:
    say(f"Checking the signal of {stream.name} for {WINDOW_S} s.")
    if len(samples := stream.peek(WINDOW_S)) > 3:
        stream.news += question_unit(stream.montage, samples)
        stream.news.append(describe_fit(assess(stream.montage, stream.rate_hz, samples)))


@contextlib.contextmanager
def open_equipment(
    devices: Devices,
    rig: Rig | None,
    seed: int,
    say: Say,
    needs: Collection[str] = (),
    practice: History | None = None,
) -> Iterator[Equipment]:
    """Open the devices, for protocols with these `needs`.

    A simulated subject goes on from its `practice`. It presses a simulated board's inputs by
    default, unless a real person is on the NIRS for a bedside protocol.
    """
    _check(devices, rig)
    nirs, simulates_eeg, stream, eeg = devices.nirs, devices.eeg == "sim", None, None
    with contextlib.ExitStack() as stack:
        observers: list[Observer] = [Printer(say)]
        over_lsl = isinstance(nirs, str) and nirs.startswith("lsl:")
        if markers := devices.markers or ("dadta" if over_lsl else None):
            observers.append(Markers(markers, devices.board, devices.speed or 1))
        if nirs is not None:
            day = len(practice.listings) if practice else 0
            stream = open_stream(nirs, devices.hints, seed, devices.speed, say, day)
            stack.callback(stream.close)
        if isinstance(stream, LiveStream):
            _check_signal(stream, say)
        if devices.eeg is not None and not simulates_eeg:
            eeg = open_eeg(devices.eeg, devices.speed, say)
            stack.callback(eeg.close)
            eeg.peek(2)  # for its rate, and so that the first trial has its baseline
        others_keep_time = isinstance(stream, LiveStream) or bool(eeg or markers)
        link = stack.enter_context(
            connect(
                devices.board,
                rig,
                seed=seed,
                speed=devices.speed,
                trace=bool(devices.vcd) or simulates_eeg,
                wall_clock=devices.wall_clock or (devices.speed == 1 and others_keep_time),
            )
        )
        at_bedside = _is_real_and_live(stream) and bool(needs)
        presser = devices.simulate or ("nobody" if at_bedside else "expert")
        if presses := bool(link.bench and presser != "nobody"):
            assert link.bench is not None
            observers.append(open_presser(presser, link.bench, seed, practice))
        if isinstance(stream, Observer):
            observers.append(stream)
        has_ended = False
        try:
            yield Equipment(
                link.line, link.rig, link.bench, stream, observers, eeg, presses, simulates_eeg
            )
            has_ended = True
        finally:  # the trace of a session that failed is the one most wanted
            if link.bench and devices.vcd and (has_ended or link.bench.wires.trace):
                link.bench.wires.write_vcd(devices.vcd)
