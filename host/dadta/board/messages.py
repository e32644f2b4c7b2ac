"""What a board says, as values: who it is, how it is, and what happened."""

import json
import struct
from dataclasses import dataclass, fields
from typing import NamedTuple

from dadta import __version__
from dadta.board.frames import Frame
from dadta.errors import DadtaError
from dadta_firmware import wire

_IDENTITY = struct.Struct(wire.IDENTITY_LAYOUT)
_STATUS = struct.Struct(wire.STATUS_LAYOUT)
_EVENTS = struct.Struct(wire.EVENTS_LAYOUT)
_EVENT = struct.Struct(wire.EVENT_LAYOUT)


class WrongVersionError(DadtaError):
    """The board runs dadta firmware that speaks another version of the serial protocol."""


def _board_us(wraps: int, micros: int) -> int:
    return wraps * (wire.MASK + 1) + micros


@dataclass(frozen=True)
class Identity:
    """One boot of one board, as it was when the host first heard from it."""

    boot: int
    board: str
    firmware: str
    platform: str
    interpreter: str
    interpreter_version: str
    reset_cause: str
    mode: int
    next_command: int
    oldest_event: int
    next_event: int
    serial_version: int = wire.VERSION

    @classmethod
    def parse(cls, frame: Frame) -> "Identity":
        """An earlier version is read too, so that the events that it holds can be saved."""
        (version,) = _IDENTITY.unpack_from(frame.payload)
        if not 1 <= version <= wire.VERSION:
            raise WrongVersionError(
                f"The board's firmware speaks version {version} of the serial protocol, and this "
                f"dadta speaks version {wire.VERSION}. Run `dadta flash` to replace the firmware."
            )
        about = json.loads(frame.payload[_IDENTITY.size :])
        about["serial_version"] = version
        return cls(frame.boot, *(about[field.name] for field in fields(cls)[1:]))

    @property
    def events_held(self) -> int:
        """Events that no host has stored."""
        return self.next_event - self.oldest_event & wire.MASK

    @property
    def is_outdated(self) -> bool:
        """Whether it can only deliver its events, and not run a session."""
        return self.serial_version < wire.VERSION

    def check_is_current(self, *, events_saved: bool = False) -> None:
        """Refuse firmware that cannot run a session."""
        if self.is_outdated:
            held = "" if events_saved or not self.events_held else f" {self._saving} Then"
            raise WrongVersionError(
                f"The board has an earlier dadta's firmware, which speaks version "
                f"{self.serial_version} of the serial protocol.{held}"
                f" {'run' if held else 'Run'} `dadta flash --design {self.board}`."
            )

    @property
    def _saving(self) -> str:
        return (
            f"It holds {self.events_held} events that are in no record. "
            "Save them with `dadta run PROTOCOL --resume RECORD`."
        )

    def advice(self) -> str | None:
        """What should be put right before the board is used for something new."""
        try:
            self.check_is_current()
        except WrongVersionError as error:
            return str(error)
        if self.events_held:
            return self._saving
        if self.firmware != __version__:
            return f"Its firmware is not of this dadta, {__version__}. Run `dadta flash`."
        return None

    def __str__(self) -> str:
        name = "MicroPython" if self.interpreter == "micropython" else "CPython"
        return f"{self.board} firmware {self.firmware} on {name} {self.interpreter_version}"


@dataclass(frozen=True)
class Status:
    round: int
    mode: int
    next_command: int
    next_to_send: int
    next_event: int
    board_us: int
    missed_ticks: int
    latest_tick_us: int
    free_heap_bytes: int
    bad_frames: int
    fault: str

    @classmethod
    def parse(cls, frame: Frame) -> "Status":
        resend_round, mode, command, to_send, head, wraps, micros, missed, latest_us, heap, bad = (
            _STATUS.unpack_from(frame.payload)
        )
        fault = frame.payload[_STATUS.size :].decode(errors="replace").strip()
        board_us = _board_us(wraps, micros)
        return cls(
            resend_round,
            mode,
            command,
            to_send,
            head,
            board_us,
            missed,
            latest_us,
            heap,
            bad,
            fault,
        )


class RawEvent(NamedTuple):
    sequence: int  # within its boot; unlike the board's, it does not wrap
    board_us: int
    kind: int
    number: int
    value: int


def parse_events(frame: Frame, first_sequence: int) -> tuple[int, list[RawEvent]]:
    """The resend round of an EVENTS frame, and its events."""
    (resend_round,) = _EVENTS.unpack_from(frame.payload)
    rows = _EVENT.iter_unpack(frame.payload[_EVENTS.size :])
    return resend_round, [
        RawEvent(sequence, _board_us(wraps, micros), kind, number, value)
        for sequence, (micros, kind, number, wraps, value) in enumerate(rows, first_sequence)
    ]
