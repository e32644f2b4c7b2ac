"""Outputs, and the limits on them that no table or command can pass.

Only `drive` moves a wire, and it applies the reward ceiling. It does nothing that can wait: before
the interrupt ends, `account` must follow, to switch any PWM output, log the change and start the
longest on-time's count.
"""

from array import array

import micropython
from micropython import const

from .eventlog import log_lines
from .rewards import charge, join, log_changes
from .waves import switch
from .wire import ON_TIME_EXCEEDED, OUTPUT_OFF, REWARD_WITHHELD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Hardware, WriteOutputs

    _write: WriteOutputs

_LINES = const(14)
_ALL = const(0x3FFF)
_PWM = const(0x3000)

_REWARDS_LEFT = const(0)  # `rewards` takes from this too
_LATCHED = const(1)  # asked for until switched off
_HELD = const(2)  # until the state ends
_PULSING = const(3)
_BLOCKED = const(4)  # asked for but denied, until no longer asked for
_SAFE_HIGH = const(5)
_REWARDS = const(6)
_METERED = const(7)  # rewards that are charged by their time
_LIMITED = const(8)
_AT_LIMIT = const(9)  # on for as long as allowed or paid for; kept until `end_tick`
_LOGGED = const(10)  # on, as the log has it
_OVERDUE = const(11)  # cut off, and not yet logged as such
_WITHHELD = const(12)
_UNPAID = const(13)  # those of _AT_LIMIT that a ceiling has stopped
_BY_ORDER = const(14)  # 1 while a pulse from the host begins
_BY_HAND = const(15)  # such pulses that have not ended
_ON = const(16)
_CHANGED_US = const(17)
_JUST_OFF = const(18)  # since `_CHANGED_US`; to come on again at that same time is no rest
_PULSE_LEFT_MS = const(19)
_ON_LEFT_MS = const(_PULSE_LEFT_MS + _LINES)
_MAX_ON_MS = const(_ON_LEFT_MS + _LINES)
_state = array("I", [0] * (_MAX_ON_MS + _LINES))


def attach(hardware: "Hardware") -> None:
    global _write
    _write = hardware.write_outputs


def configure(
    safe_high: int, rewards: int, metered: int, rewards_left: int, max_on_ms: "tuple[int, ...]"
) -> None:
    """Take the rig's settings, while every output is off, and write the safe levels."""
    _state[_SAFE_HIGH] = safe_high
    _state[_REWARDS] = rewards
    _state[_METERED] = metered
    _state[_REWARDS_LEFT] = rewards_left
    _state[_BY_HAND] = 0
    _state[_LIMITED] = sum(1 << line for line in range(_LINES) if max_on_ms[line])
    for line in range(_LINES):
        _state[_MAX_ON_MS + line] = max_on_ms[line]
        _state[_PULSE_LEFT_MS + line] = 0
    _write(safe_high)


@micropython.viper
def pulse(lines: int, length_ms: int, rounding: int, now: int) -> object:
    """Time a pulse. It starts at the next `commit`, unless `drive` has just started it."""
    state = ptr32(_state)
    line = 0
    state[_PULSING] |= lines
    open_already = state[_LOGGED] & state[_ON] & state[_METERED]
    while lines:
        if lines & 1:
            left = length_ms + rounding
            if length_ms == state[_MAX_ON_MS + line]:
                left = length_ms  # rounding up would pass the limit
            if open_already >> line & 1:
                if not join(_state, line, state[_BY_ORDER], now):
                    left = state[_PULSE_LEFT_MS + line]
                elif state[_BY_HAND] >> line & 1:  # neither reward takes from the other
                    left = state[_PULSE_LEFT_MS + line] + length_ms
            state[_PULSE_LEFT_MS + line] = left
        lines >>= 1
        line += 1
    return None


@micropython.viper
def pulse_by_order(lines: int, length_ms: int, now: int) -> object:
    """Begin a pulse that the host has asked for."""
    state = ptr32(_state)
    state[_BY_ORDER] = 1
    state[_BY_HAND] |= lines
    pulse(lines, length_ms, 0, now)
    commit(now)
    state[_BY_ORDER] = 0
    return None


@micropython.viper
def cut(lines: int) -> object:
    """End some pulses now. `account` must follow."""
    state = ptr32(_state)
    state[_PULSING] ^= state[_PULSING] & lines
    for line in range(_LINES):
        if lines >> line & 1:
            state[_PULSE_LEFT_MS + line] = 0
    drive(state[_HELD], 0, 0, 0)
    return None


@micropython.viper
def clear(now: int) -> object:
    """Make every output safe."""
    state = ptr32(_state)
    state[_LATCHED] = 0
    state[_HELD] = 0
    state[_PULSING] = 0
    commit(now)
    return None


@micropython.viper
def count_down(elapsed_ms: int) -> bool:
    """End the pulses and on-times that are up. True if there is something to commit."""
    state = ptr32(_state)
    bits = state[_PULSING] | state[_ON] & state[_LIMITED]
    line = 0
    ended = 0
    exceeded = 0
    unpaid = 0
    while bits:
        if bits & 1:
            bit = 1 << line
            if state[_PULSING] & bit:
                if state[_PULSE_LEFT_MS + line] <= elapsed_ms:
                    ended |= bit
                    state[_PULSE_LEFT_MS + line] = 0
                    state[_BY_HAND] ^= state[_BY_HAND] & bit
                else:
                    state[_PULSE_LEFT_MS + line] -= elapsed_ms
            if state[_ON] & state[_LIMITED] & bit:
                if state[_ON_LEFT_MS + line] <= elapsed_ms:
                    exceeded |= bit
                else:
                    state[_ON_LEFT_MS + line] -= elapsed_ms
                if state[_METERED] & bit and not charge(_state, line, elapsed_ms):
                    unpaid |= bit
        bits >>= 1
        line += 1
    state[_PULSING] ^= ended
    state[_AT_LIMIT] = exceeded | unpaid
    state[_UNPAID] = unpaid
    return ended | exceeded | unpaid != 0


@micropython.viper
def end_tick() -> object:
    """Call this last in a tick in which `count_down` returned True."""
    ptr32(_state)[_AT_LIMIT] = 0
    return None


@micropython.viper
def commit(now: int) -> object:
    drive(ptr32(_state)[_HELD], 0, 0, 0)
    account(now)
    return None


@micropython.viper
def drive(held: int, latch: int, unlatch: int, pulsed: int) -> object:
    state = ptr32(_state)
    latched = (state[_LATCHED] | latch) & (unlatch ^ _ALL)
    pulsing = state[_PULSING] | pulsed
    wanted = latched | held | pulsing
    blocked = (state[_BLOCKED] | state[_AT_LIMIT]) & wanted
    on = wanted ^ blocked

    bits = on & (state[_ON] ^ _ALL) & state[_REWARDS]
    withheld = 0
    while bits:
        rest = bits & (bits - 1)
        if state[_REWARDS_LEFT]:
            state[_REWARDS_LEFT] -= 1
        else:
            withheld |= bits ^ rest
        bits = rest
    on ^= withheld
    if on != state[_ON]:
        _write(on ^ state[_SAFE_HIGH])

    state[_ON] = on
    state[_HELD] = held
    state[_LATCHED] = latched
    state[_PULSING] = pulsing
    state[_OVERDUE] |= blocked ^ blocked & state[_BLOCKED]
    state[_BLOCKED] = blocked | withheld
    state[_WITHHELD] |= withheld
    return None


@micropython.viper
def account(now: int) -> object:
    state = ptr32(_state)
    on = state[_ON]
    changed = on ^ state[_LOGGED]
    if changed:
        state[_LOGGED] = on
        if changed & _PWM:
            switch(on)
        just_off = state[_JUST_OFF] if now == state[_CHANGED_US] else 0
        state[_JUST_OFF] = just_off | changed & (on ^ _ALL)
        state[_CHANGED_US] = now
        bits = changed & on & state[_LIMITED] & (just_off ^ _ALL)
        line = 0
        while bits:
            if bits & 1:
                state[_ON_LEFT_MS + line] = state[_MAX_ON_MS + line]
            bits >>= 1
            line += 1
        metered = changed & state[_METERED]
        if metered:
            log_changes(_state, metered, on, state[_BY_ORDER], now)
        if changed != metered:
            log_lines(OUTPUT_OFF, changed ^ metered, on, 0, now)
    if state[_OVERDUE]:
        unpaid = state[_OVERDUE] & state[_UNPAID]
        state[_WITHHELD] |= unpaid
        log_lines(ON_TIME_EXCEEDED, state[_OVERDUE] ^ unpaid, 0, 0, now)
        state[_OVERDUE] = 0
    if state[_WITHHELD]:
        log_lines(REWARD_WITHHELD, state[_WITHHELD], 0, 0, now)
        state[_WITHHELD] = 0
    return None
