"""The ring of events that the host does not yet have on disk.

Interrupts write events and the head; the main loop writes the tail. Nothing is overwritten:
`interrupts` halts the session while there is still room to say so.
"""

from array import array

import micropython
from micropython import const

CAPACITY = const(4096)  # a power of two
_RESERVE = const(256)  # more than one interrupt and the halt after it can log
_MASK = const(0x3FFFFFFF)

_HEAD = const(0)  # sequence number of the next event
_TAIL = const(1)  # of the oldest event kept
_LAST_US = const(2)
_WRAPS = const(3)
_RING = const(4)  # three words an event, laid out as wire.EVENT_LAYOUT
_state = array("I", bytearray(4 * (_RING + 3 * CAPACITY)))


@micropython.viper
def log(kind: int, index: int, value: int, now: int) -> object:
    state = ptr32(_state)
    at = _RING + 3 * (state[_HEAD] & (CAPACITY - 1))
    wraps = state[_WRAPS]
    if now < state[_LAST_US]:
        wraps += 1
    state[at] = now
    state[at + 1] = kind | index << 8 | wraps << 16
    state[at + 2] = value
    state[_HEAD] = (state[_HEAD] + 1) & _MASK
    return None


@micropython.viper
def log_lines(kind: int, lines: int, levels: int, value: int, now: int) -> object:
    """Log an event for each bit of `lines`: `kind`, plus one where `levels` has the bit too."""
    state = ptr32(_state)
    wraps = state[_WRAPS]
    if now < state[_LAST_US]:
        wraps += 1
    head = state[_HEAD]
    index = 0
    while lines:
        if not lines & 15:
            lines >>= 4
            index += 4
            continue
        if lines & 1:
            at = _RING + 3 * (head & (CAPACITY - 1))
            state[at] = now
            state[at + 1] = (kind + (levels >> index & 1)) | index << 8 | wraps << 16
            state[at + 2] = value
            head = (head + 1) & _MASK
        lines >>= 1
        index += 1
    state[_HEAD] = head
    return None


@micropython.viper
def upkeep(now: int) -> bool:
    """Count wraps of the microsecond clock, after each interrupt. True if the ring is crowded."""
    state = ptr32(_state)
    if now < state[_LAST_US]:
        state[_WRAPS] = (state[_WRAPS] + 1) & 0x3FFF
    state[_LAST_US] = now
    return (state[_HEAD] - state[_TAIL]) & _MASK > CAPACITY - _RESERVE


def head() -> int:
    return _state[_HEAD]


def tail() -> int:
    return _state[_TAIL]


def crowded() -> bool:
    return (head() - tail()) & _MASK > CAPACITY - _RESERVE


def forget_before(sequence: int) -> None:
    _state[_TAIL] = sequence


@micropython.viper
def copy(first: int, count: int, target: object) -> object:
    """Copy `count` events from `first` on, into bytes that begin on a word's boundary."""
    state = ptr32(_state)
    out = ptr32(target)  # type: ignore[arg-type]  # viper has no name for a buffer
    for number in range(count):
        at = _RING + 3 * ((first + number) & (CAPACITY - 1))
        to = 3 * number
        out[to] = state[at]
        out[to + 1] = state[at + 1]
        out[to + 2] = state[at + 2]
    return None


def last_time() -> "tuple[int, int]":
    """Wraps and microseconds at the last interrupt, read so that they belong together."""
    while True:
        wraps = _state[_WRAPS]
        micros = _state[_LAST_US]
        if wraps == _state[_WRAPS]:
            return wraps, micros
