"""The streams in an XDF file, as LabRecorder wrote them.

pyxdf decodes the samples. It is given only whole chunks, because it fails on some files that a
crash has cut off, and completes the last sample of others from the one before.
"""

import contextlib
import io
import logging
import math
import mmap
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError, require_extra
from dadta.files import decode_text
from dadta.nirs.recording import LATEST_S, MAX_BYTES, MAX_VALUES

_SIGNATURE, _GZIP = b"XDF:", b"\x1f\x8b"
_FILE_HEADER, _HEADER, _SAMPLES, _OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_MOST_CHANNELS = 1_000_000
_MOST_PACKING = 200  # times

_Bytes = bytes | bytearray | mmap.mmap


@dataclass(eq=False)
class Stream:
    """One stream's header, and where its samples are."""

    name: str
    type: str
    channels: int
    rate_hz: float  # as declared; 0 for none
    format: str
    xml: str
    count: int = 0  # of samples
    ended: bool = False  # whether it has its footer
    chunks: list[slice] = field(default_factory=list)
    # Each is a time on the sender's clock, what brings that to the recorder's, and `count` then.
    offsets: list[tuple[float, float, int]] = field(default_factory=list)


def is_xdf(start: bytes) -> bool:
    """Whether a file's first bytes are those of XDF, packed by gzip or not."""
    if start.startswith(_GZIP):
        with contextlib.suppress(zlib.error):
            start = zlib.decompressobj(31).decompress(start, len(_SIGNATURE))
    return start.startswith(_SIGNATURE)


def _unpacked(path: Path, file: io.BufferedReader) -> bytearray:
    """As much as can be, if it is cut off."""
    data, unpacker = bytearray(), zlib.decompressobj(31)
    most = min(MAX_BYTES, 10**8 + _MOST_PACKING * path.stat().st_size)
    try:
        while block := unpacker.unused_data or file.read(1 << 16):
            unpacker = zlib.decompressobj(31) if unpacker.eof else unpacker
            data += unpacker.decompress(block)
            if len(data) > most:
                raise DadtaError(f"{path} unpacks to over {most / 1e6:,.0f} MB. Unpack it first.")
    except zlib.error as error:
        raise DadtaError(f"{path} is damaged ({error}). Copy it again.") from None
    return data


def _count(data: _Bytes, at: int) -> tuple[int, int]:
    """A number that is written after its width in bytes, and where it ends."""
    if at >= len(data) or data[at] not in (1, 4, 8):
        raise ValueError("no number is here")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def _chunk(tag: int, content: bytes) -> bytes:
    return struct.pack("<BQH", 8, len(content) + 2, tag) + content


def _header(content: bytes) -> Stream:
    text = re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]|<\?xml.*?\?>", "", decode_text(content))
    xml = re.sub(r"&(?!#?\w+;)", "&amp;", text)
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:  # the description is the sender's work; the rest is LSL's
        root = ElementTree.fromstring(xml := re.sub(r"(?s)<desc>.*</desc>", "", xml))
    name, kind, channels, rate, form = (
        (root.findtext(tag) or "").strip()
        for tag in ("name", "type", "channel_count", "nominal_srate", "channel_format")
    )
    if form not in (*_VALUE_BYTES, "string") or not 0 < int(channels) <= _MOST_CHANNELS:
        raise ValueError("the header is damaged")
    rate_hz = float(rate.replace(",", ".") or 0)
    rate_hz = rate_hz if 1e-9 < rate_hz < math.inf else 0
    return Stream(name or "unnamed", kind, int(channels), rate_hz, form, xml)


def _add_samples(stream: Stream, data: _Bytes, start: int, end: int) -> None:
    count, first = _count(data, start)
    spare = end - first - count * (1 + stream.channels * _VALUE_BYTES.get(stream.format, 2))
    if spare < 0 or (stream.format != "string" and (spare % 8 or spare > 8 * count)):
        raise ValueError("the samples do not fill their chunk")
    stream.chunks.append(slice(start, end))
    stream.count += count


class XdfFile:
    """An open file. `notes` says whether it is cut off or damaged."""

    def __init__(self, path: Path, data: _Bytes) -> None:
        self.path, self._data, self.notes = path, data, list[str]()
        self._streams: dict[bytes, Stream] = {}
        at, damaged = len(_SIGNATURE), 0
        while at < len(data):
            try:
                at = self._take_chunk(at)
            except (ValueError, struct.error, ElementTree.ParseError):
                boundary = data.find(_BOUNDARY_MARK, at)
                if boundary < 0:
                    break
                at, damaged = boundary + len(_BOUNDARY_MARK), damaged + 1
        self.streams = list(self._streams.values())
        if not self.streams:
            raise DadtaError(f"{path} holds no streams: it is empty, or cut off. Copy it again.")
        if damaged:
            self.notes.append(f"It is damaged in {damaged} places, and what is there is left out.")
        self.cut_off = at < len(data) or not any(stream.ended for stream in self.streams)
        if at < len(data):
            self.notes.append("It was cut off, as by a crash. Its whole samples are read.")
        elif self.cut_off:
            self.notes.append("Its streams have no footers, so it may have been cut off.")

    def _take_chunk(self, at: int) -> int:
        """Where the next begins."""
        data = self._data
        length, start = _count(data, at)
        end = start + length
        if length < 2 or end > len(data):
            raise ValueError("the chunk is not whole")
        (tag,), key = (
            struct.unpack("<H", data[start : start + 2]),
            bytes(data[start + 2 : start + 6]),
        )
        start += 6
        if tag == _HEADER:
            self._streams.setdefault(key, _header(bytes(data[start:end])))
        elif tag in (_SAMPLES, _OFFSET, _FOOTER):
            if (stream := self._streams.get(key)) is None:
                raise ValueError("the chunk is of no stream")
            if tag == _SAMPLES:
                _add_samples(stream, data, start, end)
            elif tag == _FOOTER:
                stream.ended = True
            else:
                time_s, offset_s = struct.unpack("<dd", data[start:end])
                if abs(time_s) < LATEST_S and abs(offset_s) < LATEST_S:
                    stream.offsets.append((time_s, offset_s, stream.count))
        return end

    def read(self, stream: Stream) -> tuple[NDArray[np.float64], Any]:
        """Its stamps on the sender's clock; and its samples x channels, as an array or lists."""
        require_extra("formats", "pyxdf")
        import pyxdf

        if stream.count * stream.channels > MAX_VALUES:
            raise DadtaError(f"{self.path} has over {MAX_VALUES:,} values. Split it.")
        key, alone = bytes(4), io.BytesIO()
        header = (
            f"<info><name>-</name><channel_count>{stream.channels}</channel_count>"
            f"<nominal_srate>{stream.rate_hz!r}</nominal_srate>"
            f"<channel_format>{stream.format}</channel_format></info>"
        )
        alone.write(_SIGNATURE + _chunk(_HEADER, key + header.encode()))
        for chunk in stream.chunks:  # with a boundary after each, damage costs only that one
            alone.write(_chunk(_SAMPLES, key + self._data[chunk]))
            alone.write(_chunk(_BOUNDARY, _BOUNDARY_MARK))
        alone.seek(0)
        try:
            with _silenced(logging.getLogger("pyxdf.pyxdf")):
                (found,), _ = pyxdf.load_xdf(
                    alone, synchronize_clocks=False, dejitter_timestamps=False
                )
        except (ValueError, LookupError, SyntaxError, OverflowError, MemoryError, struct.error):
            raise DadtaError(
                f"The stream {stream.name} in {self.path} is damaged. Copy the file again."
            ) from None
        if lost := stream.count - len(found["time_stamps"]):
            self.notes.append(f"{lost} samples of {stream.name} are damaged, and are left out.")
        return found["time_stamps"], found["time_series"]


@contextlib.contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        logger.disabled = was_disabled


@contextlib.contextmanager
def open_xdf(path: Path) -> Iterator[XdfFile]:
    """A file for which `is_xdf` holds. Only the streams that are read take up memory."""
    with path.open("rb") as file:
        if file.peek(len(_GZIP)).startswith(_GZIP):
            yield XdfFile(path, _unpacked(path, file))
        else:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                yield XdfFile(path, data)
