"""The firmware's hardware interface, with variables in place of pins."""

import gc
from array import array

_MASK = 0x3FFFFFFF
_WRITES_PER_INTERRUPT = 16


class VirtualHardware:
    def __init__(self, name: str, boot_id: int, reset_cause: str) -> None:
        self.name = name
        self._boot_id = boot_id
        self._reset_cause = reset_cause
        self.uptime_us = 0
        self.received = b""  # from the host, not yet read by the firmware
        self.sent = b""  # by the firmware, not yet passed to the host
        self.room = 0  # for more of those
        self.watchdog_us = 0  # the timeout; 0 until started
        self.fed_us = 0
        self.fails_once = False  # in the main loop

        # Interrupts write these with the heap locked; the simulation collects them afterwards.
        self.changed = False
        self.driven = False
        self.levels = array("I", [0] * _WRITES_PER_INTERRUPT)
        self.level_count = 0
        self.display = array("H", [0] * 4)
        self.waves = array("I", [0] * 4)  # each PWM output's frequency (0 for off) and duty

        # The simulation sets these.
        self.count = 0  # the encoder's
        self.analogue = [0, 0, 0]

    def write_outputs(self, levels: int) -> None:
        self.levels[self.level_count] = levels
        self.level_count += 1
        self.changed = True

    def write_display(self, words: "array[int]", offset: int) -> None:
        for index in range(4):
            self.display[index] = words[offset + index]
        self.changed = True

    def pwm_setting(self, frequency_hz: int, duty: int) -> "tuple[int, int]":
        return frequency_hz, duty

    def write_pwm(self, channel: int, frequency_hz: int, duty: int) -> None:
        self.waves[2 * channel] = frequency_hz
        self.waves[2 * channel + 1] = duty
        self.changed = True

    def start_sensors(self, analogue_channels: int, encoder: bool) -> None:
        pass

    def read_encoder(self) -> int:
        return self.count & _MASK

    def read_analogue(self, channel: int) -> int:
        return self.analogue[channel]

    def release_outputs(self) -> None:
        self.waves[0] = self.waves[2] = 0
        self.driven = False
        self.changed = True

    def drive_outputs(self) -> None:
        self.driven = True
        self.changed = True

    def micros(self) -> int:
        return self.uptime_us & _MASK

    def boot_id(self) -> int:
        return self._boot_id

    def reset_cause(self) -> str:
        return self._reset_cause

    def read(self, buffer: bytearray) -> int:
        if self.fails_once:
            self.fails_once = False
            raise RuntimeError("injected fault")
        count = min(len(buffer), len(self.received))
        if count:
            buffer[:count] = self.received[:count]
            self.received = self.received[count:]
        return count

    def write(self, data: memoryview) -> int:
        count = min(len(data), self.room)
        self.sent += bytes(data[:count])
        self.room -= count
        return count

    def start_watchdog(self, timeout_ms: int) -> None:
        self.watchdog_us = timeout_ms * 1000
        self.fed_us = self.uptime_us

    def feed_watchdog(self) -> None:
        self.fed_us = self.uptime_us

    def free_heap(self) -> int:
        return gc.mem_free()
