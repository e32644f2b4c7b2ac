"""The gate: noise gets no decision, a good signal loses none, and all paths agree."""

import functools
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import dadta as api
from dadta.decode.decoder import NO_DECISION, Decoder, predict
from dadta.decode.examples import gather
from dadta.decode.model import load_model, train
from dadta.decode.recipes import RECIPES, find_recipe
from dadta.decode.validation.folds import apart
from dadta.decode.validation.runner import Runner, Task
from dadta.errors import DadtaError
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage import Channel, Montage
from dadta.nirs.pulse import find_pulse
from dadta.nirs.readers import read_recording
from dadta.record.reader import Record
from dadta.record.rows import BlockRow, NoteRow
from dadta.simulation.participant import Participant

CLASSES = ["task", "rest"]
SITE, COLUMNS = "S2-D2", [4, 5]
NOISES = ["white", "faint", "loud", "drifting", "room light", "dark", "clipped", "frozen"]


@functools.cache
def session(seed, strength=3, day=0, times=8):
    cues = np.random.default_rng(seed).permutation(CLASSES * times).tolist()
    return Participant(seed, strength=strength, day=day).record(cues, window_s=10, gap_s=12)


@functools.cache
def model_of(recipe="default", window_s=10):
    return train([session(0)], CLASSES, window_s, recipe)[0]


def spoilt(recording, start, noise, columns=slice(None)):
    """From sample `start` on, the columns hold no pulse."""
    samples = recording.samples.copy()
    before, after = samples[10:start, columns], samples[start:, columns]
    mean, size = before.mean(axis=0), before.std(axis=0)
    white = np.random.default_rng(0).normal(size=after.shape)
    walk = white.cumsum(axis=0)
    samples[start:, columns] = {
        "white": mean + size * white,
        "faint": mean + size * white / 10,
        "loud": mean + size * white * 10,
        "drifting": mean + size * walk / walk.std(axis=0),
        "room light": mean + size * white[:, :1],
        "dark": mean / 500 * (1 + white / 8),
        "clipped": np.minimum(3 * mean + size * white, 3 * mean),
        "frozen": mean,
    }[noise]
    return replace(recording, samples=samples)


def as_haemoglobin(recording, low_pass_hz=None):
    channels = [
        Channel(source=c.source, detector=c.detector, measure=measure)
        for measure in ("hbo", "hbr")
        for c in recording.montage.channels[::2]
    ]
    samples = to_haemoglobin(recording.montage).process(recording.samples)
    if low_pass_hz:
        sos = butter(8, low_pass_hz, fs=recording.rate_hz, output="sos")
        samples = sosfilt(sos, samples, axis=0)
    return replace(recording, montage=Montage(channels=channels), samples=samples)


def assert_decides_until_it_is_spoilt(model, recording, noise):
    before, cut = predict(model, recording)
    half = len(cut.windows) // 2
    after, _ = predict(model, spoilt(recording, cut.windows[half].start, noise))
    assert after[:half] == before[:half]
    assert [decision.reason for decision in after[:half]] == [""] * half
    for decision in after[half:]:
        assert (decision.label, decision.probabilities, decision.sites_used) == (NO_DECISION, {}, 0)
        assert decision.reason
    return after[-1]


@pytest.mark.parametrize("rate_hz", [5, 7.8, 11])
@pytest.mark.parametrize("heart_hz", [0.75, 1.2, 2.1])
def test_a_pulse_stands_out_at_any_rate(rate_hz, heart_hz):
    times_s = np.arange(round(10 * rate_hz)) / rate_hz
    noise = np.random.default_rng(0).normal(size=(8, len(times_s)))
    found = find_pulse(np.diff(noise + 2 * np.sin(2 * np.pi * heart_hz * times_s)), rate_hz)
    rate = found.prominence[-1].argmax()
    assert found.prominence[-1, rate] > 1.6  # noise seldom reaches 1.35
    assert found.coherence[rate] > 0.7


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("kind", ["white", "drifting", "filtered"])
def test_noise_of_any_slope_shows_no_pulse(kind, shared):
    noise = np.random.default_rng(0).normal(size=(1 if shared else 6, 60 * 200))
    if kind != "white":
        sos = butter(3, 0.1, fs=6, output="sos")
        noise = noise.cumsum(axis=1) if kind == "drifting" else sosfilt(sos, noise)
    segments = np.split(np.broadcast_to(noise, (6, noise.shape[1])), 200, axis=1)
    best = [find_pulse(np.diff(segment), 6).prominence[-1].max() for segment in segments]
    assert np.quantile(best, 0.98) < 1.4


@pytest.mark.parametrize("window_s", [5, 10, 20])
@pytest.mark.parametrize("noise", NOISES)
def test_from_the_first_window_with_the_headband_off_there_is_no_decision(noise, window_s):
    last = assert_decides_until_it_is_spoilt(model_of(window_s=window_s), session(1), noise)
    said = {"dark": "dark", "clipped": "saturated", "frozen": "no signal"}.get(noise, "pulse")
    assert said in last.reason


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_is_gated(recipe):
    assert_decides_until_it_is_spoilt(model_of(recipe), session(1), "white")


@pytest.mark.parametrize("low_pass_hz", [None, 0.2])
def test_haemoglobin_with_a_pulse_and_with_none(low_pass_hz):
    first, second = (as_haemoglobin(session(seed), low_pass_hz) for seed in (0, 1))
    model, _ = train([first], CLASSES, 10)
    for noise in NOISES[:5]:
        last = assert_decides_until_it_is_spoilt(model, second, noise)
        assert ("pulse" in last.reason) == (low_pass_hz is None)


@pytest.mark.parametrize(
    ("files", "classes", "window_s"),
    [
        ("tapping/person1-*.nirs", ["1", "rest"], 10),
        ("tapping/person2-*.nirs", ["1", "rest"], 10),
        ("forehead/arithmetic/*.snirf", ["sums", "rest"], 30),
        ("forehead/n-back/*.snirf", ["easy", "hard"], 60),
    ],
)
@pytest.mark.medium
def test_a_real_recording_that_turns_to_noise_half_way(data, files, classes, window_s):
    recordings = [read_recording(path) for path in sorted(data.glob(files))[:2]]
    model, examples = train(recordings[:1], classes, window_s)
    assert not [reason for reason in examples.left_out if reason.startswith("in which")]
    tested = recordings[files.startswith("tapping")]  # on the next day, where there is one
    for noise in NOISES[:5]:
        assert_decides_until_it_is_spoilt(model, tested, noise)


@pytest.mark.parametrize("window_s", [1, 4, 10])
@pytest.mark.parametrize("gain", [0.02, 1, 50])
def test_another_day_with_other_light_and_no_response_loses_no_window(window_s, gain):
    other = session(2, strength=0, day=3)
    decisions, _ = predict(
        model_of(window_s=window_s), replace(other, samples=other.samples * gain)
    )
    assert {(decision.reason, decision.sites_used) for decision in decisions} == {("", 9)}


@pytest.mark.parametrize("heart_hz", [0.75, 2.3])
def test_another_heart_rate_loses_no_window(heart_hz):
    participant = Participant(2, day=1)
    participant._rhythm_hz[2] = heart_hz
    decisions, _ = predict(model_of(), participant.record(CLASSES * 10))
    assert {(decision.reason, decision.sites_used) for decision in decisions} == {("", 9)}


def test_another_sampling_rate_loses_no_window():
    fast = session(1)
    onsets = [onset._replace(sample=onset.sample // 4) for onset in fast.onsets]
    slow = replace(fast, rate_hz=fast.rate_hz / 4, samples=fast.samples[::4].copy(), onsets=onsets)
    assert not any(decision.reason for decision in predict(model_of(), slow)[0])


@pytest.mark.parametrize(
    ("noise", "fault"),
    [("loud", "no pulse"), ("dark", "dark"), ("clipped", "saturated"), ("frozen", "no signal")],
)
def test_one_bad_site_is_left_out_and_named(noise, fault):
    recording = spoilt(session(1), 200, noise, COLUMNS)
    decisions, cut = predict(model_of(), recording)
    assert all((d.dead_sites, d.sites_used) == ([SITE], 8) for d in decisions)
    assert np.mean([decision.faults[SITE] == fault for decision in decisions]) > 0.7
    assert np.mean([d.label == w.label for d, w in zip(decisions, cut.windows, strict=True)]) > 0.9


@pytest.mark.parametrize(("columns", "reason"), [(COLUMNS, ""), (slice(None), "moved")])
def test_a_jolt(columns, reason):
    samples = session(1).samples.copy()
    samples[session(1).onsets[3].sample + 100 :, columns] *= 1.5
    decisions, _ = predict(model_of(), replace(session(1), samples=samples))
    assert [place for place, decision in enumerate(decisions) if decision.faults] == [3]
    assert decisions[3].faults[SITE] == "moved"
    assert decisions[3].reason.rpartition(" ")[2] == reason


def test_haemoglobin_in_another_unit_is_unlike_training():
    model, other = train([as_haemoglobin(session(0))], CLASSES, 10)[0], as_haemoglobin(session(1))
    decisions, _ = predict(model, replace(other, samples=other.samples * 1000))
    assert {decision.reason for decision in decisions} == {"the signal is unlike any in training"}


def test_low_confidence_and_missing_samples_have_their_reasons():
    model, _ = train([session(0, 0)], CLASSES, 10, find_recipe("default", 0.99))
    decision = predict(model, session(1, 0))[0][0]
    assert (decision.label, decision.sites_used) == (NO_DECISION, 9)
    assert "not sure" in decision.reason
    decoder = Decoder(model, model.montage, session(1).rate_hz, "live")
    decoder.feed(session(1).samples[:100])
    assert "did not all arrive" in decoder.decide(0).reason


@pytest.mark.parametrize("window_s", [2, 5, 20])
def test_live_in_blocks_it_agrees_exactly(window_s):
    recording = spoilt(spoilt(session(1), 3000, "loud", COLUMNS), 8000, "white")
    recording.samples[1000:1010] = np.nan
    model = model_of(window_s=window_s)
    offline, cut = predict(model, recording)
    assert {decision.sites_used for decision in offline} == {0, 8, 9}
    decoder, fed = Decoder(model, recording.montage, recording.rate_hz, "live"), 0
    for window, wanted in zip(cut.windows, offline, strict=True):
        for block in np.array_split(recording.samples[fed : window.end], 97):
            decoder.feed(block)
        fed = window.end
        assert decoder.decide(window.start) == wanted


@pytest.mark.parametrize("low_pass_hz", [None, 0.2])
@pytest.mark.parametrize("noise", ["white", "drifting", "room light"])
def test_a_calibration_whose_second_half_is_noise_learns_from_the_first(noise, low_pass_hz):
    whole = as_haemoglobin(session(0), low_pass_hz)
    model, examples = train([spoilt(whole, whole.onsets[8].sample, noise)], CLASSES, 10)
    clean, _ = train([replace(whole, onsets=whole.onsets[:8])], CLASSES, 10)
    assert model.model_dump() == clean.model_dump()
    assert examples.left_out.total() == 8
    assert any("Windows left out" in remark for remark in examples.remarks)


def test_a_calibration_with_too_few_good_windows_says_why():
    with pytest.raises(DadtaError, match=r"Too few trials.*the pulse has gone"):
        train(
            [spoilt(session(0, times=4), session(0, times=4).onsets[4].sample, "white")],
            CLASSES,
            10,
        )


@pytest.mark.parametrize("recipe", ["default", "online"])
def test_a_fold_agrees_with_training_and_predicting(recipe):
    days = [  # the site is bad in too few of the first day's windows to be dropped altogether
        spoilt(spoilt(session(seed), start, "loud", COLUMNS), 9500, "white")
        for seed, start in ((0, 8400), (1, 4000))
    ]
    examples = pickle.loads(pickle.dumps(gather(days, CLASSES, 10, RECIPES[recipe])))
    first, second = (np.flatnonzero(examples.spans[:, 0] == day) for day in (0, 1))
    (outcome,) = Runner().run([Task(examples, apart(examples, first, second))], calibrate=True)
    decisions, _ = predict(train(days[:1], CLASSES, 10, recipe)[0], days[1])
    assert [[*CLASSES, NO_DECISION][place] for place in outcome.decided] == [
        d.label for d in decisions
    ]
    assert outcome.refusals == [decision.reason for decision in decisions]
    assert 0 < len(outcome.faults) == sum(len(d.faults) for d in decisions if not d.reason)
    if outcome.probabilities is not None:
        wanted = [decision.probabilities.get("task", 0.5) for decision in decisions]
        assert outcome.probabilities[:, 0] == pytest.approx(wanted)


def test_a_model_from_before_the_gate_still_decides_on_noise(tmp_path):
    values = model_of().model_dump(mode="json", exclude={"gate", "left_out_by_hand", "skill"})
    (tmp_path / "old.json").write_text(json.dumps({**values, "version": 2}))
    decisions, _ = predict(load_model(tmp_path / "old.json"), spoilt(session(1), 200, "white"))
    assert NO_DECISION not in {decision.label for decision in decisions}


@pytest.mark.parametrize("recipe", ["default", "online"])
@pytest.mark.parametrize("when", ["training", "predicting"])
def test_a_site_left_out_by_hand_has_no_part_in_a_decision(recipe, when):
    model, late = model_of(recipe), [SITE]
    if when == "training":
        model, late = api.train(session(0), CLASSES, 10, recipe, leave_out=SITE).model, None
        assert model.left_out_by_hand == model.sites_left_out == [SITE]
    plain, noisy = (
        api.predict(model, recording, leave_out=late)[0]
        for recording in (session(1), spoilt(session(1), 200, "loud", COLUMNS))
    )
    assert plain == noisy
    assert {(decision.sites_used, *decision.faults) for decision in plain} == {(8,)}


def test_with_most_sites_left_out_by_hand_the_rest_decide():
    sites = [site.name for site in session(0).montage.sites]
    assert api.evaluate(session(0), CLASSES, 10, leave_out=sites[2:]).abstained == 0
    with pytest.raises(DadtaError, match="every site"):
        api.predict(model_of(), session(1), leave_out=sites)


def test_a_site_that_is_taken_from_a_trained_model_is_warned_of():
    source = session(1).name, session(1).provenance
    assert api.train(session(0), CLASSES, 10, leave_out=SITE).model.check_use(*source) == []
    (warning,) = model_of().leaving_out([SITE]).check_use(*source)
    assert "less accurate than it says" in warning


def test_sites_that_were_dead_in_training_do_not_count_toward_too_few():
    def with_dead(recording, sites):
        samples = recording.samples.copy()
        samples[:, : 2 * sites] = np.nan
        return replace(recording, samples=samples)

    model, _ = train([with_dead(session(0), 4)], CLASSES, 10)
    for dead, sites_used in ((5, 4), (7, 0)):
        decisions, _ = predict(model, with_dead(session(1), dead))
        assert {decision.sites_used for decision in decisions} == {sites_used}


def test_the_commands(dadta):
    recording = spoilt(session(0), session(0).onsets[12].sample, "white")
    names = [f"{c.site} {c.wavelength_nm:g}" for c in recording.montage.channels]
    table = {"fmt": "%.3f", "delimiter": ",", "header": ",".join(names), "comments": ""}
    np.savetxt(dadta.folder / "day.csv", recording.samples, **table)
    events = "".join(f"{sample}\t{name}\n" for name, sample in recording.onsets)
    (dadta.folder / "day_events.tsv").write_text(f"sample\tlabel\n{events}")
    file = ["day.csv", "--rate", recording.rate_hz]
    windows = [*file, "--classes", "task,rest", "--window", 10]
    gone = "the pulse has gone, so the headband may be off"

    trained = dadta("train", *windows, "-o", "m.json", "--leave-out", SITE)
    assert (trained["windows_left_out"], trained["left_out_by_hand"]) == (4, [SITE])
    predicted = dadta("predict", *file, "--model", "m.json", "--leave-out", "S1-D1")
    assert predicted["reasons"] == [""] * 12 + [gone] * 4
    assert predicted["sites_used"] == [7] * 12 + [0] * 4
    assert predicted["left_out_by_hand"] == ["S1-D1", SITE]
    assert gone in dadta.run("predict", *file, "--model", "m.json")[0]
    evaluated = dadta("evaluate", *windows, "--leave-out", SITE)
    assert (evaluated["refused"], evaluated["abstained"]) == ({gone: 4}, 0.25)
    ranked = dadta("rank", *windows, "--k", 3, "--leave-out", SITE)
    assert sum(task["trials"] for task in ranked["tasks"]) == 12
    assert "Did you mean 'S2-D2'?" in dadta.refuses("evaluate", *windows, "--leave-out", "s2_d2")


@pytest.mark.medium
def test_a_session_leaves_a_site_out_and_its_record_says_so(tmp_path):
    fast = {"board": "virtual", "speed": "max", "quiet": True, "out": tmp_path, "seed": 1}
    record = api.run("replay", nirs=session(1), model=model_of(), leave_out=[SITE], **fast)
    with Record(record.path) as stored:
        assert f"Left out by hand: {SITE}." in [note.text for note in stored.read(NoteRow)]
        assert [block.model["left_out_by_hand"] for block in stored.read(BlockRow)] == [[SITE]]
    with pytest.raises(DadtaError, match="not a site"):
        api.run("replay", nirs=session(1), model=model_of(), leave_out=["S9-D9"], **fast)
    with pytest.raises(DadtaError, match="decides nothing"):
        api.run("cued", nirs="sim", leave_out=[SITE], **fast)
