"""Gives CPython the few MicroPython names that the firmware uses.

Viper is a subset of Python, and its pointer casts do little here because each array already has
the width that it is cast to.
"""

import builtins
import gc
import sys
import traceback
from types import ModuleType
from typing import TextIO


def _same(value: object) -> object:
    return value


def _as_words(value: object) -> object:
    return value.cast("I") if type(value) is memoryview else value


def _zero() -> int:
    return 0


def _print_exception(error: BaseException, file: TextIO) -> None:
    traceback.print_exception(error, file=file)


def install() -> None:
    micropython = ModuleType("micropython")
    vars(micropython).update(
        const=_same, viper=_same, native=_same, heap_lock=_zero, heap_unlock=_zero
    )
    sys.modules["micropython"] = micropython
    vars(builtins).update(ptr8=_same, ptr16=_same, ptr32=_as_words)
    vars(sys).update(print_exception=_print_exception)
    vars(gc).update(mem_free=_zero)
