"""What the pages are told of a run, against its record; and when a screen counts as gone."""

import numpy as np
import pytest

from dadta.analysis.study.records import Recipes, add_records
from dadta.analysis.study.scores import Scores
from dadta.console.presence import Presence
from dadta.decode.model import train
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.lab.running import start
from dadta.lab.stations.activity import ActivityFeed
from dadta.lab.stations.feed import Feed
from dadta.lab.stations.frames import Frames
from dadta.nirs.readers import read_recording
from dadta.nirs.signals import Signals
from dadta.record.reader import Record
from dadta.simulation.participant import Participant


def test_the_rooms_figures_are_the_records(tmp_path):
    sent, settings = {}, {"trials": 30, "interval_s": 0.5}
    job = Job("discrimination", Devices(simulate="expert:accuracy=0.7"), tmp_path, settings, seed=1)
    summary = start(job, watchers=lambda _: [ActivityFeed(sent.__setitem__)])
    with Record(summary.record) as record:
        scores = [result.correct for result in record.results() if result.counts]
    assert (sent["activity"]["trials"], sent["activity"]["rewards"]) == (
        summary.trials,
        summary.feeder_pulses,
    )
    assert sent["activity"]["recent"] == [sum(scores[-20:]), 20]
    running = [np.mean(scores[: n + 1][-20:]) for n in range(len(scores))]
    assert [share for _, share in sent["performance"]] == pytest.approx(running, abs=1e-3)


def test_a_calibrations_progress_and_averages_are_the_records(tmp_path):
    sent = []
    settings = {"questions": 2, "confirm": False, "window_s": 8, "gap_s": 9, "baseline_s": 5}
    job = Job("questions", Devices(nirs="sim:strength=5"), tmp_path, settings, seed=1)
    summary = start(job, watchers=lambda e: [Feed(e.stream, lambda *pair: sent.append(pair))])
    progress = [value for topic, value in sent if topic == "progress"]
    assert [(each["done"], each["total"]) for each in progress] == [(n, 6) for n in range(7)]

    recording = read_recording(summary.record)
    signals = Signals(recording.montage, recording.rate_hz, "weyand")
    signals.feed(recording.samples)
    hbo = signals.stretch(0, signals.count).haemoglobin[:, :9].mean(axis=1)
    classes = dict(sent)["averages"]["classes"]
    assert {each["name"]: each["windows"] for each in classes} == recording.event_counts
    for each in classes:
        onsets = np.array([sample for name, sample in recording.onsets if name == each["name"]])
        seconds, means, _ = np.array(each["points"]).T
        later = onsets[:, None] + np.round(seconds * recording.rate_hz).astype(int)
        assert means == pytest.approx((hbo[later] - hbo[onsets, None]).mean(axis=0), abs=0.08)


def test_a_site_that_is_left_out_moves_no_feedback():
    recording = Participant(1).record(["task"])
    site, frames = recording.montage.sites[0], []
    for gain in (1, 0.2):
        samples = recording.samples.copy()
        samples[200:, list(site.columns)] *= gain
        shown = Frames(recording.montage, recording.rate_hz, [site.name])
        for block in np.split(samples[:600], 6):
            shown.feed(block)
            frame = shown.next()
        frames.append(frame)
    assert frames[0] == frames[1]


def after(presence, seconds, wanted):
    for _ in range(round(seconds / 0.25)):
        presence.tick(0.25, wanted)
    return presence.state


def test_a_screen_is_late_when_it_misses_a_change_and_gone_only_when_closed_or_long_silent():
    presence, cue, next_cue = Presence(), object(), object()
    assert presence.state == "gone"
    presence.heard("page", cue)
    assert after(presence, 10, cue) == "present"
    assert [after(presence, 2, next_cue) for _ in range(2)] == ["present", "late"]
    assert after(presence, 7, next_cue) == "gone"
    presence.heard("page", next_cue)
    presence.tick(60, cue)  # the console itself was held up
    assert presence.state == "present"
    presence.heard("page", cue)
    presence.closed("page")
    assert [after(presence, 2, cue) for _ in range(3)] == ["present", "late", "gone"]


def test_a_hidden_screen_is_late_however_well_it_keeps_up():
    presence, cue = Presence(), object()
    presence.heard("page", cue)
    presence.set_hidden("page", True)
    states = []
    for _ in range(15):
        presence.heard("page", cue)
        states.append(after(presence, 2, cue))
    assert states == ["present"] + ["late"] * 14
    presence.heard("a second window", cue)
    assert after(presence, 4, cue) == "present"


@pytest.mark.parametrize("is_earlier", [False, True])
def test_an_earlier_models_probability_is_shown_to_no_operator(tmp_path, is_earlier):
    recording = Participant(1, strength=3).record(["words", "rest"] * 4, 2, 3)
    model, sent, lines = train([recording], ["words", "rest"], 2)[0], {}, []
    if is_earlier:
        model = model.model_copy(update={"skill": None})
    settings = {"trials": 1, "lead_s": 1, "gap_s": 0.1}
    job = Job("yes-no", Devices(nirs="sim"), tmp_path, settings, model=model, seed=1)
    start(job, lines.append, watchers=lambda opened: [Feed(opened.stream, sent.__setitem__)])
    shown = sent["trials"]["rows"][0]["got"], next(line for line in lines if "decided" in line)
    assert ["% sure" in text for text in shown] == [not is_earlier] * 2


def test_a_task_with_no_right_answer_has_no_accuracy_in_the_room_or_in_a_study(tmp_path):
    sent, scores = {}, Scores()
    job = Job("magazine", Devices(), tmp_path, {"trials": 1}, subject="M1", seed=1)
    feeds = [ActivityFeed(sent.__setitem__), Feed(None, sent.__setitem__)]
    add_records(scores, [start(job, watchers=lambda _: feeds).record], Recipes("", ""))
    assert sent["activity"]["trials"] == 1
    assert (sent["activity"]["recent"], sent["trials"]["correct"]) == ([0, 0], [0, 0])
    assert (sent["performance"], scores.values) == ([], [])
