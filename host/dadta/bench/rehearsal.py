"""Runs a whole protocol on a simulated board, with a simulated subject."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from dadta.decode.model import Model
from dadta.lab.catalogue import Named
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.running import run_on
from dadta.nirs.stream import Stream
from dadta.record.reader import Record
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench
from dadta.simulation.subject import Subject


def rehearse(
    bench: Bench,
    folder: Path,
    protocol: Named | Path,
    settings: Mapping[str, object] | None = None,
    *,
    seed: int = 0,
    max_rewards: int | None = None,
    stream: Stream | None = None,
    model: Model | None = None,
    observers: Sequence[Observer] | None = None,
    allow_simulated_model: bool = False,
) -> Record:
    """Returns the record, open. `observers` replace the default subject."""
    watching = [Subject(bench, seed)] if observers is None else list(observers)
    if isinstance(stream, Observer):
        watching.append(stream)
    job = Job(
        os.fspath(protocol) if isinstance(protocol, Path) else protocol,
        folder=folder,
        settings=settings or {},
        model=model,
        seed=seed,
        max_rewards=max_rewards,
        allow_simulated_model=allow_simulated_model,
    )
    summary = run_on(Equipment(bench, bench.rig, bench, stream, watching), job)
    bench.last_press = None  # the subject may have planned presses for after the end
    return Record(summary.record)
