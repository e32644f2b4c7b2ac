"""Running and resuming sessions, and flushing a valve, from Python."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dadta.api import arguments
from dadta.api.arguments import PathLike
from dadta.api.loaded import LoadedRecord
from dadta.board.rig import Rig, load_rig
from dadta.decode.model import Model
from dadta.errors import checked_call
from dadta.lab import running
from dadta.lab.catalogue import Named
from dadta.lab.checks import flushing
from dadta.lab.equipment.boards import choose_board, parse_speed
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.lab.unfinished import find_unfinished
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Recording
from dadta.nirs.stream import Player, Stream
from dadta.printing import Say, in_background, printable
from dadta.protocols import Protocol
from dadta.session.controls import Controls

_Nirs = PathLike | Recording | Stream | None


def _as_protocol(value: object) -> Named:
    if isinstance(value, os.PathLike):
        return str(arguments.as_path("protocol", value))
    if isinstance(value, str | Protocol) or (
        isinstance(value, type) and issubclass(value, Protocol)
    ):
        return value
    raise arguments.wrong("protocol", value, "a name, a file, or a subclass of Protocol")


def _as_source(value: object) -> str | Stream | None:
    if isinstance(value, Recording):
        return Player(value)
    if isinstance(value, os.PathLike):
        return str(arguments.as_path("nirs", value))
    if isinstance(value, str | Stream | None):
        return value
    raise arguments.wrong("nirs", value, "a source such as 'sim', a path, or a Recording")


def _as_rig(value: object) -> Rig | None:
    return value if isinstance(value, Rig | None) else load_rig(arguments.as_path("rig", value))


def _as_speed(value: object, board: str) -> float | None:
    return parse_speed("max" if value == math.inf else str(value), board)


def _devices(board: object, nirs: object, speed: object, hints: Hints, **text: object) -> Devices:
    name = choose_board(arguments.as_text("board", board))
    named = {key: arguments.as_text(key, value) for key, value in text.items()}
    return Devices(
        name,
        _as_speed(speed, name),
        _as_source(nirs),
        simulate=named["simulate"],
        hints=hints,
        markers=named["markers"],
        eeg=named["eeg"],
    )


@contextlib.contextmanager
def _printing(quiet: bool) -> Iterator[Say]:
    def show(text: str) -> None:
        if not quiet:
            print(printable(text), flush=True)

    with in_background(show) as say:
        yield say


@checked_call
def run(
    protocol: Named | PathLike,
    board: str | None = None,
    nirs: _Nirs = None,
    model: Model | PathLike | None = None,
    subject: str | None = None,
    settings: Mapping[str, object] | None = None,
    rig: Rig | PathLike | None = None,
    seed: int | None = None,
    speed: float | str = 1,
    out: PathLike = "records",
    *,
    montage: PathLike | None = None,
    rate: float | None = None,
    events: PathLike | None = None,
    stream: str | None = None,
    marker_stream: str | None = None,
    calibration: str | None = None,
    allow_simulated_model: bool = False,
    leave_out: Sequence[str] | None = None,
    max_rewards: int | None = None,
    daily_rewards: int | None = None,
    max_volume_ul: float | None = None,
    daily_volume_ul: float | None = None,
    stage: str | None = None,
    simulate: str | None = None,
    days: int | None = None,
    markers: str | None = None,
    eeg: str | None = None,
    vcd: PathLike | None = None,
    controls: Controls | None = None,
    quiet: bool = False,
) -> LoadedRecord:
    """Run a session, as `dadta run` does. Ctrl-C, or interrupting a notebook, stops it safely.

    Args:
        protocol: The name of a protocol or a course, a .toml or .py file, or a subclass of
            `dadta.protocols.Protocol` or an instance of one.
        board: "virtual", "emulated", a port, or "usb:SERIAL". By default, the one plugged in.
        nirs: "lsl:NAME", "serial:PORT", "sim", or a file or `Recording` to play back.
        model: One from `train`, or its file.
        subject: The subject's name.
        settings: The protocol's settings, as in {"trials": 20}.
        rig: The rig file that describes your wiring.
        seed: Fixes all that is left to chance. By default it is drawn, and recorded.
        speed: How many times faster than real time the virtual board runs, or "max".
        out: The folder for the record. A subject's earlier records are looked for there.
        montage: A montage file or "forehead", if the source does not say what it measures.
        rate: Samples in a second, if the source does not say.
        events: A table of events, for a file that is played back.
        stream: Which to play, of a file that holds several.
        marker_stream: Which of a file's markers to take.
        calibration: "all", "I", "II", "III" or "IV": train a model on the subject's records.
        allow_simulated_model: Let a model that was trained on simulated NIRS decide on real NIRS.
        leave_out: Sites that the model is not to use, such as ["S1-D1"]. All are still recorded.
        max_rewards: The most rewards that the session may give. By default 1,000.
        daily_rewards: The most rewards that the subject may have in a day, from now on.
        max_volume_ul: The session's ceiling in microlitres.
        daily_volume_ul: The subject's ceiling for a day in microlitres, from now on.
        stage: Move the subject to this stage of the curriculum.
        simulate: Who presses on a simulated board: "expert", "learner", "observer" or "nobody".
        days: Simulate a session on up to this many days.
        markers: Send markers over Lab Streaming Layer under this name.
        eeg: Record EEG too: "lsl:NAME", or "sim".
        vcd: Write a simulated board's wires to this file.
        controls: A `Controls`, through which another thread gives orders.
        quiet: Print nothing. The record's `summary` still has `warnings` about the model or a
            sensor, and `notes` about the subject, such as that its name is new.

    Returns:
        The record, as from `load_record`; with `days`, the last one.

    Example:
        >>> import dadta
        >>> record = dadta.run(
        ...     "discrimination", board="virtual", subject="M7", settings={"trials": 5},
        ...     seed=1, speed="max", quiet=True,
        ... )
        >>> record.summary.ending, len(record.trials())
        ('finished', 5)
    """
    hints = arguments.as_hints(montage, rate, events, stream, marker_stream)
    devices = _devices(board, nirs, speed, hints, simulate=simulate, markers=markers, eeg=eeg)
    job = Job(
        _as_protocol(protocol),
        replace(devices, vcd=arguments.as_optional_path("vcd", vcd)),
        arguments.as_path("out", out),
        arguments.as_settings(settings),
        rig=_as_rig(rig),
        model=None if model is None else arguments.as_model(model),
        subject=arguments.as_text("subject", subject),
        seed=arguments.as_optional_count("seed", seed),
        max_rewards=arguments.as_optional_count("max_rewards", max_rewards),
        daily_rewards=arguments.as_optional_count("daily_rewards", daily_rewards, 1),
        max_volume_ul=arguments.as_optional_number("max_volume_ul", max_volume_ul),
        daily_volume_ul=arguments.as_optional_number("daily_volume_ul", daily_volume_ul),
        stage=arguments.as_text("stage", stage),
        calibration=arguments.as_text("calibration", calibration),
        allow_simulated_model=allow_simulated_model,
        leave_out=arguments.as_sites(leave_out),
    )
    controls = (
        arguments.as_optional("controls", controls, Controls, "a dadta.Controls") or Controls()
    )
    with _printing(quiet) as say:
        if days is None:
            summary = running.start(job, say, controls)
        else:
            summary = running.run_days(job, arguments.as_count("days", days, 1), say, controls)
    return LoadedRecord(summary.record, summary)


@checked_call
def resume(
    record: PathLike,
    protocol: Named | PathLike | None = None,
    *,
    board: str | None = None,
    nirs: _Nirs = None,
    speed: float | str = 1,
    montage: PathLike | None = None,
    rate: float | None = None,
    events: PathLike | None = None,
    stream: str | None = None,
    marker_stream: str | None = None,
    allow_simulated_model: bool = False,
    simulate: str | None = None,
    markers: str | None = None,
    eeg: str | None = None,
    controls: Controls | None = None,
    quiet: bool = False,
) -> LoadedRecord:
    """Go on with a session that was cut short, as `dadta run --resume` does.

    The subject, the settings, the rig, the model and the seed come from the record.

    Args:
        record: Its record, or the path of that.
        protocol: Its file or class, if it is one of your own. Source in a record is never run.
        board: As for `run`. It must be the kind of board that the session began on.
        nirs: As for `run`. It must be the source that the session began with.
        speed: As for `run`.
        montage: As for `run`.
        rate: As for `run`.
        events: As for `run`.
        stream: As for `run`.
        marker_stream: As for `run`.
        allow_simulated_model: As for `run`.
        simulate: As for `run`.
        markers: As for `run`.
        eeg: As for `run`.
        controls: As for `run`.
        quiet: As for `run`.

    Returns:
        The record, as from `load_record`.

    Example:
        >>> import dadta
        >>> controls, fast = dadta.Controls(), {"board": "virtual", "speed": "max", "quiet": True}
        >>> controls.stop()
        >>> stopped = dadta.run("shaping", settings={"trials": 3}, controls=controls, **fast)
        >>> stopped.summary.ending, dadta.resume(stopped, **fast).summary.ending
        ('stopped', 'finished')
    """
    named = None if protocol is None else _as_protocol(protocol)
    unfinished = find_unfinished(arguments.as_path("record", record), named)
    hints = arguments.as_hints(montage, rate, events, stream, marker_stream)
    devices = _devices(board, nirs, speed, hints, simulate=simulate, markers=markers, eeg=eeg)
    controls = arguments.as_optional("controls", controls, Controls, "a dadta.Controls")
    with _printing(quiet) as say:
        summary = running.resume(
            unfinished, devices, say, controls, allow_simulated_model=allow_simulated_model
        )
    return LoadedRecord(summary.record, summary)


@checked_call
def flush(
    board: str | None = None,
    rig: Rig | PathLike | None = None,
    output: str | None = None,
    seconds: float = 10,
    *,
    speed: float | str = 1,
    controls: Controls | None = None,
    quiet: bool = False,
) -> flushing.Flushed:
    """Flush a valve's line, as `dadta flush` does. It counts for no subject.

    Args:
        board: As for `run`.
        rig: As for `run`.
        output: The valve; by default, the rig's first feeder or valve.
        seconds: For how long it is open, in all.
        speed: As for `run`.
        controls: A `Controls`, whose `stop` ends it. So does Ctrl-C.
        quiet: Print nothing.

    Returns:
        `output`, `open_s`, and the `ending`: "finished" or "stopped".

    Example:
        >>> import dadta
        >>> dadta.flush("virtual", output="valve", seconds=3, speed="max", quiet=True).open_s
        3.0
    """
    name, valve = (
        choose_board(arguments.as_text("board", board)),
        arguments.as_text("output", output),
    )
    length_s, pace = arguments.as_number("seconds", seconds), _as_speed(speed, name)
    controls = arguments.as_optional("controls", controls, Controls, "a dadta.Controls")
    with _printing(quiet) as say:
        return flushing.flush(
            name, _as_rig(rig), valve, length_s, pace, controls or Controls(), say
        )
