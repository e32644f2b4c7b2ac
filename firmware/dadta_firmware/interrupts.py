"""The two interrupt handlers, and the one way that a session halts.

Only these handlers change outputs or log events. The main loop asks for a change by leaving one
order in the mailbox, which the next tick carries out; so interrupts are never disabled.
"""

from array import array

import micropython
from micropython import const

from . import sensors, timers, trains
from .clock import advance
from .display import flicker, show
from .engine import count_down as count_down_state
from .engine import decide, interrupt, queue, watch_conditions
from .eventlog import log, upkeep
from .inputs import update, watch
from .levels import words as input_words
from .outputs import clear, commit, drive, end_tick, pulse_by_order
from .outputs import count_down as count_down_outputs
from .wire import (
    BY_FAULT,
    BY_OVERFLOW,
    BY_SILENCE,
    HALTED,
    IDLE,
    PAUSED,
    REFUSED,
    RUNNING,
    STARTED,
    TIMERS,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Hardware, ReleaseOutputs

    _release_outputs: ReleaseOutputs

# Orders, with their arguments
START = const(1)  # silence allowed (ms), whether there are extras, outputs to switch on
HALT = const(2)  # reason
QUEUE = const(3)  # where the table is, whether it has extras
DECIDE = const(4)  # trial, code, expiry
PULSE = const(5)  # outputs, length
REFUSE = const(6)  # reason, command

_ORDER = const(0)  # set last by the main loop, cleared by the tick
_FIRST = const(1)
_SECOND = const(2)
_THIRD = const(3)
_HEARD = const(4)  # set by the main loop, cleared by the tick
_MODE = const(5)
_SILENCE_MS = const(6)
_SILENCE_LEFT_MS = const(7)  # 0 unless running
_EXTRAS = const(8)  # the session has used a timer, a train, a sensor or a condition
_state = array("I", [0] * 9)

_LOCKED = const(4)  # in `input_words`

first_timers_ms = array("I", [0] * TIMERS)  # those that START starts

faults: "list[BaseException | None]" = [None]  # the last exception in an interrupt


def attach(hardware: "Hardware") -> None:
    global _release_outputs
    _release_outputs = hardware.release_outputs


def order(what: int, first: int = 0, second: int = 0, third: int = 0) -> None:
    """Leave an order for the next tick. The mailbox must not be `busy`."""
    _state[_FIRST] = first
    _state[_SECOND] = second
    _state[_THIRD] = third
    _state[_ORDER] = what


def busy() -> bool:
    return _state[_ORDER] != 0


def heard_host() -> None:
    _state[_HEARD] = 1


def mode() -> int:
    return _state[_MODE]


@micropython.native
def tick(now: int) -> None:
    """The 1 kHz interrupt. `now` is in microseconds, wrapped at 2**30."""
    try:
        _tick(now)
    except Exception as error:
        _fail(error, now)


@micropython.native
def edge(levels: int, now: int) -> None:
    """The interrupt for a change on any input. `levels` is electrical, a bit a line."""
    try:
        update(levels, now)
        if upkeep(now):
            _halt(BY_OVERFLOW, now)
    except Exception as error:
        _fail(error, now)


@micropython.viper
def _tick(now: int) -> object:
    state = ptr32(_state)
    elapsed_ms = int(advance(now))
    ended = int(count_down_outputs(elapsed_ms))
    flicker()
    if state[_EXTRAS]:
        ended |= int(trains.advance(elapsed_ms, now))
        timers.count_down(elapsed_ms, now)
        sensors.sample(elapsed_ms, now)
    count_down_state(elapsed_ms, now)
    if ended:
        commit(now)
    if state[_ORDER]:
        _obey(now)
        update(-1, now)
    elif state[_EXTRAS] or ptr32(input_words)[_LOCKED]:
        update(-1, now)
    if state[_EXTRAS]:
        watch_conditions(now)
        trains.begin_waiting(now)
    if ended:
        end_tick()

    if state[_SILENCE_LEFT_MS]:
        if state[_HEARD]:
            state[_HEARD] = 0
            state[_SILENCE_LEFT_MS] = state[_SILENCE_MS]
        elif state[_SILENCE_LEFT_MS] > elapsed_ms:
            state[_SILENCE_LEFT_MS] -= elapsed_ms
        else:
            _halt(BY_SILENCE, now)
    if upkeep(now):
        _halt(BY_OVERFLOW, now)
    return None


@micropython.viper
def _obey(now: int) -> object:
    state = ptr32(_state)
    what = state[_ORDER]
    first = state[_FIRST]
    second = state[_SECOND]
    third = state[_THIRD]
    state[_ORDER] = 0
    if what == HALT:
        _halt(first, now)
    elif what == REFUSE:
        log(REFUSED, first, second, now)
    elif what == DECIDE:
        decide(first, second, third, now)
    elif what == START:
        state[_MODE] = int(RUNNING)
        state[_SILENCE_MS] = first
        state[_SILENCE_LEFT_MS] = first
        log(STARTED, 0, 0, now)
        watch(True)
        if second or third:
            _begin_extras(second, third, now)
    elif state[_MODE] != int(RUNNING):
        return None  # halted since the main loop checked; the halt is in the log
    elif what == QUEUE:
        state[_EXTRAS] |= second
        queue(first, now)
    elif what == PULSE:
        pulse_by_order(first, second, now)
    return None


def _begin_extras(has_extras: int, latched: int, now: int) -> None:
    _state[_EXTRAS] = has_extras
    drive(0, latched, 0, 0)
    commit(now)
    for timer in range(TIMERS):
        if first_timers_ms[timer]:
            timers.start(timer, first_timers_ms[timer], 0, now)
    sensors.begin(now)


def _halt(reason: int, now: int) -> None:
    if _state[_MODE] == IDLE:
        return
    _state[_MODE] = PAUSED if reason == BY_SILENCE else IDLE
    _state[_SILENCE_LEFT_MS] = 0
    _state[_EXTRAS] = 0
    watch(reason == BY_SILENCE)
    try:
        clear(now)
        show(0, 0, now)
        timers.clear()
    finally:
        interrupt(now)
        log(HALTED, reason, 0, now)


def _fail(error: BaseException, now: int) -> None:
    """Let go of the outputs first: that needs none of the code that may have raised."""
    _release_outputs()
    _state[_ORDER] = 0  # a tick that keeps raising must not block the link
    faults[0] = error
    try:
        _halt(BY_FAULT, now)
    except Exception as second:  # an escape would disable this interrupt for good
        faults[0] = faults[0] or second
