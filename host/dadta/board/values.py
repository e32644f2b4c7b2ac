"""Checks the numbers in a table, and packs the records that carry them."""

import math
import struct

from dadta.errors import DadtaError
from dadta_firmware import wire


def check_count(count: int, limit: int, what: str, at: str = "") -> None:
    """Refuse more of something than the board takes. `at` says where they were written."""
    if count > limit:
        raise DadtaError(f"{at}There are {count} {what}, and the board takes {limit}. Use fewer.")


def check_whole(value: object, low: int, high: int, what: str) -> int:
    """A whole number within its range."""
    if not isinstance(value, int) or not low <= value <= high:
        hint = " round() makes one, and ms() makes one of seconds." if type(value) is float else ""
        raise DadtaError(f"{what} is {value!r}. Give a whole number from {low} to {high}.{hint}")
    return value


def check_number(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number within its range."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise DadtaError(f"{what} is {value!r}. Give a number.")
    if not low <= value <= high:
        raise DadtaError(f"{what} is {value!r}. Give a number from {low:g} to {high:g}.")
    return value


def pack_record(kind: int, index: int = 0, number: int = 0, *values: int) -> bytes:
    """One of wire's records. Values that are left out are 0."""
    return struct.pack(wire.RECORD_LAYOUT, kind, index, number, *(*values, 0, 0, 0)[:3])
