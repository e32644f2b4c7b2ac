"""Prints text safely, and without ever holding up a session."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator

Say = Callable[[str], None]  # shows a line to whoever is running dadta
WARNING = "Warning: "  # begins a note that the operator must not miss


def say_nothing(text: str) -> None:
    """Show nothing."""


def say_notes(say: Say, notes: Iterable[str]) -> None:
    """Show each note that is not empty, marked as a note."""
    for note in notes:
        if note:
            say(note if note.startswith(WARNING) else f"Note: {note.strip()}")


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in "1 site" and "3 sites"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """Text with its control characters spelt out, since a terminal would obey them."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


@contextlib.contextmanager
def in_background(say: Say) -> Iterator[Say]:
    """A `say` that never waits. Leaving the `with` waits until all has been shown.

    A terminal stops taking text after Ctrl-S, and on Windows after a click.
    """
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def show() -> None:
        while (text := lines.get()) is not None:
            with contextlib.suppress(OSError):  # its reader has gone
                say(text)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield lines.put
    finally:
        lines.put(None)
        thread.join()
