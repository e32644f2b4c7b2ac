"""Arranges MicroPython's memory for speed. Import this before the firmware."""

import sys

_ROOM_BYTES = 8192
_ARRAYS = ("_state", "memory")

# An allocation searches the heap from its start, and takes a millisecond to pass all the firmware.
# This keeps a place for the main loop's short-lived objects in front of it.
_room = [bytearray(_ROOM_BYTES)]


def free_room() -> None:
    """Call this once all that lasts has been allocated."""
    _room[0] = bytearray()


def spread_names(module: str) -> None:
    """Give a module's names a roomy table, in which its arrays have the first choice of place.

    MicroPython fills a table before it grows it, and each place that it tries takes over 1 us.
    """
    names: dict[str | int, object] = sys.modules[module].__dict__  # type: ignore[assignment]
    kept = list(names.items())
    for filler in range(len(kept)):
        names[filler] = None
    for name in list(names):
        del names[name]
    names.update([item for item in kept if item[0] in _ARRAYS] + kept)
