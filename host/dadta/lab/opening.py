"""Opens a session on a new record, or on one that was cut short."""

import contextlib
import json
import platform
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from importlib import metadata
from pathlib import Path

from dadta import __version__
from dadta.board.controller import Board
from dadta.board.line import Line
from dadta.board.rig import Rig
from dadta.decode.model import Model
from dadta.errors import DadtaError
from dadta.lab.catalogue import BUILT_IN, find_kind
from dadta.lab.courses.curriculum import find_course
from dadta.lab.equipment.eeg import Eeg
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.montage import Montage
from dadta.nirs.stream import Stream
from dadta.record.reader import Record
from dadta.record.subjects import file_name
from dadta.record.writer import RecordWriter
from dadta.session.block import Block
from dadta.session.controls import Controls
from dadta.session.loop import Session
from dadta.session.observer import Observer
from dadta.settings import check
from dadta_firmware import wire

DEFAULT_MAX_REWARDS = 1000
_LEAST_PAUSE_US = 2_000_000  # on the session's clock, before a resumed part


@dataclass(frozen=True)
class Setup:
    subject: str = "subject"
    seed: int = 0
    max_rewards: int = DEFAULT_MAX_REWARDS
    daily_rewards: int | None = None  # the subject's; `max_rewards` already allows for it
    course: Mapping[str, object] = field(default_factory=dict)  # a training course's settings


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
) -> Iterator[Session]:
    """`day` dates a simulated session on a day other than today."""
    started = datetime.now().astimezone()
    started = datetime.combine(day or started, started.timetz())
    meta = {
        **vars(setup),
        "board_kind": board.kind,
        "started": started.isoformat(timespec="seconds"),
        "clock_origin_s": time.time() - board.now_us() / 1e6,
        "rig": board.rig.model_dump(mode="json"),
        "versions": {
            "dadta": __version__,
            "serial protocol": wire.VERSION,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in ("numpy", "scipy", "scikit-learn")},
        },
    }
    if stream:
        meta["stream"] = {
            "name": stream.name,
            "rate_hz": stream.rate_hz,
            "simulated": stream.simulated,
            "montage": stream.montage.model_dump(mode="json"),
        }
    if eeg:
        meta["eeg"] = eeg.about
    with RecordWriter.create(folder / file_name(setup.subject, started), meta) as record:
        yield Session(board, record, stream, observers, controls, eeg)


@dataclass(frozen=True)
class Unfinished:
    """What a record says about how to go on with it."""

    path: Path
    setup: Setup
    rig: Rig
    block: Block
    number: int
    parts: int  # grows each time that it is resumed


def find_unfinished(path: Path, protocol: str) -> Unfinished:
    """The protocol is loaded afresh, with the stored settings: source in a record is never run."""
    with Record(path) as record:
        rows = record.rows("SELECT * FROM blocks ORDER BY id DESC LIMIT 1")
        if not rows or rows[0]["ending"] not in (None, "stopped", "error"):
            raise DadtaError(f"{path} has nothing left to run. Start a new session.")
        row, meta = rows[0], record.meta
        if row["stage"] is not None and (course := find_course(protocol)):
            found = course.block(row["stage"])
            kind, source = type(found.protocol), found.source
        else:
            kind, source, _, _ = find_kind(
                row["protocol"] if protocol == row["curriculum"] else protocol
            )
        if kind.name != row["protocol"]:
            raise DadtaError(f"{path} ran {row['protocol']}, not {kind.name}. Resume it with that.")
        if source != row["source"] and kind not in BUILT_IN.values():
            raise DadtaError(f"{protocol} has changed since {path} began. Start a new session.")
        settings = json.loads(row["settings"])
        query = "SELECT detail FROM actions WHERE block = ? AND kind = 'set' ORDER BY rowid"
        for (detail,) in record.rows(query, row["id"]):
            settings |= json.loads(detail)
        model = check(Model, json.loads(row["model"]), path) if row["model"] else None
        block = Block(check(kind, settings, path), source, model)
        return Unfinished(
            path,
            Setup(meta["subject"], meta["seed"], meta["max_rewards"], meta["daily_rewards"]),
            check(Rig, meta["rig"], path),
            replace(block, curriculum=row["curriculum"], stage=row["stage"]),
            row["id"],
            record.value("SELECT count(*) FROM boots"),
        )


def _check_stream(record: Record, stream: Stream | None) -> None:
    stored = record.meta.get("stream")
    if stored is None and stream is None:
        return
    if (
        stored is None
        or stream is None
        or (stream.rate_hz, stream.simulated) != (stored["rate_hz"], stored["simulated"])
        or stream.montage != check(Montage, stored["montage"], record.path)
    ):
        had = f"NIRS from {stored['name']}" if stored else "no NIRS"
        raise DadtaError(f"{record.path} began with {had}. Resume it with the same --nirs.")


@contextlib.contextmanager
def resume_session(
    line: Line,
    unfinished: Unfinished,
    stream: Stream | None = None,
    observers: Sequence[Observer] = (),
    *,
    controls: Controls | None = None,
    eeg: Eeg | None = None,
) -> Iterator[Session]:
    with RecordWriter(unfinished.path) as record:
        _check_stream(record, stream)
        if (stored := record.meta.get("eeg")) != (eeg.about if eeg else None):
            had = f"EEG from {stored['name']}" if stored else "no EEG"
            raise DadtaError(f"{record.path} began with {had}. Resume it with the same --eeg.")
        if isinstance(stream, LiveStream) and "events" in unfinished.block.protocol.needs:
            raise DadtaError("A replay of a live stream has missed its cues. Start a new session.")
        boot = record.value("SELECT boot FROM boots ORDER BY host_us DESC")
        after = record.value("SELECT max(sequence) + 1 FROM events WHERE boot = ?", boot)
        now_us = record.last_host_us + _LEAST_PAUSE_US
        if line.kind == "real":
            now_us = max(now_us, round((time.time() - record.meta["clock_origin_s"]) * 1e6))
        board = Board(
            line,
            unfinished.rig,
            resume=None if after is None else (boot, after),
            clock_offset_us=now_us - line.now_us(),
        )
        if board.kind != (kind := record.meta["board_kind"]):
            raise DadtaError(f"{record.path} began on a {kind} board. Resume it on one.")
        yield Session(board, record, stream, observers, controls, eeg)
