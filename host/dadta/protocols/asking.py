"""A trial that asks the participant to choose: on the screen, on the panel, or by one switch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from dadta.board.table import END, State, Table, Transition, after, on_decision, on_press
from dadta.protocols.protocol import Needs, Progress, Protocol, Trial
from dadta.protocols.screen import Screen
from dadta.protocols.values import InputName, Seconds, ms
from dadta.record.flags import NO_FLAGS, Flags

_NUMBERED_PANELS = 10
_SHOWN_MS = 600  # the choice, once made


def option_code(place: int) -> str:
    """The decision that the host sends the board, for a choice made on the screen."""
    return f"option {place + 1}"


class Asking(Protocol):
    """The base of a protocol that asks questions. Its `plan` returns `self.ask` or `self.rate`.

    The participant answers on the screen, on the panel, or by one switch.

    Args:
        minutes: The session's time limit.
        switch: The input that picks the lit option; by default, the rig's `switch`.
        scan_s: For how long each option is lit.

    Example:
        >>> import dadta
        >>> from dadta.protocols import Asking, Screen
        >>> class Drink(Asking):
        ...     def plan(self, progress):
        ...         screen = Screen("What would you like?", options=["Tea", "Water"])
        ...         return None if progress.number else self.ask(progress, screen)
        >>> record = dadta.run(Drink, "virtual", speed="max", quiet=True)
        >>> record.trials().answer[0] in ("Tea", "Water")
        True
    """

    adaptive = True
    needs: ClassVar[Needs] = ("screen",)

    switch: InputName | None = Field(
        None,
        title="Switch input",
        description="The input that picks the lit option, if it is not the one named switch.",
    )
    scan_s: Seconds = Field(
        2,
        ge=0.2,
        title="Time each option is lit",
        description="How long the participant has to press the switch for an option.",
    )

    def _answering_s(self, options: int) -> float:
        """How long a question should take, if one switch picks the middle option halfway."""
        return self.scan_s * (1 + options / 2) + _SHOWN_MS / 1000

    def ask(
        self,
        progress: Progress,
        screen: Screen,
        flags: Flags = NO_FLAGS,
        values: Sequence[str] | None = None,
    ) -> Trial:
        """A trial that offers the screen's options.

        Args:
            progress: As `plan` was given it.
            screen: The question, with its `options`.
            flags: dadta's own marks, as `Flags`.
            values: The result's `answer` for each option. By default, the option's text.
        """
        values, rig = values or screen.options, progress.rig
        codes = [option_code(place) for place in range(len(values))]
        panels = list(rig.panels)[: len(values)]
        if not len(panels) == len(values) <= _NUMBERED_PANELS:
            panels = []
        switch = [name for name in [self.switch or "switch"] if name in rig.inputs]
        inputs = panels if screen.private else [*panels, *switch]
        ways: list[Transition] = [on_decision(*codes, to="chosen")]
        ways += [on_press(*inputs, to="chosen")] if inputs else []
        display = {panel: number for number, panel in enumerate(panels, 1)}
        names = [f"scan {place + 1}" for place in range(len(values))]
        first = replace(screen, asks=True, say="" if screen.private else screen.heading)
        # The first state lights nothing, so that a press meant for the last question picks nothing.
        reading = [ways[0], *([on_press(*panels, to="chosen")] if panels else [])]
        scanning = [] if screen.private else [after(ms(self.scan_s), to=names[0])]
        states, screens = [State("read", reading + scanning, display)], {"read": first}
        for place, name in enumerate([] if screen.private else names):
            onward = after(ms(self.scan_s), to=names[(place + 1) % len(names)])
            states.append(State(name, [*ways, onward], display))
            screens[name] = replace(first, lit=place, say="")
        states.append(State("chosen", [after(_SHOWN_MS, to=END)], outcome="answered"))
        screens["chosen"] = replace(first, asks=False, say="")
        answers = {
            key: value
            for keys in (codes, panels, names)
            for key, value in zip(keys, values, strict=False)
        }
        return Trial(
            Table(states),
            timed_from="read",
            flags=flags,
            screens=screens,
            answers=answers,
        )

    def rate(
        self,
        progress: Progress,
        heading: str,
        ends: tuple[str, str],
        points: int,
        flags: Flags = NO_FLAGS,
    ) -> Trial:
        """A trial that asks for a rating on a scale.

        Args:
            progress: As `plan` was given it.
            heading: The question.
            ends: What the lowest and the highest rating mean, such as ("hard", "easy").
            points: The highest rating. The lowest is 1.
            flags: dadta's own marks, as `Flags`.
        """
        options = [str(point) for point in range(1, points + 1)]
        text = f"1 is {ends[0]}, and {points} is {ends[1]}."
        return self.ask(progress, Screen(heading, text, options=options), flags)
