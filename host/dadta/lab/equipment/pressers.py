"""Turns --simulate into a simulated subject, who presses a simulated board's inputs."""

from collections.abc import Callable

from pydantic import Field

from dadta.errors import DadtaError, choices
from dadta.lab.subjects.history import History
from dadta.session.observer import Observer
from dadta.settings import Settings, check, parse_pairs
from dadta.simulation.boards.base import Bench
from dadta.simulation.subject import Detector, Learner, Subject


class _Pace(Settings):
    latency_ms: float = Field(650, ge=200, le=60_000)


class _Expert(_Pace):
    accuracy: float = Field(0.85, ge=0, le=1)
    lapses: float = Field(0.03, ge=0, le=1)


class _Learner(_Pace):
    rate: float = Field(0.002, ge=0, le=0.5)
    shyness: float = Field(0, ge=0, le=1)


class _Observer(_Pace):
    sensitivity: float = Field(3, ge=0, le=100)
    bias: float = Field(0, ge=-100, le=100)


_SUBJECTS: dict[str, tuple[Callable[..., Observer], type[_Pace]]] = {
    "expert": (Subject, _Expert),
    "learner": (Learner, _Learner),
    "observer": (Detector, _Observer),
}


def open_presser(who: str, bench: Bench, seed: int, practice: History | None) -> Observer:
    """The subject that --simulate names. A learner lives through its earlier sessions again."""
    name, _, rest = who.partition(":")
    if name not in _SUBJECTS:
        raise DadtaError(f"There is no simulated subject {name!r}. {choices(name, _SUBJECTS)}")
    kind, traits = _SUBJECTS[name]
    values = check(traits, parse_pairs(rest.split(",") if rest else [], "--simulate"), "--simulate")
    subject = kind(bench, seed, **values.model_dump(exclude_unset=True))
    if practice and isinstance(subject, Learner):
        for result in (result for block in practice.blocks for result in block.results):
            subject.trial_scored(result)
    return subject
