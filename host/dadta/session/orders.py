"""Every order that a running session takes, from a terminal, a page or a program."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from dadta.errors import DadtaError

HELP = "r (a reward), set KEY=VALUE, note TEXT, answer OPTION, pause, go or stop"


@dataclass(frozen=True)
class Stop:
    """End the session now, with every output safe."""


@dataclass(frozen=True)
class Pause:
    """Plan no more trials until `Go`."""


@dataclass(frozen=True)
class Go:
    """End a pause."""


@dataclass(frozen=True)
class Reward:
    """Give one reward by hand. It counts toward the ceiling, and toward no trial."""

    output: str | None = None  # by default, the rig's first feeder or valve


@dataclass(frozen=True)
class Change:
    """Change some settings, from the next trial that is not yet planned."""

    settings: Mapping[str, object]


@dataclass(frozen=True)
class Note:
    """Put some words in the record."""

    text: str


@dataclass(frozen=True)
class Answer:
    """Pick an option on a page. It is dropped unless that trial is still asking."""

    trial: int  # its id
    option: int  # from 0
    by_participant: bool = False  # who may not answer a question that is for the operator


@dataclass(frozen=True)
class Reply:
    """Answer the question that is being asked, by typing one of its options."""

    text: str


@dataclass(frozen=True)
class ScreenPresence:
    """Say whether the participant's screen is open. No trial is planned without it."""

    present: bool
    briefly: bool = False  # it is only late: its trials are marked, but the session does not pause


@dataclass(frozen=True)
class Touch:
    """A finger has come down on a port of the monitor's page, or has left it."""

    panel: str
    down: bool
    id: int  # the same for a press and its release, and for no other touch
    shown_us: int  # when the state began whose display the page was showing


Order = Stop | Pause | Go | Reward | Change | Note | Answer | Reply | ScreenPresence | Touch

_TOUCH = TypeAdapter(Touch)
_SINGLE_WORDS: dict[str, Order] = {"stop": Stop(), "pause": Pause(), "go": Go()}


def touch_from(message: object) -> Touch:
    """The touch that the monitor's page has sent, checked."""
    try:
        return _TOUCH.validate_python(message)
    except ValidationError:
        raise DadtaError(
            "A touch needs its panel, down, id and shown_us. Reload the page."
        ) from None


def _typed_settings(text: str) -> dict[str, str]:
    """A value runs to the next KEY=, so that it may hold spaces. It may also be in quotes."""
    if not re.match(r"\w+\s*=", text):
        raise DadtaError(f"set has {text!r}. Write KEY=VALUE.")
    pairs = re.findall(r"""(\w+)\s*=(\s*"[^"]*"|\s*'[^']*'|.*?)(?:\s+(?=[^\W\d]\w*\s*=)|$)""", text)
    return {key: re.sub(r"""^(["'])(.*)\1$""", r"\2", value.strip()) for key, value in pairs}


def parse_order(line: str) -> Order | None:
    """The order that a typed line gives, or None if the line is blank."""
    if not line.strip():
        return None
    word, rest = [*line.split(maxsplit=1), ""][:2]
    word, rest = word.lower(), rest.strip()
    if word in _SINGLE_WORDS:
        return _SINGLE_WORDS[word]
    if word in ("r", "reward"):
        return Reward(rest or None)
    if word == "set" and rest:
        return Change(_typed_settings(rest))
    if word == "note" and rest:
        return Note(rest)
    if word == "answer" and rest:
        return Reply(rest)
    raise DadtaError(f"{line.strip()[:40]!r} is not an order. Type {HELP}, and then Enter.")
