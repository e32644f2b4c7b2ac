"""What one plan leaves for the next: the protocol's memory, and its balanced sequences."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from dadta.errors import DadtaError
from dadta.plain import plain
from dadta.protocols import Progress


def _check_storable(value: object, where: str) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            if not isinstance(key, str):
                raise DadtaError(f"{where} has the key {key!r}. Use text, as in str({key!r}).")
            _check_storable(item, f"{where}[{key!r}]")
    elif isinstance(value, list | tuple):
        for item in value:
            _check_storable(item, where)
    elif not isinstance(value, bool | int | float | str | None):
        raise DadtaError(
            f"{where} holds a {type(value).__name__}, which a record cannot keep. "
            "Use numbers, text, lists and dictionaries."
        )


@dataclass(frozen=True)
class Notes:
    """They are stored with the plan. The memory is kept as JSON, to be the same on resuming."""

    memory: str = "{}"
    sequences: Mapping[str, Sequence[int]] = field(default_factory=dict)

    @classmethod
    def left_in(cls, progress: Progress) -> Self:
        """What a plan has left in the `Progress` that it was given."""
        _check_storable(memory := plain(progress.memory), "progress.memory")
        return cls(json.dumps(memory), progress.sequences.known if progress.sequences else {})

    @classmethod
    def from_plan(cls, plan: Mapping[str, Any]) -> Self:
        """Read them from a plan in a record."""
        return cls(json.dumps(plan.get("memory", {})), plan.get("sequences", {}))

    def for_plan(self) -> dict[str, Any]:
        """The keys that they add to a plan in a record."""
        both = {"memory": json.loads(self.memory), "sequences": self.sequences}
        return {key: value for key, value in both.items() if value}
