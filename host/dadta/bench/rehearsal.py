"""Runs a whole protocol on a simulated board, with a simulated subject."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from dadta.board.controller import Board
from dadta.decode.model import Model
from dadta.lab.catalogue import find_protocol
from dadta.lab.opening import DEFAULT_MAX_REWARDS, Setup, new_session
from dadta.nirs.stream import Stream
from dadta.record.reader import Record
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench
from dadta.simulation.subject import Subject


def rehearse(
    bench: Bench,
    folder: Path,
    protocol: str,
    settings: Mapping[str, object] | None = None,
    *,
    seed: int = 0,
    max_rewards: int = DEFAULT_MAX_REWARDS,
    stream: Stream | None = None,
    model: Model | None = None,
    observers: Sequence[Observer] | None = None,
) -> Record:
    """Returns the record, open. `observers` replace the default subject."""
    block = replace(find_protocol(protocol, settings), model=model)
    watching = [Subject(bench, seed)] if observers is None else list(observers)
    if isinstance(stream, Observer):
        watching.append(stream)
    board = Board(bench, bench.rig)
    with new_session(
        board, folder, Setup(seed=seed, max_rewards=max_rewards), stream, watching
    ) as session:
        session.run(block)
    return Record(session.record.path)
