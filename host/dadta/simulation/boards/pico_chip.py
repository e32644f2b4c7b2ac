"""An RP2040 in the rp2040py emulator, with the Pico image in flash and a USB host attached."""

import random
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath

from littlefs import LittleFS, UserContext
from rp2040py.boards import BOARDS, BoardSpec, resolve_layout
from rp2040py.device.base_device import BaseDevice, ResetCause
from rp2040py.execute_batch import execute_batch
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals.peripheral import BasePeripheral
from rp2040py.peripherals.usb import SIE_RESUME, SIE_STATUS, SIE_SUSPENDED, SOF_RD
from rp2040py.rp2040 import RP2040

from dadta.simulation.boards.base import HOST_BUFFER_BYTES
from dadta.simulation.boards.pico_image import find_image

_ROSC = 0x40060
_ROSC_RANDOMBIT = 0x1C
_USB_PACKET_US = 60  # a full-speed bus carries at most 19 packets a millisecond
_USB_FRAME_US, _USB_FRAMES = 1000, 2048
_USB_SUSPEND_US = 3000  # with no frame, until the chip knows


class _RingOscillator(BasePeripheral):
    """The source of `os.urandom`, which the emulator lacks."""

    def __init__(self, mcu: RP2040, rng: random.Random) -> None:
        super().__init__(mcu, "ROSC_BASE")
        self._rng = rng

    def read_uint32(self, offset: int) -> int:
        if offset == _ROSC_RANDOMBIT:
            return self._rng.getrandbits(1)
        return super().read_uint32(offset)


class PicoChip:
    """An emulated RP2040 that runs MicroPython's own image."""

    def __init__(self, files: Mapping[str, bytes], rng: random.Random) -> None:
        """`files` are put in its file system. Nothing runs until `run` is called."""
        self._device = BaseDevice(board=BoardSpec(extras=BOARDS["pico"].extras, image=find_image()))
        self.mcu = self._device.mcu
        self.mcu.peripherals[_ROSC] = _RingOscillator(self.mcu, rng)
        self._write_files(files)
        self.mcu.core.pc = FLASH_START_ADDRESS
        self.on_reset: Callable[[], None] = lambda: None
        self.mcu.watchdog.on_watchdog_trigger = lambda: self._reset_soon(ResetCause.WATCHDOG)
        self._reset_due: ResetCause | None = None
        self._simulator = self._device.simulator
        self._stop_alarm = self.mcu.clock.create_alarm(self.pause)

        self.to_board = bytearray()
        self.to_host = bytearray()
        self.connected = False
        self._out_waiting: tuple[int, int] | None = None
        self._in_waiting: int | None = None
        self._asleep_since_us: float | None = None
        self._attach_usb()
        self._model_usb_frames()

    def _write_files(self, files: Mapping[str, bytes]) -> None:
        layout = resolve_layout(BOARDS["pico"], "micropython")
        assert layout is not None
        size = layout.fs_blocksize * layout.fs_blockcount
        context = UserContext(buffsize=size)
        disk = LittleFS(
            context=context,
            block_size=layout.fs_blocksize,
            block_count=layout.fs_blockcount,
            prog_size=256,
        )
        for name, content in files.items():
            if "/" in name:
                disk.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
            with disk.open(name, "wb") as file:
                file.write(content)
        disk.unmount()
        self.mcu.flash[layout.fs_start : layout.fs_start + size] = bytes(context.buffer)

    def _attach_usb(self) -> None:
        """Unlike the emulator's own host, send no empty packet, and take none without room."""
        usb, cdc = self.mcu.usb_ctrl, self._device.cdc
        usb.write_delay_microseconds = _USB_PACKET_US
        answer_control_read = usb.on_endpoint_read
        assert answer_control_read is not None

        def on_read(endpoint: int, size: int) -> None:
            if endpoint:
                self._out_waiting = endpoint, size
                self._deliver()
            else:
                answer_control_read(endpoint, size)

        def on_buffer_done(endpoint: int, out: bool) -> None:
            if out or not endpoint:
                self._finish_transfer(endpoint, out)
            else:
                self._in_waiting = endpoint

        def on_data(data: bytes | bytearray) -> None:
            self.to_host += data
            self._take_packet()
            self.pause()

        def on_connected() -> None:
            self.connected = True

        self._finish_transfer = usb._indicate_buffer_ready
        vars(usb)["_indicate_buffer_ready"] = on_buffer_done
        usb.on_endpoint_read = on_read
        cdc.on_serial_data = on_data
        cdc.on_device_connected = on_connected

    def _model_usb_frames(self) -> None:
        """The emulator lacks the number of the host's last frame, and cannot clear a suspend."""
        usb = self.mcu.usb_ctrl
        read, write = usb.read_uint32, usb.write_uint32

        def read_uint32(offset: int) -> int:
            if offset != SOF_RD:
                return read(offset)
            return int((self._asleep_since_us or self.now_us) / _USB_FRAME_US) % _USB_FRAMES

        def write_uint32(offset: int, value: int) -> None:
            if offset == SIE_STATUS:
                usb._sie_status &= ~(usb.raw_write_value & SIE_SUSPENDED)
            write(offset, value)

        vars(usb).update(read_uint32=read_uint32, write_uint32=write_uint32)

    def suspend_usb(self, length_us: float) -> None:
        """As when the host sleeps, or the cable leaves a board that has its own supply."""

        def signal(bit: int) -> None:
            self.mcu.usb_ctrl._sie_status |= bit
            self.mcu.usb_ctrl._sie_status_updated()

        def wake() -> None:
            self._asleep_since_us = None
            signal(SIE_RESUME)

        self._asleep_since_us = self.now_us
        self.at(self.now_us + _USB_SUSPEND_US, lambda: signal(SIE_SUSPENDED))
        self.at(self.now_us + length_us, wake)

    def _take_packet(self) -> None:
        if self._asleep_since_us:
            return
        if self._in_waiting is not None and len(self.to_host) < HOST_BUFFER_BYTES:
            endpoint, self._in_waiting = self._in_waiting, None
            self._finish_transfer(endpoint, False)

    def _deliver(self) -> None:
        if self._out_waiting and self.to_board and not self._asleep_since_us:
            endpoint, size = self._out_waiting
            self._out_waiting = None
            packet = bytes(self.to_board[:size])
            del self.to_board[:size]
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, packet, _USB_PACKET_US)

    @property
    def now_us(self) -> float:
        return float(self.mcu.clock.nanos / 1000)

    def at(self, time_us: float, action: Callable[[], None]) -> None:
        self.mcu.clock.create_alarm(action).schedule(max(0, (time_us - self.now_us) * 1000))

    def pause(self) -> None:
        """Make `run` return after this instruction."""
        self._simulator.stopped = True

    def cycle_power(self) -> None:
        self._reset_soon(ResetCause.POWER_ON)

    def _reset_soon(self, cause: ResetCause) -> None:
        self._reset_due = cause
        self.pause()

    def run(self, until_us: float) -> None:
        """Run until a time, or until a packet reaches the host."""
        self._reset_if_due()
        self._deliver()
        self._take_packet()
        self._stop_alarm.schedule(max(1, (until_us - self.now_us) * 1000))
        self._simulator.stopped = False
        while not self._simulator.stopped:
            execute_batch(self._simulator, 1)
        self._reset_if_due()

    def _reset_if_due(self) -> None:
        if self._reset_due:
            cause, self._reset_due = self._reset_due, None
            self._device.hard_reset(cause=cause)
            self.connected = False
            self._out_waiting = self._in_waiting = None
            self.on_reset()
