"""The ISS Imagent's serial text: a line a sample, of name=value tokens."""

import contextlib
import math
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.arrangement import arrange
from dadta.nirs.labels import parse_label
from dadta.nirs.live.source import Mark, ThreadedSource
from dadta.nirs.live.timeline import Arrival
from dadta.nirs.markers import marker_name
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Samples

BAUD = 115_200
USUAL_RATE_HZ = 31.25
MARKER, COUNTER, SIMULATED = "digaux", "record", "simulated"

_FIRST_LINES_S = 10
_LONGEST_LINE = 100_000
_TOKEN = re.compile(r"([^\s=,;]+)=([^\s;]*?),?(?=[\s;]|$|,[^\s=,;]+=)")


def format_line(
    names: Sequence[str], values: Samples, counter: int, events: Sequence[str], simulated: bool
) -> bytes:
    """One sample as the Imagent would send it."""
    tokens = [f"{name}={value!r}" for name, value in zip(names, values.tolist(), strict=True)]
    marker = "+".join(map(_escaped, events)) or "0"
    extra = [f"{SIMULATED}=1"] if simulated else []
    return (
        " ".join([f"{COUNTER}={counter}", f"{MARKER}={marker}", *extra, *tokens]).encode() + b"\n\r"
    )


def _escaped(event: str) -> str:
    """A name that would be read as no event, or as another number, is escaped to stay as it is."""
    text = quote(event, safe="")
    if _number(text) == 0 or _event_name(text) != event or re.search(r"[\d.][eE]$", text):
        return "".join(f"%{byte:02X}" for byte in event.encode())
    return text


def _event_name(text: str) -> str:
    is_decimal = re.fullmatch(r"-?\d+[.,]\d*([eE][+-]?\d+)?", text)
    return marker_name(_number(text)) if is_decimal else unquote(text)


def _number(text: str | None) -> float:
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return math.nan


class LineParser:
    """Bytes in, and each whole line's tokens out. Its memory is bounded."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> Iterator[dict[str, str]]:
        *lines, partial = re.split(rb"[\r\n]", self._partial + data)
        self._partial = partial[-_LONGEST_LINE:]
        for line in lines:
            pairs = _TOKEN.findall(line.decode("ascii", "replace"))
            if pairs and len(tokens := dict(pairs)) == len(pairs):  # or two lines ran together
                yield tokens


class ImagentSource(ThreadedSource):
    """An Imagent on a serial port, which is opened again if it is unplugged."""

    def __init__(
        self,
        port: str,
        open_port: Callable[[], Any],
        hints: Hints,
        marker: str = MARKER,
        counter: str = COUNTER,
    ) -> None:
        """`open_port` gives a pyserial port with a short timeout, or raises a DadtaError."""
        name, self._open_port, self._parser = f"serial:{port}", open_port, LineParser()
        self._marker, self._counter, self._level, self._stamp_s = marker, counter, "", 0.0
        line = open_port()
        try:
            first = self._first_lines(name, line)
            self._names = max([list(tokens) for _, tokens in first], key=len)
            self._found = arrange(
                [parse_label(token) for token in self._names], hints.montage, name
            )
        except BaseException:
            line.close()
            raise
        self.montage, rate_hz = self._found.montage, hints.rate or USUAL_RATE_HZ
        super().__init__(name, len(self.montage.channels), rate_hz, SIMULATED in self._names)
        self.has_events = marker in self._names
        assumed = [] if hints.rate else [f"No --rate was given, so {USUAL_RATE_HZ} Hz is assumed."]
        for note in self._found.notes + assumed:
            self._inbox.put(f"{name}: {note}")
        for stamp_s, tokens in first:
            self._put(stamp_s, tokens)
        self._start(threading.Thread(target=self._listen, args=(line,)))

    def _read(self, line: Any) -> list[tuple[float, dict[str, str]]]:
        data = line.read(1)
        data += line.read(line.in_waiting) if data else b""
        return [(self.clock(), tokens) for tokens in self._parser.feed(data)]

    def _first_lines(self, name: str, line: Any) -> list[tuple[float, dict[str, str]]]:
        """Several, since the port may have been opened in the middle of one."""
        deadline_s = time.monotonic() + _FIRST_LINES_S
        found: list[tuple[float, dict[str, str]]] = []
        with contextlib.suppress(OSError):
            while len(found) < 3 and time.monotonic() < deadline_s:
                found += self._read(line)
        if len(found) < 3:
            raise DadtaError(
                f"No lines of name=value came from {name}. Start the instrument, and check the "
                "port and its baud rate."
            )
        return found

    def _put(self, stamp_s: float, tokens: dict[str, str]) -> None:
        wanted = [tokens.get(self._names[column]) for column in self._found.columns]
        if 2 * wanted.count(None) > len(wanted):
            return  # a fragment: the gap that it leaves is found from the times
        self._stamp_s = max(
            stamp_s, self._stamp_s + 1e-7
        )  # lines that come together keep their order
        values = np.array([_number(text) for text in wanted]) * self._found.scales
        if self._level != (level := tokens.get(self._marker, self._level)) and _number(level) != 0:
            for event in filter(None, re.split(r"(?<![\d.][eE])\+", level)):
                self._inbox.put(Mark(self._stamp_s, _event_name(event), self._stamp_s))
        self._level = level
        counter = _number(tokens.get(self._counter))
        self._inbox.put(Arrival(self._stamp_s, values, counter, self._stamp_s))

    def _listen(self, line: Any) -> None:
        while not self._closing.is_set():
            try:
                line = line or self._open_port()
                for stamp_s, tokens in self._read(line):
                    self._put(stamp_s, tokens)
            except (DadtaError, OSError):  # it is unplugged
                with contextlib.suppress(AttributeError, OSError):
                    line.close()
                line, self._parser = None, LineParser()
                self._closing.wait(0.25)
        if line:
            line.close()
