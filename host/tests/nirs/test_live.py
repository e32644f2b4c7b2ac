"""A stream's grid, gaps and clock on simulated time; and how streams describe themselves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dadta.errors import DadtaError
from dadta.nirs.arrangement import arrange
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.live.imagent import LineParser
from dadta.nirs.live.lsl_description import Description
from dadta.nirs.live.timeline import Arrival, Timeline
from dadta.nirs.montage_file import MontageFile
from dadta.nirs.stream import Player, StreamGap
from dadta.simulation.flaky_source import FlakySource
from dadta.simulation.participant import Participant

RECORDING = Participant().record([], baseline_s=100)


def listen(**faults):
    clock = [0]
    source = FlakySource(Player(RECORDING), lambda: clock[0], **faults)
    stream, blocks = LiveStream(source), []
    stream.start(0)
    for clock[0] in range(0, 90_000_000, 4000):
        blocks.append(stream.read(clock[0]))
    return source, stream, np.concatenate(blocks)


@pytest.mark.parametrize("stamps", [True, False])
@pytest.mark.parametrize(
    "faults",
    [{}, {"burst_s": 0.7}, {"rate_error": -0.04}, {"rate_error": 0.03, "burst_s": 0.25}],
    ids=str,
)
@pytest.mark.medium
def test_bursts_and_a_wrong_rate_lose_nothing_and_the_clock_is_mapped(faults, stamps):
    source, stream, got = listen(stamps=stamps, **faults)
    assert len(got) > 2650
    assert np.array_equal(got, RECORDING.samples[: len(got)])
    error_ms = abs(stream.time_us(len(got)) / 1000 - source.true_time_s(len(got)) * 1000)
    assert error_ms < (0.01 if stamps else 16)
    assert bool(stream.news) == ("rate_error" in faults)


@pytest.mark.parametrize("stamps", [True, False])
def test_gaps_are_filled_to_their_true_length(stamps):
    _, stream, got = listen(stamps=stamps, outages_s=[(20, 20.02), (40, 55)])
    gaps = [item for item in stream.news if isinstance(item, StreamGap)]
    assert gaps == [(625, 1), (1250, 469)]
    there = ~np.isnan(got[:, 0])
    assert np.array_equal(got[there], RECORDING.samples[: len(got)][there])
    assert [item[:18] for item in stream.news if isinstance(item, str)] == [
        "The stream has sto",
        "The stream is back",
    ]


def test_a_counter_tells_a_late_sample_from_a_lost_one_at_once():
    timeline, row = Timeline(10), np.zeros(1)
    sent = [(0, 7), (0.1, 8), (5, 9), (5.4, 12), (9, 0), (10.1, 11)]
    places = [[p for p, _ in timeline.take([Arrival(t, row, n)], t)] for t, n in sent]
    assert places == [[0], [1], [2], [5], [], [41, 52]]


def describe(channels, rest=""):
    listed = "".join(
        f"<channel>{''.join(f'<{k}>{v}</{k}>' for k, v in channel.items())}</channel>"
        for channel in channels
    )
    found = Description(
        f"<info><desc><channels>{listed}</channels>{rest}</desc></info>", len(channels)
    )
    return found, arrange(found.labels, MontageFile(), "it", **found.geometry)


def test_nirx_columns_are_picked_by_type():
    channels = [{"label": "frame", "type": "misc"}]
    for kind, nm in (("hbo", 0), ("raw", 760), ("raw", 850), ("hbr", 0)):
        channels += [
            {"label": f"{s}-1:{s}", "type": f"nirs_{kind}", "wavelength": nm} for s in (1, 2)
        ]
    at = "<location><x>{}</x><y>0</y><z>5</z></location>".format
    sources = "".join(f"<source>{at(x)}</source>" for x in (-30, 35))
    optodes = f"<sources>{sources}</sources><detectors><detector>{at(0)}</detector></detectors>"
    description, found = describe(channels, f"<montage><optodes>{optodes}</optodes></montage>")
    assert (description.counter, found.columns) == (0, [3, 4, 5, 6])
    assert [(site.name, site.distance_mm) for site in found.montage.sites] == [
        ("S1-D1", 30),
        ("S2-D1", 35),
    ]


def test_oxysoft_sends_haemoglobin_or_density_beside_its_motion_sensor():
    names = ["Rx1 - Tx2 O2Hb", "Rx1 - Tx2 HHb", "HEADING", "ROLL", "PITCH"]
    found = describe([{"label": name, "type": "NIRS"} for name in names])[1]
    assert [channel.name for channel in found.montage.channels] == ["S2-D1 hbo", "S2-D1 hbr"]
    names += ["Rx1 - Tx2 [760nm]", "Rx1 - Tx2 [850nm]"]
    found = describe([{"label": name} for name in names])[1]
    assert (found.columns, found.montage.channels[0].measure) == ([5, 6], "density")
    assert "no unit" in found.notes[0]


def test_the_xdf_convention_with_named_optodes():
    channels = [
        {
            "label": f"c{nm}",
            "source": "Fpz",
            "detector": "AF7",
            "wavelen": nm,
            "measure": "Intensity",
        }
        for nm in (690, 830)
    ]
    optode = "<optode><label>{}</label><function>{}</function>"
    optode += "<location><X>{}</X><Y>1</Y><Z>2</Z></location></optode>"
    optodes = optode.format("Fpz", "Source", 0) + optode.format("AF7", "Detector", 28)
    (site,) = describe(channels, f"<optodes>{optodes}</optodes>")[1].montage.sites
    assert (site.name, site.columns, site.distance_mm) == ("S1-D7", (0, 1), 28)
    with pytest.raises(DadtaError, match="--montage"):
        describe([{}, {}])


@given(st.lists(st.binary(max_size=40)), st.integers(1, 30))
def test_a_line_of_text_survives_any_noise_before_it_and_any_split(noise, size):
    data = b"".join(noise) + b"\n\rA-DC1=1.5\tA-DC2=-2e3, m=0\n\r"
    parser = LineParser()
    lines = [line for at in range(0, len(data), size) for line in parser.feed(data[at : at + size])]
    assert lines[-1] == {"A-DC1": "1.5", "A-DC2": "-2e3", "m": "0"}
