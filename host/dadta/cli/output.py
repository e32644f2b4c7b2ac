"""What a command prints: lines for a person, or one JSON object for a program."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

from dadta.printing import printable, say_notes


class Output:
    """Lines go to stdout; or with --json to stderr, so that stdout holds the object alone."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json

    def say(self, text: str = "") -> None:
        """Print a line."""
        print(printable(text), file=sys.stderr if self._as_json else sys.stdout, flush=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Print rows in columns."""
        lines = [list(header), *([str(cell) for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            self.say("  " + "  ".join(map(str.ljust, line, widths)).rstrip())

    def notes(self, notes: Iterable[str]) -> None:
        """Print each note that is not empty."""
        say_notes(self.say, notes)

    def result(self, **values: object) -> None:
        """Print the JSON object, if one was asked for."""
        if self._as_json:
            print(json.dumps(values, default=str), flush=True)

    @contextlib.contextmanager
    def progress(self, what: str) -> Iterator[Callable[[int, int], None]]:
        """A bar on a terminal's stderr. Call what it gives with the work done and the total."""
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task(what, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
