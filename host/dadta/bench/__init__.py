"""Proving a rig: the pytest fixtures, timing, the faulty line and long runs."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dadta.simulation.participant import Participant

__all__ = ["Participant"]


def __getattr__(name: str) -> object:
    """Import at first use, since pytest loads this package wherever dadta is installed."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from dadta.simulation.participant import Participant

    return Participant
