"""All that passes between a station's process and the one that started it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dadta.lab.summary import Summary
from dadta.session.orders import Order

Send = Callable[[str, Any], None]  # a topic, and its new value


@dataclass(frozen=True)
class SetInput:
    """Press or release an input of a simulated board."""

    name: str
    down: bool


ToStation = Order | SetInput


@dataclass(frozen=True)
class Printed:
    """A line for a terminal."""

    text: str


@dataclass(frozen=True)
class Update:
    """A new value of something that the pages show."""

    topic: str
    value: Any


@dataclass(frozen=True)
class Finished:
    """The last message of a run that ended in order. Only a session has a summary."""

    summary: Summary | None


@dataclass(frozen=True)
class Failed:
    """The last message of a run that could not start, or could not go on."""

    error: str


Ending = Finished | Failed
FromStation = Printed | Update | Ending
