"""Reads the orders that are typed, or piped, while a session runs."""

import codecs
import contextlib
import os
import signal
import stat
import sys
import threading
from collections.abc import Callable, Iterable, Iterator

from dadta.errors import DadtaError
from dadta.files import encoding_of
from dadta.printing import Say

_LONGEST_LINE = 100_000
_LARGEST_FILE = 1_000_000
_NOT_TYPED = " It came on the standard input. If that is not meant for dadta, add: < /dev/null"


def _chunks(descriptor: int, is_file: bool) -> Iterator[bytes]:
    """`os.read` takes no lock, so the program can exit while this waits."""
    if is_file and sys.platform != "win32":  # its place is kept, for a shell loop that shares it
        yield os.pread(descriptor, _LARGEST_FILE, os.lseek(descriptor, 0, os.SEEK_CUR))
    else:
        yield from iter(lambda: os.read(descriptor, 4096), b"")


def _lines(descriptor: int, is_file: bool = False) -> Iterator[str]:
    """Each line as it ends."""
    decoder, partial = None, ""
    for data in filter(None, _chunks(descriptor, is_file)):
        if decoder is None:  # a Windows console has its own code page, and PowerShell saves UTF-16
            encoding = os.device_encoding(descriptor) or encoding_of(data)
            decoder = codecs.getincrementaldecoder(encoding)("dadta-cp1252")
        *ended, partial = (partial + decoder.decode(data)).replace("\r", "\n").split("\n")
        partial = partial[:_LONGEST_LINE]
        yield from ended
    yield partial


def listen(take: Callable[[str], None], say: Say) -> bool:
    """Pass on each line of the standard input. Returns whether that is a terminal.

    A file is read at once. A terminal or a pipe is read by another thread, as its lines come.
    """

    def pass_on(lines: Iterable[str]) -> None:
        with contextlib.suppress(OSError):
            for line in lines:
                try:
                    take(line)
                except DadtaError as error:
                    say(str(error) if sys.stdin.isatty() else f"{error}{_NOT_TYPED}")

    if sys.stdin is None or sys.stdin.closed:
        return False
    try:
        descriptor = sys.stdin.fileno()
    except OSError:  # a program has put text of its own in its place
        pass_on(sys.stdin)
        return False
    if sys.stdin.isatty() and sys.platform != "win32":  # or a background job would be suspended
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        pass_on(_lines(descriptor, is_file=True))
    else:
        threading.Thread(target=pass_on, args=(_lines(descriptor),), daemon=True).start()
    return sys.stdin.isatty()
