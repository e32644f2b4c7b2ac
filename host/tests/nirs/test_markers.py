"""The names of markers, and how each kind of live source turns them into events."""

import contextlib
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import pytest

from dadta.nirs.live.arrival import Mark
from dadta.nirs.live.imagent import ImagentSource
from dadta.nirs.live.marker_stream import MarkerStream
from dadta.nirs.live.polled import LiveSource
from dadta.nirs.markers import marker_name
from dadta.nirs.montage_file import Hints
from dadta.simulation import sender
from dadta.simulation.participant import Participant

CODES = [1, 0, 2, 0, 20240001, 20240002]
ODD = ["\\", "/", '"', "a", "A", "=", ",", "é", "\t", " ", "0", "#", "2.0", "007", "1e", "a+b"]


def events(rows, rate_hz=0, every_s=1.0):
    stream, news = MarkerStream("M", rate_hz), []
    for number, row in enumerate(rows):
        news += stream.take([row], [number * every_s], number * every_s)
    news += stream.take([], [], len(rows) * every_s + 1)
    marks = [(item.name, round(item.stamp_s / every_s)) for item in news if isinstance(item, Mark)]
    return marks, [item for item in news if isinstance(item, str)]


def test_names():
    values = np.int64(2**62 + 1), np.float32(0.1), -0.0, 1e16, b"z\xe4hlen", "2.0", True
    names = "4611686018427387905", "0.1", "0", "10000000000000000", "zählen", "2.0", "1"
    assert tuple(map(marker_name, values)) == names


@pytest.mark.parametrize("rate_hz", [0, 100])
@pytest.mark.parametrize("kind", [np.int32, np.int64, np.float64])
def test_each_code_is_an_event_whether_or_not_a_rate_is_stated(kind, rate_hz):
    found = events(np.array(CODES, kind)[:, None], rate_hz)
    assert found == ([(str(code), number) for number, code in enumerate(CODES)], [])


def test_codes_that_a_short_float_has_rounded_get_a_note():
    marks, (note,) = events(np.array(CODES, np.float32)[:, None])
    assert [name for name, _ in marks] == ["1", "0", "2", "0", "20240000", "20240002"]
    assert "32-bit floats" in note


def test_a_level_gives_an_event_at_each_change_to_anything_but_zero():
    levels = [0] * 20 + [3] * 10 + [4] + [0] * 9 + [4] * 5
    marks, (note,) = events(np.array(levels, np.float32)[:, None], 100, 0.01)
    assert marks == [("3", 20), ("4", 30), ("4", 40)]
    assert "a value at every sample" in note


def test_further_channels_give_events_of_their_own():
    marks, _ = events([[b"go", b"left"], [b"0", b""], [0, 5], [np.nan, 0]])
    assert marks == [("go", 0), ("ch2/left", 0), ("0", 1), ("ch2/5", 2)]


def test_a_polled_source_names_a_number_in_full():
    class Quiet(LiveSource):
        def read(self):
            return []

    with contextlib.closing(Quiet("it", ["S1-D1 760", "S1-D1 850"], 10)) as source:
        for label in (0, 20240001.0, " "):
            source.mark(label)
        assert [m.name for m in source.take() if isinstance(m, Mark)] == ["0", "20240001", " "]


def test_events_played_down_a_serial_line_come_as_they_were():
    played, lines = [[name] for name in [*ODD, "x", "x", "x"]] + [["1e", "5"]], []
    port = mock.MagicMock(in_waiting=0)
    port.__enter__().write = lines.append
    with mock.patch.object(sender, "open_port", return_value=port):
        outlet = sender.SerialOutlet(Participant().record([], baseline_s=1), "COM4")
    for sample, names in enumerate(played):
        outlet.send(sample, names, 0)
    lines += [outlet.line(0, []).replace(b"digaux=0", b"digaux=" + v) for v in (b"0.0", b"2.0e+7")]
    unread = [b"".join(lines)]
    port.read = lambda size: unread.pop() if unread else time.sleep(0.001) or b""
    with contextlib.closing(ImagentSource("COM4", lambda: port, Hints())) as source:
        names = [item.name for item in source.take() if isinstance(item, Mark)]
    assert names == [*(name for names in played for name in names), "20000000"]


THROUGH_LSL = f"""
import time, pylsl
from dadta.lab.equipment.discovery import find_instruments
from dadta.lab.equipment.instruments import list_streams
from dadta.nirs.live.lsl import LslSource
from dadta.nirs.live.source import Mark
from dadta.nirs.montage_file import Hints

info = pylsl.StreamInfo("Coded", "NIRS", 2, 10, "float32", "")
info.set_channel_labels(["S1-D1 760", "S1-D1 850"])
samples = pylsl.StreamOutlet(info)
for kind, rate, form, sent in [
    ("Markers", 100, "int32", {CODES}),
    ("Markers", 0, "int64", {CODES}),
    ("Other", 100, "double64", {CODES}),
    ("Markers", 0, "string", {ODD!a}),
]:
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(form, kind, 1, rate, form, ""))
    if form == "int32":
        assert [s.use for s in list_streams(1) if s.name == form] == ["markers"]
        assert form not in [s.label for s in find_instruments().sources]
    source, heard = LslSource("Coded", Hints(), form), []
    for value in sent:
        markers.push_sample([value])
        time.sleep(0.03)
    while len(heard) < len(sent):
        time.sleep(0.05)
        heard += [item.name for item in source.take() if isinstance(item, Mark)]
    source.close()
    assert heard == list(map(str, sent)), heard
"""


@pytest.mark.slow
def test_markers_of_each_format_come_through_lsl(loopback):
    assert subprocess.run([sys.executable, "-c", THROUGH_LSL], timeout=120).returncode == 0
