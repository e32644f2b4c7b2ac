"""Debounced inputs. The first edge counts at once; then that input is locked out for a while."""

import micropython
from micropython import const

from .engine import follow, react
from .eventlog import log_lines
from .levels import words as _state
from .wire import RELEASED

_MASK = const(0x3FFFFFFF)
_HALF = const(0x20000000)
_LINES = const(24)

# As in `levels`
_DOWN = const(0)
_ACTIVE_LOW = const(1)
_MOVED = const(2)
_MOVED_US = const(3)
_LOCKED = const(4)

_RAW = const(5)  # electrical levels, as last scanned
_USED = const(6)  # lines being watched: none between sessions
_WIRED = const(7)  # the others follow an analogue input
_RIG = const(8)  # lines to watch when a session starts
_DEBOUNCE_US = const(9)
_UNTIL_US = const(_DEBOUNCE_US + _LINES)
assert len(_state) == _UNTIL_US + _LINES


def configure(used: int, active_low: int, debounce_us: "tuple[int, ...]", unwired: int) -> None:
    """Take the rig's settings. They apply from `watch(True)`."""
    _state[_USED] = 0
    _state[_RIG] = used
    _state[_WIRED] = _MASK ^ unwired
    _state[_ACTIVE_LOW] = active_low & ~unwired
    for line in range(_LINES):
        _state[_DEBOUNCE_US + line] = debounce_us[line]


@micropython.viper
def watch(on: bool) -> object:
    """Start or stop logging. An input that is down at the start is logged as pressed."""
    state = ptr32(_state)
    if on:
        state[_USED] = state[_RIG]
    else:
        state[_USED] = 0
        state[_DOWN] = 0
        state[_LOCKED] = 0
    return None


@micropython.viper
def update(raw: int, now: int) -> object:
    """Act on new levels; or, with `raw` of -1, on thresholds and lock-outs that have ended."""
    state = ptr32(_state)
    bits = state[_LOCKED]
    settled = 0
    if raw < 0:
        raw = state[_RAW]
        settled = 1
    state[_RAW] = raw
    down = raw & state[_WIRED] ^ state[_ACTIVE_LOW]
    changed = (down ^ state[_DOWN]) & state[_USED]
    if not settled:
        bits &= changed  # only these lock-outs matter now; the tick clears the others
    line = 0
    while bits:
        if bits & 1 and (now - state[_UNTIL_US + line]) & _MASK < _HALF:
            state[_LOCKED] ^= 1 << line
        bits >>= 1
        line += 1
    changed ^= changed & state[_LOCKED]
    if not changed:
        return None

    state[_DOWN] ^= changed
    cause = int(react(changed & down, changed ^ (changed & down), 0))
    log_lines(RELEASED, changed, down, settled, now)
    if cause:
        follow(cause, now)
    state[_MOVED] |= changed
    state[_MOVED_US] = now

    bits = changed
    line = 0
    while bits:
        if bits & 1 and state[_DEBOUNCE_US + line]:
            state[_UNTIL_US + line] = (now + state[_DEBOUNCE_US + line]) & _MASK
            state[_LOCKED] |= 1 << line
        bits >>= 1
        line += 1
    return None
