"""EEG beside a behavioural run: simulated on a clock of its own, and live through LSL."""

import subprocess
import sys

import numpy as np
import pytest

from dadta.record.reader import Record
from dadta.simulation import eeg

SUBJECT = ("--subject", "S", "--simulate", "expert:accuracy=0.99,lapses=0.01,latency_ms=450")
SIM = ("--board", "virtual", "--speed", "max", "--eeg", "sim", "--seed", 1, *SUBJECT)


def check_waves(result, tasks, df):
    """Each planted wave peaks in one interval, and only those intervals tell categories apart."""
    for (_, width_s, size_uv, _), key, channel, interval in (
        (eeg.VISUAL, "stimulus_locked", "visual", 2),
        (eeg.MOTOR, "response_locked", "motor", 3),
    ):
        planted_uv = size_uv * np.exp(-((np.linspace(-0.025, 0.025, 99) / width_s) ** 2) / 2).mean()
        assert result[key][channel][interval] == pytest.approx(planted_uv, rel=0.12)
        other = "stimulus_locked" if channel == "motor" else "response_locked"
        assert np.abs(result[other][channel]).max() < abs(planted_uv) / 3
        assert np.abs(result[key]["temporal"]).max() < 1
    assert "temporal" not in {test["channel"] for test in result["significant"]}
    within = {
        (test["comparison"], test["segment"], test["channel"], test["start_ms"], test["df"])
        for test in result["significant"]
        if test["family"] == "within"
    }
    for task in tasks:
        dimension = "colour" if task.startswith(("red", "green")) else "form"
        assert (f"{task}: colour", "stimulus", "visual", 100, df) in within
        assert (f"{task}: {dimension}", "response", "motor", -100, df) in within
    assert result["source"] == "simulated"


@pytest.mark.medium
def test_a_task_recovers_the_planted_waves_through_the_sync_pulses(dadta, tmp_path):
    records = dadta("run", "colour-form", *SIM, "--days", 4)["records"]
    result = dadta("fatlip", *records, "--steps", 5)
    check_waves(result, ["red"], 7)
    assert result["dropped"]["EOG is past 100 µV"] > 5
    other = records[1].replace(".dadta", "-eeg.fif")
    assert "do not match" in dadta.refuses("fatlip", other, "--record", records[0])


@pytest.mark.slow
def test_the_six_tasks_of_the_paper(dadta):
    records = dadta("run", "colour-form-course", *SIM, "--days", 60)["records"]
    result = dadta("fatlip", *records[:-1], "--criterion", 0.9)
    assert result["trials"] + sum(result["dropped"].values()) >= 2160
    tasks = ["red", "green", "red again", "circle", "square", "circle again"]
    check_waves(result, tasks, 11)
    between = [test for test in result["significant"] if test["family"] == "between"]
    assert {(test["channel"], test["df"]) for test in between} == {("motor", 5)}


# One channel counts the samples, in mV. Each is stamped with the time that it was due.
AMPLIFIER = """
import pylsl, time
info = pylsl.StreamInfo("Amp", "EEG", 2, 500, "float32", "")
info.set_channel_labels(["Cz", "count"])
info.set_channel_units(["microvolts", "mV"])
outlet, began = pylsl.StreamOutlet(info), pylsl.local_clock()
print(time.time(), flush=True)
for first in range(0, 10**6, 20):
    due = began + (first + 19) / 500
    time.sleep(max(0, due - pylsl.local_clock()))
    outlet.push_chunk([[n % 7, n / 1000] for n in range(first, first + 20)], due)
"""


@pytest.mark.medium
def test_live_eeg_is_recorded_whole_and_on_the_sessions_clock(dadta, loopback, tmp_path):
    with subprocess.Popen([sys.executable, "-c", AMPLIFIER], stdout=subprocess.PIPE) as amplifier:
        try:
            began_s = float(amplifier.stdout.readline())
            live = ("--board", "virtual", "--eeg", "lsl:Amp", "--seed", 1, *SUBJECT)
            path = dadta("run", "colour-form", *live, "--set", "trials=3")["record"]
        finally:
            amplifier.kill()
    with Record(tmp_path / path) as record:
        counts = np.concatenate(list(record.sample_blocks("eeg")))[:, 1]
        origin_s, shown = (
            record.meta["clock_origin_s"],
            record.rows("SELECT host_us FROM events WHERE kind = 'output_on' AND name = 'flash'"),
        )
    assert np.diff(counts) == pytest.approx(1, abs=0.01)
    result = dadta("fatlip", path, "--no-filter", "--no-reject", "--no-baseline", "--keep", "all")
    assert result["trials"] == 3
    sent_s = (result["stimulus_locked"]["count"][0] - 12) / 500
    flashed_s = origin_s + np.mean([row[0] for row in shown]) / 1e6
    assert began_s + sent_s == pytest.approx(flashed_s, abs=0.05)


def test_mistakes_with_eeg_leave_no_record(dadta, tmp_path):
    run = ("run", "colour-form", "--board", "virtual")
    assert "Give lsl:NAME, or sim" in dadta.refuses(*run, "--eeg", "amp.edf")
    assert "Give uV, mV or V" in dadta.refuses(*run, "--eeg", "lsl:Amp,unit=volt!")
    assert not (tmp_path / "records").exists()
