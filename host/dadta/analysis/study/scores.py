"""A study's raw results: each person's accuracy and answers in each session, and their traits."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from dadta.record.names import subject_key

ACCURACY = "accuracy"


@dataclass(frozen=True)
class Value:
    person: str
    session: int
    condition: str
    measure: str  # accuracy, in percent; or a questionnaire's item
    value: float
    trials: int | None = None
    chance_limit: float | None = None


@dataclass
class Scores:
    values: list[Value] = field(default_factory=list)
    # By trait, and then by person
    traits: dict[str, dict[str, float | str]] = field(default_factory=lambda: defaultdict(dict))
    ws: dict[str, dict[str, float]] = field(default_factory=dict)  # by person, and then by task
    chosen: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    origins: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def measures(self) -> list[str]:
        return sorted(dict.fromkeys(v.measure for v in self.values), key=ACCURACY.__ne__)

    def person(self, name: str) -> str:
        """A person's name as it was first spelt."""
        key = subject_key(name)
        return next((v.person for v in self.values if subject_key(v.person) == key), name)
