"""Turns --board, --speed and --simulate into a line and a subject."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from dadta.board.line import Line, SerialLine, find_boards, port_of
from dadta.board.rig import Rig, default_rig
from dadta.errors import DadtaError, choices
from dadta.record.subjects import PastSession
from dadta.session.observer import Observer
from dadta.settings import Settings, check
from dadta.simulation.boards.base import Bench
from dadta.simulation.boards.opening import SIMULATED, open_bench
from dadta.simulation.subject import Detector, Learner, Subject


def choose_board(name: str | None) -> str:
    if name is not None:
        return port_of(name)
    ports = find_boards()
    if not ports:
        raise DadtaError("No board is plugged in. Plug one in, or use --board virtual.")
    if len(ports) > 1:
        raise DadtaError(f"There are boards on {', '.join(ports)}. Choose one with --board.")
    return ports[0]


def parse_speed(text: str, board: str) -> float | None:
    try:
        speed = None if text.lower() == "max" else float(text)
    except ValueError:
        speed = 0
    if speed is not None and not 0.01 <= speed < 1e9:
        raise DadtaError(f"--speed is {text!r}. Give a number from 0.01 up, or max.")
    if speed != 1 and board not in SIMULATED:
        raise DadtaError("A board on a port keeps its own time. Leave out --speed.")
    return speed


def parse_pairs(pairs: Sequence[str], option: str) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise DadtaError(f"{option} has {pair!r}. Write KEY=VALUE.")
    return {key.strip(): value.strip() for key, _, value in (p.partition("=") for p in pairs)}


@dataclass(frozen=True)
class Connection:
    line: Line
    rig: Rig | None  # None if the board on the port is to say which design it is
    bench: Bench | None


@contextlib.contextmanager
def connect(
    name: str,
    rig: Rig | None,
    *,
    seed: int = 0,
    speed: float | None = None,
    trace: bool = False,
    wall_clock: bool = False,
) -> Iterator[Connection]:
    if name in SIMULATED:
        rig = rig or default_rig()
        with open_bench(
            name, rig, seed=seed, speed=speed, keep_trace=trace, wall_clock=wall_clock
        ) as bench:
            yield Connection(bench, rig, bench)
    else:
        with contextlib.closing(SerialLine(name)) as line:
            yield Connection(line, rig, None)


class _Pace(Settings):
    latency_ms: float = Field(650, ge=200, le=60_000)


class _Expert(_Pace):
    accuracy: float = Field(0.85, ge=0, le=1)
    lapses: float = Field(0.03, ge=0, le=1)


class _Learner(_Pace):
    rate: float = Field(0.002, ge=0, le=0.5)


class _Observer(_Pace):
    sensitivity: float = Field(3, ge=0, le=100)
    bias: float = Field(0, ge=-100, le=100)


_SUBJECTS: dict[str, tuple[Callable[..., Observer], type[_Pace]]] = {
    "expert": (Subject, _Expert),
    "learner": (Learner, _Learner),
    "observer": (Detector, _Observer),
}


def open_subject(who: str | None, bench: Bench, seed: int, past: Sequence[PastSession]) -> Observer:
    """It lives through its earlier sessions again, so a learner goes on where it left off."""
    name, _, rest = (who or "expert").partition(":")
    if name not in _SUBJECTS:
        raise DadtaError(f"There is no simulated subject {name!r}. {choices(name, _SUBJECTS)}")
    kind, traits = _SUBJECTS[name]
    values = check(traits, parse_pairs(rest.split(",") if rest else [], "--simulate"), "--simulate")
    subject = kind(bench, seed, **values.model_dump(exclude_unset=True))
    for session in past:
        for block in session.blocks:
            for result in block.results:
                subject.trial_scored(result)
    return subject
