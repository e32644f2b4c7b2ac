"""What dadta itself marks on a trial, kept apart from the conditions that a protocol names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dadta.plain import PlainFields

Condition = bool | int | float | str
Conditions = Mapping[str, Condition]

PHOTODIODE, NO_PHOTODIODE, NOT_SEEN = "photodiode", "no photodiode", "not seen by the photodiode"
BY_TOUCH = 2  # the value of a press or a release that came from the monitor's page
HOST = "host"


@dataclass(frozen=True)
class Flags(PlainFields):
    """Marks that change how dadta counts or shows a trial. None means that one does not apply.

    Args:
        correction: The trial repeats one that was wrong, so no accuracy counts it.
        unseen: The participant's screen was gone. The session sets this.
        sham: The feedback did not depend on the participant.
        blind: No screen or report may show `sham`, or the true decision.
        onset: With a monitor, what the latency counts from. The session sets this.
        form: The questionnaire that the trial's question belongs to.
        item: The question's name in that form.
        confirms: How many trials before this one an answer of No keeps out of training.
        bad_input: An input that the trial needed and the board could not follow. The session sets
            this.
        cut_short: It was interrupted once its outcome was fixed, so it counts as finished. The
            session sets this.
        response_timed_by: "host" if a touch on the monitor moved it on, so that its latencies are
            coarse. The session sets this.

    Example:
        >>> from dadta.protocols import END, Flags, State, Table, Trial, after
        >>> table = Table([State("wait", [after(100, to=END)])])
        >>> Trial(table, flags=Flags(correction=True)).flags.correction
        True
    """

    correction: bool | None = None
    unseen: bool | None = None
    sham: bool | None = None
    blind: bool | None = None
    onset: str | None = None
    form: str | None = None
    item: str | None = None
    confirms: int | None = None
    bad_input: str | None = None
    cut_short: bool | None = None
    response_timed_by: str | None = None

    def given(self) -> dict[str, Any]:
        """The flags that apply, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def as_columns(self) -> dict[str, Any]:
        """The flags that apply, under the names that exports and version 1 records give them."""
        return {"vouches" if k == "confirms" else k: value for k, value in self.given().items()}


NO_FLAGS = Flags()


class ConditionsAndFlags(dict[str, Condition]):
    """A trial's conditions. Looking up a flag's name here still finds it, as it did in 0.1."""

    flags = NO_FLAGS

    def __missing__(self, name: str) -> Any:
        return self.flags.as_columns()[name]

    def get(self, name: str, default: Any = None) -> Any:
        """The condition of this name, or else the flag, or else `default`."""
        return super().get(name, self.flags.as_columns().get(name, default))
