"""Types for a protocol's settings. A list may be typed as `a,b`, or given as one value."""

from collections.abc import Callable, Iterable
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from dadta.board.rig import Rig
from dadta.errors import choices

_Item = TypeVar("_Item")


def ms(seconds: float) -> int:
    """Seconds in the board's unit: whole milliseconds, and at least one.

    Args:
        seconds: The length of time.

    Example:
        >>> from dadta.protocols import ms
        >>> ms(1.5), ms(0)
        (1500, 1)
    """
    return max(1, round(seconds * 1000))


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")] if value.strip() else []
    return [value] if isinstance(value, int | float) else value


def _distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    if len(set(values)) < len(values):
        raise ValueError("it lists one twice; list each once")
    return values


def _in_rig(what: str, known: Callable[[Rig], Iterable[str]]) -> AfterValidator:
    def validate(name: str, info: ValidationInfo) -> str:
        if isinstance(info.context, Rig) and name not in known(info.context):
            raise ValueError(
                f"the rig has no {what} {name!r}. {choices(name, known(info.context))}"
            )
        return name

    return AfterValidator(validate)


Many = Annotated[tuple[_Item, ...], BeforeValidator(_split)]
Different = Annotated[tuple[_Item, ...], BeforeValidator(_split), AfterValidator(_distinct)]
Names = Many[str]

Seconds = Annotated[float, Field(ge=0, le=86_400)]
Share = Annotated[float, Field(ge=0, le=1)]
Symbol = Annotated[int, Field(ge=1, le=12)]  # 1 to 10; 11 is red and 12 green

# Settings that several protocols have, each with a default of its own
TimeLimit = Annotated[
    float | None,
    Field(
        gt=0,
        title="Time limit",
        description="The session ends after this long, whatever trials are left.",
    ),
]
TrialCount = Annotated[
    int, Field(ge=1, title="Trials", description="The session ends after this many trials.")
]
ResponseTime = Annotated[
    Seconds,
    Field(
        gt=0,
        title="Time to respond",
        description="A trial with no response in this time is scored as absent.",
    ),
]
Penalty = Annotated[
    Seconds,
    Field(
        title="Penalty after an error",
        description="This time is added after an error, with the house light off.",
    ),
]
LitSymbol = Annotated[
    Symbol,
    Field(
        title="Symbol",
        description="A lit panel shows this pattern: 1 to 10, 11 for red or 12 for green.",
    ),
]

# These are checked against the rig before a session starts.
InputName = Annotated[str, _in_rig("input", lambda rig: rig.inputs)]
PanelName = Annotated[str, _in_rig("panel", lambda rig: rig.panels)]
OutputName = Annotated[str, _in_rig("output", lambda rig: rig.outputs)]
RewardName = Annotated[str, _in_rig("feeder or valve", lambda rig: rig.outputs_of("reward"))]
