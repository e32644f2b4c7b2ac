"""Turns each way that a system asks a program to end into an orderly stop."""

import contextlib
import functools
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Windows' Ctrl-Break
_CTRL_CLOSE_EVENT = 2
_HOLD_S = 30  # longer than Windows will wait


@functools.cache
def _catch_closing() -> object:
    """On Windows, treat the closing of the terminal as Ctrl-Break. Returns the handler, to keep it.

    Windows calls the handler in a new thread, and kills the process when it returns, or after five
    seconds. So it waits while the main thread stops the session and exits. It is never removed,
    since removing a handler waits for any that is running.
    """
    if sys.platform != "win32":
        return None
    import ctypes
    from ctypes import wintypes

    def handle(event: int) -> bool:
        if event != _CTRL_CLOSE_EVENT or not callable(signal.getsignal(signal.SIGBREAK)):
            return False
        signal.raise_signal(signal.SIGBREAK)
        time.sleep(_HOLD_S)
        return True

    handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(handle)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


@contextlib.contextmanager
def on_interruption(stop: Callable[[], None]) -> Iterator[None]:
    """Inside the `with`, call `stop` on Ctrl-C, on a request to end, or if the terminal closes.

    A hang-up that `nohup` has hidden stays hidden.
    """
    main = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for name in _NAMES
        if main and (number := getattr(signal, name, None))
        if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    _catch_closing()
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
