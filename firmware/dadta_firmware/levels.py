"""The inputs' levels. `inputs` keeps them, and the tick, conditions and thresholds use them."""

from array import array

import micropython
from micropython import const

# The first words of `words`. The rest are known only to `inputs`.
_DOWN = const(0)  # debounced
_ACTIVE_LOW = const(1)  # for a line with no wire, whether its threshold is passed
_MOVED = const(2)  # since `take_moved`
_MOVED_US = const(3)  # when the last of them did
_LOCKED = const(4)  # by their debounce
words = array("I", [0] * 57)


@micropython.viper
def down() -> int:
    return ptr32(words)[_DOWN]


@micropython.viper
def take_moved() -> int:
    """The inputs that have changed since the last call."""
    state = ptr32(words)
    moved = state[_MOVED]
    state[_MOVED] = 0
    return moved


@micropython.viper
def moved_us() -> int:
    return ptr32(words)[_MOVED_US]


@micropython.viper
def set_unwired(lines: int, pressed: int) -> object:
    """Press some of the lines that have no wire, and release the rest. The tick acts on it."""
    state = ptr32(words)
    state[_ACTIVE_LOW] = (state[_ACTIVE_LOW] | lines) ^ lines | pressed
    return None
