"""What the participant sees and hears during a state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dadta.plain import PlainFields


@dataclass(frozen=True)
class Screen(PlainFields):
    """What the participant sees and hears during one state.

    Args:
        heading: The large text.
        text: The small text under it.
        say: Words that are spoken as the state begins.
        prompt: A mental task's picture, from `task_prompt`; or {"kind": "text", "text": "7 x 8"}.
        options: Choices to show.
        lit: The place of the option that is lit, from 0.
        asks: Whether an option can be chosen. `Asking.ask` sets this.
        cards: For each option, its `facts` as a list of texts and its `curves` as lists of numbers.
        private: Only the operator sees the options, and the participant is asked to wait.
        feedback: Show the map and the ball.
        delayed: Sham feedback: they show the signal of a while ago.
        game: The runner's `move` ("jump" or "duck") and its `phase`.
        score: A score to show.
        confidence_in: Show how probable the decoder found these classes together.
        shows_reason: Show why there was no decision.

    Example:
        >>> from dadta.protocols import Screen
        >>> screen = Screen("Sing", "Silently, in your head.", say="Sing", feedback=True)
    """

    heading: str = ""
    text: str = ""
    say: str = ""
    prompt: Mapping[str, Any] | None = None
    options: Sequence[str] = ()
    lit: int | None = None
    asks: bool = False
    cards: Sequence[Mapping[str, Any]] = ()
    private: bool = False
    feedback: bool = False
    delayed: bool = False
    game: Mapping[str, str] | None = None
    score: str = ""
    confidence_in: Sequence[str] = ()
    shows_reason: bool = False
