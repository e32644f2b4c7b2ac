"""Opens a session on a new record, or on one that was cut short."""

import contextlib
import platform
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from importlib import metadata
from pathlib import Path

from dadta import __version__
from dadta.board.controller import Board
from dadta.board.line import Line, clocks_of
from dadta.dosing import Dose, ceiling
from dadta.errors import DadtaError
from dadta.lab.equipment.eeg import Eeg
from dadta.lab.subjects.ceilings import DEFAULT_MAX_REWARDS
from dadta.lab.unfinished import Unfinished
from dadta.nirs.stream import Player, Stream
from dadta.record.header import UNNAMED, Header, NirsHeader
from dadta.record.names import file_name
from dadta.record.rows import ResumptionRow
from dadta.record.writer import RecordWriter
from dadta.session.controls import Controls
from dadta.session.loop import Session
from dadta.session.observer import Observer
from dadta_firmware import wire

_NO_CEILING = ceiling(None)
_LEAST_PAUSE_US = 2_000_000  # on the session's clock, before a resumed part


@dataclass(frozen=True)
class Setup:
    """What a new record's header says that the equipment does not."""

    subject: str = UNNAMED
    seed: int = 0
    max_rewards: int = DEFAULT_MAX_REWARDS
    daily_rewards: int | None = None  # the subject's; `max_rewards` already allows for it
    course: Mapping[str, object] = field(default_factory=dict)
    subject_simulated: bool = True
    asked_max_rewards: int | None = None  # if the daily ceiling made `max_rewards` less than this
    max_volume_ul: float | None = None
    daily_volume_ul: float | None = None


def _describe(stream: Stream) -> NirsHeader:
    montage = stream.montage.model_dump(mode="json")
    return NirsHeader(stream.name, stream.rate_hz, stream.simulated, montage)


@contextlib.contextmanager
def new_session(
    board: Board,
    folder: Path,
    setup: Setup,
    stream: Stream | None = None,
    observers: Sequence[Observer] = (),
    *,
    controls: Controls | None = None,
    eeg: Eeg | None = None,
    day: date | None = None,
    left_today: Dose = _NO_CEILING,
) -> Iterator[Session]:
    """A session with a new record. `day` dates a simulated one on a day other than today.

    `left_today` is what a daily ceiling still allows.
    """
    board.check_clocks()
    now = datetime.now().astimezone()
    header = Header(
        **vars(setup),
        played_back=isinstance(stream, Player),
        started=datetime.combine(day or now, now.timetz()),
        clock_origin_s=time.time() - board.now_us() / 1e6,
        board_kind=board.kind,
        rig=board.rig.model_dump(mode="json"),
        versions={
            "dadta": __version__,
            "serial protocol": wire.VERSION,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in ("numpy", "scipy", "scikit-learn")},
        },
        stream=_describe(stream) if stream else None,
        eeg=eeg.about if eeg else None,
    )
    path = folder / file_name(header.subject, header.started)
    with RecordWriter.create(path, header.as_meta()) as record:
        left = ceiling(setup.max_rewards, setup.max_volume_ul).at_most(left_today)
        session = Session(board, record, left, stream, observers, controls, eeg)
        with contextlib.closing(session):
            yield session


@contextlib.contextmanager
def resume_session(
    line: Line,
    unfinished: Unfinished,
    stream: Stream | None = None,
    observers: Sequence[Observer] = (),
    *,
    controls: Controls | None = None,
    eeg: Eeg | None = None,
    left_today: Dose = _NO_CEILING,
) -> Iterator[Session]:
    """A session that goes on with a record. `left_today` is what a daily ceiling still allows."""
    unfinished.check_streams(stream, eeg)
    with RecordWriter(unfinished.path) as record:
        header, boot = record.header, record.last_boot
        sequence = None if boot is None else record.next_sequence(boot)
        now_us = record.last_host_us + _LEAST_PAUSE_US
        if line.kind == "real" or (stream and header.provenance.kind == "real"):
            now_us = max(now_us, round((time.time() - header.clock_origin_s) * 1e6))
        board = Board(
            line,
            unfinished.rig,
            resume=None if boot is None or sequence is None else (boot, sequence),
            clock_offset_us=now_us - clocks_of(line).steady_us,
        )
        if board.kind != header.board_kind:
            raise DadtaError(
                f"{record.path} began on a {header.board_kind} board. Resume it on one."
            )
        record.upgrade()
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        record.add(ResumptionRow(board.now_us(), now))
        left = record.left_to_give.at_most(left_today)
        session = Session(board, record, left, stream, observers, controls, eeg)
        with contextlib.closing(session):
            yield session
