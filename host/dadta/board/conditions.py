"""Transitions that wait for something to be so: an input's level, a timer, a wheel, a voltage.

The board looks at these once a millisecond, for as long as their state lasts.
"""

from dadta.board.table import Guard, Transition
from dadta.errors import DadtaError


def if_pressed(
    *inputs: str, to: str, for_ms: int = 0, when: Guard = (), unless: Guard = ()
) -> Transition:
    """A transition that is taken while any of some inputs is down, even if it already was.

    Args:
        inputs: Their names in the rig.
        to: The next state, or `END`.
        for_ms: It must stay down for this long within the state.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import if_pressed
        >>> if_pressed("magazine", for_ms=500, to="cue").trigger
        'held'
    """
    return Transition("held", to, inputs, when=when, unless=unless, for_ms=for_ms)


def if_released(
    *inputs: str, to: str, for_ms: int = 0, when: Guard = (), unless: Guard = ()
) -> Transition:
    """A transition that is taken while all of some inputs are up, even if they already were.

    Args:
        inputs: Their names in the rig.
        to: The next state, or `END`.
        for_ms: They must stay up for this long within the state.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import END, if_released
        >>> if_released("left", "right", for_ms=200, to=END).trigger
        'free'
    """
    return Transition("free", to, inputs, when=when, unless=unless, for_ms=for_ms)


def on_timer(*timers: str, to: str, when: Guard = (), unless: Guard = ()) -> Transition:
    """A transition that is taken when any of some timers ends.

    An end is never missed: it waits for a state with such a transition, which uses it up.

    Args:
        timers: Their names, as a state's `start` gave them.
        to: The next state, or `END`.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import on_timer
        >>> on_timer("deadline", to="too late").trigger
        'timer'
    """
    return Transition("timer", to, timers, when=when, unless=unless)


def _one_of(degrees: float | None, cm: float | None, per: str = "") -> tuple[float, str]:
    if degrees is not None and cm is None:
        return degrees, "degrees"
    if cm is not None and degrees is None:
        return cm, "cm"
    raise DadtaError(f"Give either degrees{per} or cm{per}.")


def on_turn(
    encoder: str,
    *,
    to: str,
    degrees: float | None = None,
    cm: float | None = None,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken once a wheel is so far from where it was as the state began.

    Args:
        encoder: Its name in the rig.
        to: The next state, or `END`.
        degrees: How far: forward if positive, and backward if negative.
        cm: Or the same along its rim, if the rig gives its diameter.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import on_turn
        >>> on_turn("wheel", degrees=-35, to="left").trigger
        'turn'
    """
    amount, unit = _one_of(degrees, cm)
    return Transition("turn", to, [encoder], when=when, unless=unless, amount=amount, unit=unit)


def if_faster(
    encoder: str,
    *,
    to: str,
    degrees_per_s: float | None = None,
    cm_per_s: float | None = None,
    for_ms: int = 0,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken while a wheel turns one way at some speed or more.

    Args:
        encoder: Its name in the rig.
        to: The next state, or `END`.
        degrees_per_s: The speed: forward if positive, and backward if negative.
        cm_per_s: Or the same along its rim, if the rig gives its diameter.
        for_ms: It must keep that up for this long within the state.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import if_faster
        >>> if_faster("wheel", cm_per_s=10, for_ms=2000, to="reward").trigger
        'faster'
    """
    amount, unit = _one_of(degrees_per_s, cm_per_s, "_per_s")
    return Transition(
        "faster", to, [encoder], when=when, unless=unless, for_ms=for_ms, amount=amount, unit=unit
    )


def if_slower(
    encoder: str,
    *,
    to: str,
    degrees_per_s: float | None = None,
    cm_per_s: float | None = None,
    for_ms: int = 0,
    when: Guard = (),
    unless: Guard = (),
) -> Transition:
    """A transition that is taken while a wheel turns at less than some speed, either way.

    Args:
        encoder: Its name in the rig.
        to: The next state, or `END`.
        degrees_per_s: The speed.
        cm_per_s: Or the same along its rim, if the rig gives its diameter.
        for_ms: It must stay that slow for this long within the state.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import if_slower
        >>> if_slower("wheel", degrees_per_s=5, for_ms=500, to="cue").trigger
        'slower'
    """
    amount, unit = _one_of(degrees_per_s, cm_per_s, "_per_s")
    return Transition(
        "slower", to, [encoder], when=when, unless=unless, for_ms=for_ms, amount=amount, unit=unit
    )


def if_above(
    analogue: str, level: float, *, to: str, for_ms: int = 0, when: Guard = (), unless: Guard = ()
) -> Transition:
    """A transition that is taken while an analogue input is at some level or above.

    Args:
        analogue: Its name in the rig.
        level: In its `unit`, by default volts.
        to: The next state, or `END`.
        for_ms: It must stay there for this long within the state.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import if_above
        >>> if_above("force", 1.5, for_ms=100, to="reward").trigger
        'above'
    """
    return Transition(
        "above", to, [analogue], when=when, unless=unless, for_ms=for_ms, amount=level
    )


def if_below(
    analogue: str, level: float, *, to: str, for_ms: int = 0, when: Guard = (), unless: Guard = ()
) -> Transition:
    """A transition that is taken while an analogue input is at some level or below.

    Args:
        analogue: Its name in the rig.
        level: In its `unit`, by default volts.
        to: The next state, or `END`.
        for_ms: It must stay there for this long within the state.
        when: As for `on_press`.
        unless: As for `on_press`.

    Example:
        >>> from dadta.protocols import if_below
        >>> if_below("force", 0.2, to="ready").trigger
        'below'
    """
    return Transition(
        "below", to, [analogue], when=when, unless=unless, for_ms=for_ms, amount=level
    )
