"""A study's raw results: each person's accuracy and answers in each session, and their traits."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from statistics import fmean

from dadta.printing import WARNING
from dadta.record.names import subject_key

ACCURACY = "accuracy"
_REPEATS_NAMED = 5


def describe_session(number: object, condition: str) -> str:
    """As in "session 2 of online"."""
    return f"session {number} of {condition}" if condition else f"session {number}"


@dataclass(frozen=True)
class Value:
    """One person's result on one measure, in one session."""

    person: str
    session: int
    condition: str
    measure: str  # accuracy, in percent; or a questionnaire's item
    value: float
    trials: int | None = None
    chance_limit: float | None = None


@dataclass
class Scores:
    """All that a study has gathered from its records and tables."""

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

    def merge_repeats(self) -> None:
        """Leave one value for each person, session, condition and measure, and warn of the rest."""
        alike: dict[tuple[str, int, str, str], list[Value]] = defaultdict(list)
        for value in self.values:
            alike[value.person, value.session, value.condition, value.measure].append(value)
        self.values = [
            replace(same[0], value=fmean(each.value for each in same)) for same in alike.values()
        ]
        repeats = {key[:3]: len(same) for key, same in alike.items() if len(same) > 1}
        listed = [
            f"{person} has {count} for {describe_session(session, condition)}"
            for (person, session, condition), count in repeats.items()
        ]
        if (more := len(listed) - _REPEATS_NAMED) > 0:
            listed[_REPEATS_NAMED:] = [f"and {more} more"]
        if listed:
            self.notes.append(
                f"{WARNING}Some results are given more than once, and their mean is used: "
                f"{'; '.join(listed)}. Check the columns subject, session and condition."
            )

    def person(self, name: str) -> str:
        """A person's name as it was first spelt."""
        key = subject_key(name)
        return next((v.person for v in self.values if subject_key(v.person) == key), name)
