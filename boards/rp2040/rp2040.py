"""What the RP2040 boards share: the tick, the edge interrupt, USB and the watchdog.

State machine 0 watches the inputs and machine 1 makes the tick. Both raise the same processor
interrupt, so neither handler can run inside the other. (`machine.Timer` is not a hard interrupt
before MicroPython 1.26.)
"""

import gc
import os
import select
import sys
from array import array

import devices
import heap
import machine
import micropython
import rp2
from micropython import const
from programs import tick_program

from dadta_firmware.interrupts import edge, tick
from dadta_firmware.mainloop import Firmware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dadta_firmware.interface import Hardware

_TICK_PIN = const(22)  # high while the tick runs, for an oscilloscope
_EDGES_PER_TICK = const(16)  # a line that oscillates must leave time for the main loop
_USB_PACKET = const(64)
_USB_FRAME_US = const(1000)
_USB_AWAKE_US = const(2000)  # since the host's last frame; after 3 ms the bus is suspended
_USB_LONG_ASLEEP_US = const(1_000_000)  # keeps that time from wrapping

# Registers, from the RP2040 data sheet. Offsets are in words.
_PIO0 = const(0x50200000)
_FSTAT = const(1)
_RX0_EMPTY = const(1 << 8)
_RXF0 = const(8)
_IRQ_FORCE = const(13)
_IRQ0_INTE = const(75)
_SM0_INTERRUPT = const(1 << 8)
_TIMERAWL = const(0x40054028)
_SIO = const(0xD0000000)
_GPIO_OUT_SET = const(5)
_GPIO_OUT_CLR = const(6)
_WATCHDOG_CTRL_CLEAR = const(0x4005B000)
_WATCHDOG_ENABLE = const(1 << 30)
_WATCHDOG_SCRATCH4 = const(0x4005801C)
_WATCHDOG_TIMED_OUT = 0x6AB73121  # the SDK leaves this there, unless it restarts on purpose
_USB_SOF_RD = const(0x50110048)
_USB_FRAME_MASK = const(0x7FF)
_MASK = const(0x3FFFFFFF)

_BUSY_MODULES = (
    "clock", "display", "engine", "eventlog", "inputs", "interrupts", "outputs", "rewards",
    "wire",
)  # fmt: skip
_ZEROS = bytes(_USB_PACKET)
_edges_left = array("I", [_EDGES_PER_TICK])

_FRAME = const(0)  # the host's last, as of the last look
_FRAME_AT_US = const(1)
_LOOKED_AT_US = const(2)
_bus = array("I", [0, 0, 0])


@micropython.viper
def _on_change(_machine: object) -> object:
    """Take one scan only, so that a waiting tick gets its turn."""
    pio = ptr32(_PIO0)
    if not pio[_FSTAT] & _RX0_EMPTY:
        edge(pio[_RXF0], ptr32(_TIMERAWL)[0] & _MASK)
        left = ptr32(_edges_left)
        left[0] -= 1
        if not left[0]:
            pio[_IRQ0_INTE] ^= _SM0_INTERRUPT
        if not pio[_FSTAT] & _RX0_EMPTY:
            pio[_IRQ_FORCE] = 1
    return None


@micropython.viper
def _on_tick(_machine: object) -> object:
    sio = ptr32(_SIO)
    sio[_GPIO_OUT_SET] = 1 << _TICK_PIN
    tick(ptr32(_TIMERAWL)[0] & _MASK)
    left = ptr32(_edges_left)
    if not left[0]:
        ptr32(_PIO0)[_IRQ0_INTE] |= _SM0_INTERRUPT
    left[0] = _EDGES_PER_TICK
    sio[_GPIO_OUT_CLR] = 1 << _TICK_PIN
    return None


@micropython.viper
def _bus_is_awake() -> bool:
    """The host numbers a frame each millisecond, so the numbers tell when its last one came."""
    bus = ptr32(_bus)
    now = ptr32(_TIMERAWL)[0] & _MASK
    frame = ptr32(_USB_SOF_RD)[0] & _USB_FRAME_MASK
    age = (now - bus[_FRAME_AT_US]) & _MASK
    if frame != bus[_FRAME]:
        age -= _USB_FRAME_US * ((frame - bus[_FRAME]) & _USB_FRAME_MASK)
        since_look = (now - bus[_LOOKED_AT_US]) & _MASK
        if age > since_look:
            age = since_look
        if age < 0:
            age = 0
    if age > _USB_LONG_ASLEEP_US:
        age = _USB_LONG_ASLEEP_US
    bus[_FRAME] = frame
    bus[_FRAME_AT_US] = (now - age) & _MASK
    bus[_LOOKED_AT_US] = now
    return age < _USB_AWAKE_US


class Rp2040:
    """The part of the firmware's hardware interface that every design shares."""

    def __init__(self) -> None:
        if machine.freq() != devices.SYSTEM_HZ:
            machine.freq(devices.SYSTEM_HZ)
        self.write_pwm = devices.write_pwm
        self.pwm_setting = devices.pwm_setting
        self.read_encoder = devices.read_encoder
        self.read_analogue = devices.read_analogue
        self.start_sensors = devices.Sensors().start
        self._timed_out = machine.mem32[_WATCHDOG_SCRATCH4] == _WATCHDOG_TIMED_OUT
        self._watchdog: machine.WDT | None = None
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._read_into = sys.stdin.buffer.readinto
        self._send: Callable[..., int] = sys.stdout.buffer.write  # it takes a start and a length
        self._byte = bytearray(1)
        self._packet = memoryview(bytearray(_USB_PACKET))

    @micropython.viper
    def micros(self) -> int:
        return ptr32(_TIMERAWL)[0] & _MASK

    def boot_id(self) -> int:
        return int.from_bytes(os.urandom(4), "little") & _MASK

    def reset_cause(self) -> str:
        """`machine.reset` and the boot loader restart the chip through its watchdog too."""
        if machine.reset_cause() != machine.WDT_RESET:
            return "power"
        return "watchdog" if self._timed_out else "restart"

    @micropython.native
    def read(self, buffer: bytearray) -> int:
        """A longer read would block until it was filled, so this goes a byte at a time."""
        count = 0
        ready = self._readable.ipoll
        read_into = self._read_into
        byte = self._byte
        size = len(buffer)
        while count < size:
            for _ in ready(0):
                read_into(byte)
                buffer[count] = byte[0]
                count += 1
                break
            else:
                break
        return count

    @micropython.native
    def write(self, data: memoryview) -> int:
        """Write whole USB packets, padded with zeros after a frame's end.

        "Writable" promises room for one byte, and a write without room blocks for half a second.
        While the FIFO only ever gains and loses whole packets, room for a byte is room for one.
        A suspended bus is always "writable", and there a write without room may never return.
        """
        count = 0
        ready = self._writable.ipoll
        send = self._send
        size = len(data)
        while count < size and _bus_is_awake():
            for _ in ready(0):
                if size - count >= _USB_PACKET:
                    send(data, count, _USB_PACKET)
                    count += _USB_PACKET
                else:
                    self._packet[:] = _ZEROS
                    self._packet[: size - count] = data[count:]
                    send(self._packet)
                    count = size
                break
            else:
                break
        return count

    def start_watchdog(self, timeout_ms: int) -> None:
        self._watchdog = machine.WDT(timeout=timeout_ms)

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def free_heap(self) -> int:
        gc.collect()
        return gc.mem_free()


def run(hardware: "Hardware", scanner: rp2.StateMachine) -> None:
    """Run the firmware until the host asks for the REPL. `scanner` is state machine 0."""
    micropython.alloc_emergency_exception_buf(200)
    firmware = Firmware(hardware)
    for module in _BUSY_MODULES:
        heap.spread_names("dadta_firmware." + module)
    machine.Pin(_TICK_PIN, machine.Pin.OUT, value=0)
    ticker = rp2.StateMachine(1, tick_program, freq=2000)
    scanner.irq(_on_change, hard=True)
    ticker.irq(_on_tick, hard=True)
    heap.free_room()
    micropython.kbd_intr(-1)  # 0x03 is data; main.py has said so too, before its imports
    try:
        scanner.active(1)
        ticker.active(1)
        firmware.run()
        machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE  # machine.WDT cannot do this
    finally:
        hardware.release_outputs()
        scanner.active(0)
        ticker.active(0)
        micropython.kbd_intr(3)
