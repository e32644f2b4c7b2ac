"""Sensors in each export, and events lined up in a report, against the bench's wires."""

import json

import numpy as np
import pandas as pd
import pytest
from pynwb import NWBHDF5IO

import dadta
from dadta.bench.rehearsal import rehearse
from dadta.board.rig import Rig
from dadta.exports.sensors import as_physio
from dadta.lab.summary import summarise
from dadta.protocols import END, Protocol, State, Table, Trial, after
from dadta.record.reader import Record
from dadta.record.sensors import Trace
from dadta.session.observer import Observer
from dadta.simulation.boards.virtual import VirtualBench

RIG = Rig(
    inputs={"lick": {"line": 0, "debounce_ms": 0}},
    outputs={"valve": {"line": 0, "kind": "reward", "reward_ms": 40, "max_on_ms": 99}},
    encoders={"wheel": {"counts_per_turn": 3600, "diameter_cm": 360 / np.pi}},
    analogue={"force": {"channel": 1, "unit": "g", "per_volt": 10, "rate_hz": 50}},
)


class Cued(Protocol):
    def plan(self, progress):
        states = [
            State("wait", [after(1000, to="cue")]),
            State("cue", [after(2000, to=END)], reward=True),
        ]
        return (
            Trial(Table(states), conditions={"odd": progress.number % 2, "start_time": "late"})
            if progress.number < 6
            else None
        )


class Mouse(Observer):
    """From 0.5 s after the cue it runs at 30 cm/s and pushes, for 1 s. It licks in odd trials."""

    def __init__(self, bench):
        self.bench, self.cues, self.was_reset = bench, 0, False

    def state_entered(self, trial, state, at_us):
        if state.name == "cue":
            self.bench.turn("wheel", 30, at_us + 500_000, 1000)
            self.bench.set_analogue("force", 20, at_us + 500_000)
            self.bench.set_analogue("force", 0, at_us + 1_500_000)
            for lick in range(20 * trial.conditions["odd"]):
                self.bench.press("lick", at_us + 512_000 + 50_000 * lick, 10)
            self.cues += 1
        elif self.cues == 4 and not self.was_reset:
            self.was_reset = True
            self.bench.sleep(at_us + 200_000)
            self.bench.inject("reset")
            self.bench.sleep(at_us + 250_000)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    with (
        VirtualBench(RIG) as bench,
        rehearse(bench, tmp_path_factory.mktemp("m"), Cued, observers=[Mouse(bench)]) as record,
    ):
        return record.path


def test_csv(path, tmp_path):
    wheel, force = (pd.read_csv(file) for file in dadta.export(path, "csv", tmp_path)[2:])
    assert (wheel.degrees.iloc[-1], wheel.cm.iloc[-1]) == pytest.approx((180, 180))
    assert sorted(set(force.value_g.round(1))) == [0, 20]
    assert (force.value_g > 10).sum() == 6 * 50
    assert wheel.time_s.diff().median() == pytest.approx(0.01)


def test_bids_has_an_even_rate_with_holes_where_the_board_was_stopped(path, tmp_path):
    files = dadta.export(path, "bids", tmp_path)
    (table,), (sidecar,) = (
        [f for f in files if f.name.endswith(f"recording-wheel_physio.{end}")]
        for end in ("tsv.gz", "json")
    )
    about = json.loads(sidecar.read_text("utf-8"))
    samples = pd.read_csv(table, sep="\t", names=about["Columns"], na_values="n/a")
    grid_s = about["StartTime"] + samples.index / about["SamplingFrequency"]
    assert np.nanmax(np.abs(samples.time_s - grid_s)) < 0.0051
    assert (
        samples.dropna().values.tolist() == dadta.load_record(path).sensor("wheel").values.tolist()
    )
    assert samples.time_s.isna().any()


@pytest.mark.parametrize("fast_ppm", [-100, 100])
def test_bids_gives_the_rate_on_the_sessions_clock(fast_ppm):
    host_us = np.round(np.arange(60_000) * 10_000 / (1 + fast_ppm / 1e6)).astype(np.int64)
    _, about = as_physio(Trace("force", False, 100, host_us, np.zeros(60_000), "g"))
    assert 59_999 / about["SamplingFrequency"] == pytest.approx(host_us[-1] / 1e6, abs=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_nwb(path, tmp_path):
    (file,) = dadta.export(path, "nwb", tmp_path)
    with NWBHDF5IO(file) as reader:
        acquired = reader.read().acquisition
        assert reader.read().trials["start_time_"][0] == "late"
        for name, series, column, unit in (
            ("wheel", "position", "degrees", "degrees"),
            ("force", "level", "value_g", "g"),
        ):
            ours, theirs = dadta.load_record(path).sensor(name), acquired[f"{name}_{series}"]
            assert theirs.unit == unit
            assert theirs.data[:] == pytest.approx(ours[column].values, abs=1e-5)
            assert theirs.get_timestamps()[:] == pytest.approx(ours.time_s.values)


def means(axes):
    """Each curve's values, by the start of its bin."""
    curves = [patch.get_data() for patch in axes.patches if not patch.get_fill()]
    return [dict(zip(curve.edges.round(3), curve.values, strict=False)) for curve in curves]


def test_rasters_histograms_and_means_around_a_state(path):
    *_, licks, wheel, force = dadta.figures(path, around="cue", before_s=1, after_s=4, by="odd")
    even, odd = means(licks.axes[1])
    assert [round(odd[start_s]) for start_s in (0.45, 0.5, 1.45, 1.5)] == [0, 20, 20, 0]
    assert even[1.0] == 0
    assert even[3.6] == pytest.approx(20, abs=7)  # the next trial's, one of them late
    assert odd[3.6] == 0
    marks = [len(row.get_segments()) for row in licks.axes[0].collections]
    assert marks[3:] == [20] * 3
    for figure, level in ((wheel, 30), (force, 20)):
        for curve in means(figure.axes[0]):
            assert (curve[0.2], curve[1.0]) == pytest.approx((0, level), abs=0.1)
    assert wheel.axes[0].get_ylabel() == "wheel (cm/s)"


def test_time_after_the_session_is_not_taken_for_quiet(path):
    *_, licks = dadta.figures(path, around="release:lick", show="lick", before_s=0, after_s=30)
    (curve,) = means(licks.axes[1])
    assert np.isnan(curve[20.0])
    assert curve[0.0] > 0


def test_the_command_and_its_refusals(path, dadta):
    page = dadta("report", path, "-o", "a.html")["report"]
    assert "around a reward" in (dadta.folder / page).read_text("utf-8")
    for options, said in (
        (("--around", "lik"), "Did you mean 'lick'"),
        (("--around", "cue", "--by", "od"), "Did you mean 'odd'"),
        (("--around", "cue", "--before", -1), "make no window"),
        (("--show", "lick"), "--around reward"),
        ((path, "--around", "cue"), "Give one record"),
    ):
        assert said in dadta.refuses("report", path, *options)


def test_a_sensor_beyond_its_range_is_reported_wherever_its_values_are(path, tmp_path):
    with VirtualBench(RIG) as bench:
        bench.set_analogue("force", 40, 2_000_000)
        bench.set_analogue("force", 32.9, 3_000_000)
        with rehearse(bench, tmp_path, Cued) as record:
            (warning,) = summarise(record).warnings
    assert warning.startswith("force was at the top of its range (33 g) in 50 of 9")
    assert warning in dadta.report(record.path, out=tmp_path / "a.html").read_text("utf-8")
    files = dadta.export(record.path, "bids", tmp_path / "bids")
    (sidecar,) = (f for f in files if f.name.endswith("recording-force_physio.json"))
    assert warning in json.loads(sidecar.read_text("utf-8"))["value"]["Description"]
    with Record(path) as within_range:
        assert not summarise(within_range).warnings
