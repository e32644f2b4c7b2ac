"""FATLIP against MNE, SciPy, statsmodels and scikit-learn; and on files with things wrong."""

import csv

import mne
import numpy as np
import pytest
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from statsmodels.stats.multitest import multipletests

from dadta.analysis.fatlip.analysis import analyse
from dadta.analysis.fatlip.averages import ALL, Group, limbs
from dadta.analysis.fatlip.report import render_fatlip
from dadta.analysis.fatlip.segments import Screening, cut_segments, interval_means
from dadta.analysis.fatlip.spectra import BANDS_HZ, spectral_variables
from dadta.analysis.fatlip.stepwise import discriminate, search
from dadta.analysis.fatlip.trials import Markers, read_runs
from dadta.errors import DadtaError

RAW = Screening(filter=False, reject=False, baseline=False)
NAMES = Markers(list("1234"), ["9"])


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("error"):
        yield


def noise(trials=60, rate_hz=500, seed=0, channels=("a", "b", "c", "EOG")):
    """A stimulus every 2 s from 1 s on, and its response 0.6 s later."""
    values = np.random.default_rng(seed).normal(
        0, 1e-5, (len(channels), 2 * (trials + 1) * rate_hz)
    )
    raw = mne.io.RawArray(values, mne.create_info(list(channels), rate_hz, "eeg"))
    for trial in range(trials):
        raw.annotations.append([1 + 2 * trial, 1.6 + 2 * trial], 0, [str(trial % 4 + 1), "9"])
    return raw


def runs(folder, *raws, tasks=(), names=NAMES):
    paths = [folder / f"{place}_eeg.fif" for place in range(len(raws))]
    for raw, path in zip(raws, paths, strict=True):
        raw.save(path, overwrite=True)
    return read_runs(paths, [], tasks, names)


def by_mne(path, cleaned):
    """Each answered trial's two epochs, in µV."""
    raw = mne.io.read_raw(path, preload=True)
    events, codes = mne.events_from_annotations(raw)
    answered = np.flatnonzero((events[:-1, 2] == codes["square"]) & (events[1:, 2] == codes["rt"]))
    if cleaned:
        raw.filter(0.8, 50)
    stimulus, response = (
        mne.Epochs(raw, events[answered + step], tmin=start, tmax=start + 0.7, baseline=None)
        for step, start in ((0, -0.125), (1, -0.25))
    )
    before = (stimulus.times >= -0.1) & (stimulus.times < 0)
    level = stimulus.get_data()[..., before].mean(axis=2, keepdims=True) * cleaned
    return {
        name: (epochs.times, 1e6 * (epochs.get_data() - level))
        for name, epochs in (("stimulus", stimulus), ("response", response))
    }, raw.ch_names


@pytest.mark.parametrize("cleaned", [False, True])
@pytest.mark.medium
def test_real_eeg_gives_the_averages_of_mnes_epochs(data, dadta, tmp_path, cleaned):
    path = data / "eeg/eeglab_data.set"
    options = ["--no-reject", *["--no-filter", "--no-baseline"] * (not cleaned)]
    result = dadta("fatlip", path, "--stimulus", "square", "--response", "rt", *options)
    assert (result["trials"], result["dropped"]) == (74, {"no response": 6})
    with (tmp_path / "fatlip/waves.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["category"] == "all"]
    segments, channels = by_mne(path, cleaned)
    for (name, (times_s, epochs)), start_ms in zip(segments.items(), (0, -250), strict=True):
        intervals, mean = np.floor((1000 * times_s - start_ms) / 50), epochs.mean(axis=0)
        wanted = np.transpose([mean[:, intervals == i].mean(axis=1) for i in range(10)])
        got = [result[f"{name}_locked"][channel] for channel in channels]
        assert np.abs(got - wanted).max() < 1e-6
        waves = [float(row["uv"]) for row in rows if row["segment"] == name]
        assert np.abs(waves - mean[:, (intervals >= 0) & (intervals < 10)].ravel()).max() < 1e-6


def test_real_spectra_are_scipys(data):
    found = read_runs([data / "eeg/eeglab_data.set"], [], [], Markers(["square"], ["rt"]))
    segments = cut_segments(found, RAW.model_copy(update={"channels": ("Fz", "Cz", "Oz")}))
    names, values, _ = spectral_variables(segments, "response")
    assert values.shape == (74, 72)
    ours, waves = (
        dict(zip(names, values.T, strict=True)),
        segments.waves_uv["response"][:, segments.brain, :32],
    )

    def cross(a, b):  # SciPy conjugates its first signal
        tapers = signal.windows.dpss(32, 1.5, 2)
        return np.mean(
            [signal.csd(waves[:, b], waves[:, a], 128, t, nfft=128)[1] for t in tapers], 0
        )

    for low, high in BANDS_HZ:
        hertz = np.arange(low, high + 1)
        fz, oz, both = (cross(*pair)[:, hertz] for pair in ((0, 0), (2, 2), (0, 2)))
        spreads = [np.sqrt(np.cov(hertz, aweights=row.real, ddof=0)) for row in fz]
        fz, oz, both, band = fz.real.sum(1), oz.real.sum(1), both.sum(1), f"{low}-{high} Hz"
        assert ours[f"Fz {band} intensity"] == pytest.approx(fz)
        assert ours[f"Fz {band} bandwidth"] == pytest.approx(spreads)
        assert ours[f"Fz~Oz {band} phase"] == pytest.approx(np.angle(both, deg=True))
        assert ours[f"Fz~Oz {band} coherence"] == pytest.approx(abs(both) ** 2 / fz / oz)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr"])
def test_every_format_gives_the_same(tmp_path, name):
    raw = noise(8)
    wanted = cut_segments(runs(tmp_path, raw), RAW)
    raw.annotations.rename({code: f"Stimulus/S  {code}" for code in "12349"})
    raw.export(tmp_path / name)
    names = Markers([f"S{code}" for code in "1234"], ["s9"])
    got = cut_segments(read_runs([tmp_path / name], [], [], names), RAW)
    assert np.abs(got.waves_uv["response"] - wanted.waves_uv["response"]).max() < 0.002


def test_a_trigger_channel_and_a_file_that_starts_late(tmp_path):
    raw = noise(8).crop(2.5)
    wanted = cut_segments(runs(tmp_path, raw), RAW)
    assert [trial.stimulus for trial in wanted.trials[:2]] == [250, 1250]
    codes = np.zeros((1, raw.n_times))
    for sample, _, code in mne.events_from_annotations(raw, int)[0]:
        codes[0, sample - raw.first_samp :][:5] = code
    plain = mne.create_info([*raw.ch_names, "STI"], 500, ["eeg"] * 4 + ["stim"])
    got = cut_segments(
        runs(tmp_path, mne.io.RawArray(np.vstack([raw.get_data(), codes]), plain)), RAW
    )
    assert np.array_equal(got.waves_uv["stimulus"], wanted.waves_uv["stimulus"])


@pytest.mark.parametrize("rate_hz", [20, 128, 250, 333.3, 500, 2048])
def test_an_interval_holds_its_start_and_not_its_end(rate_hz):
    times_ms = np.arange(-1000, 2000) * 1000 / rate_hz
    intervals = np.floor(np.round((times_ms + 250) / 50, 9))
    wave = intervals[(intervals >= 0) & (intervals < 10)]
    assert interval_means(wave, "response", rate_hz).tolist() == list(range(10))


@pytest.mark.parametrize(("rate_hz", "count"), [(20, 2), (64, 10), (1000, 12)])
@pytest.mark.medium
def test_any_rate_and_one_channel(tmp_path, rate_hz, count):
    result = analyse(runs(tmp_path, noise(16, rate_hz, channels=["a"])), Screening(), steps=3)
    assert len(result.variables) == count
    assert len(result.means("stimulus")["a"]) == 10
    assert "Double averages" in render_fatlip(result)


def test_all_that_is_dropped_is_reported(tmp_path):
    raw = noise(12, channels=("a", "flat", "<b>", "EOG")).crop(tmax=23.7)
    raw.annotations.delete(1)
    raw.annotations.append([3.8, 5.2], [0, 0.1], ["9", "BAD_cough"])
    raw[3, 3600:3650], raw[0, 4600:4650], raw[0, 5600:5601], raw[1, :] = 2e-4, 5e-4, np.nan, 0
    result = analyse(runs(tmp_path, raw, noise(3, channels=raw.ch_names)), Screening())
    assert {t.number: t.dropped for t in result.segments.trials if t.dropped} == {
        1: "no response",
        2: "more than one response",
        3: "samples are missing, or marked as bad",
        4: "EOG is past 100 µV",
        5: "a is past 250 µV",
        6: "samples are missing, or marked as bad",
        12: "a segment runs off the file",
    }
    page = render_fatlip(result)
    for said in (
        "flat: flat",
        "day 2: category 4 has no trial",
        "lacks day 2",
        "no marker 4",
        "no discriminant",
    ):
        assert said in page
    assert {test.channel for test in result.tests} == {"a", "<b>"}
    assert "<td><b>" not in page


def test_correctness_and_the_criterion(tmp_path):
    good, poor = noise(8), noise(8)
    poor.annotations.description[1:8:2] = "8"
    names = Markers(list("1234"), ["8", "9"], dict.fromkeys("1234", "9"))

    def kept(**options):
        segments = cut_segments(runs(tmp_path, poor, good, names=names), Screening(**options))
        return [trial.day for trial in segments.kept]

    assert kept() == [1] * 4 + [2] * 8
    assert kept(keep="incorrect") == [1] * 4
    assert kept(criterion=0.9) == [1] * 8


def test_days_count_alike_and_the_tests_are_scipys(tmp_path):
    days = [noise(4 + 4 * (day % 3), seed=day) for day in range(12)]
    result = analyse(runs(tmp_path, *days, tasks=["x"] * 6 + ["y"] * 6), RAW, steps=1)

    def daily(first, category):
        """Each day's mean of channel a, 100 to 150 ms after the stimulus."""
        values = [raw.get_data("a")[0, 500:-500].reshape(-1, 1000) for raw in days[first:][:6]]
        return [1e6 * rows[category - 1 :: 4, 50:75].mean() for rows in values]

    double = result.averages.double(Group("x", "2", "stimulus"))
    assert double[0, 50:75].mean() == pytest.approx(np.mean(daily(0, 2)), abs=1e-5)
    assert result.averages.counts[Group("x", ALL, "stimulus")] == 48
    found = {
        test.comparison: test
        for test in result.tests
        if (test.segment, test.channel, test.start_ms) == ("stimulus", "a", 100)
    }
    for name, first, second, df in (
        ("x: colour", daily(0, 1) + daily(0, 4), daily(0, 3) + daily(0, 2), 11),
        ("y: form", daily(6, 1) + daily(6, 3), daily(6, 4) + daily(6, 2), 11),
        ("x - y: category 3", daily(0, 3), daily(6, 3), 5),
    ):
        test, wanted = found[name], stats.ttest_rel(first, second)
        assert (test.t, test.p, test.df) == pytest.approx((*wanted, df), abs=1e-5)
    within = [test for test in result.tests if test.family == "within"]
    wanted = multipletests([test.p for test in within], method="holm")[1]
    assert [test.p_holm for test in within] == pytest.approx(wanted)


def test_inflections_ignore_ripples():
    times_ms = np.arange(500.0)
    wave = 10 * np.sin(2 * np.pi * times_ms / 400) + 0.1 * np.cos(np.pi * times_ms / 2)
    found = limbs(wave, times_ms, 1)
    assert [limb[:3] for limb in found] == [
        ("up", 0, 100),
        ("down", 100, pytest.approx(300, abs=2)),
        ("up", pytest.approx(300, abs=2), 499),
    ]
    assert found[0].mean_uv == pytest.approx(20 / np.pi, abs=0.1)


def test_each_step_takes_the_best_wilks_lambda_and_a_spent_variable_leaves():
    rng, labels = np.random.default_rng(3), np.arange(600) % 3
    values = rng.normal(size=(600, 8))
    values[:, :2] += labels[:, None]
    values[:, 2] = values[:, :2].sum(axis=1) + rng.normal(0, 1.2, 600)

    def wilks(columns):
        some = values[:, list(columns)]
        within = some - np.array([some[labels == k].mean(axis=0) for k in range(3)])[labels]
        total = some - some.mean(axis=0)
        return np.linalg.det(within.T @ within) / np.linalg.det(total.T @ total)

    steps, before = list(search(values, labels, 20, 10)), ()
    assert steps[0].f == pytest.approx(
        stats.f_oneway(*values.reshape(-1, 3, 8).swapaxes(0, 1)).statistic.max()
    )
    for step in steps:
        assert step.wilks == pytest.approx(wilks(step.chosen))
        if step.entered:
            others = set(range(8)) - set(before)
            assert step.variable == min(others, key=lambda column: wilks((*before, column)))
        before = step.chosen
    assert [(step.variable, step.entered) for step in steps][-1] == (2, False)
    found, peer = discriminate(values, labels, 20, 10), LinearDiscriminantAnalysis()
    variates = peer.fit_transform(values[:, before], labels)
    assert found.training[-1] == pytest.approx(peer.score(values[:, before], labels))
    assert abs(np.corrcoef(found.canonical.T, variates.T).diagonal(2)) == pytest.approx([1, 1])


@pytest.mark.medium
def test_pure_noise_is_sorted_perfectly_and_only_on_its_own_trials(tmp_path):
    results = [analyse(runs(tmp_path, noise(seed=seed)), Screening()) for seed in range(4)]
    found = [sorting.found for result in results for sorting in result.sortings]
    assert {(len(each.labels), len(each.steps)) for each in found} == {(60, 50)}
    assert min(each.training[-1] for each in found) > 0.98
    assert np.mean([each.cross_validated[-1] for each in found]) == pytest.approx(0.25, abs=0.05)
    assert "can sort pure noise perfectly" in render_fatlip(results[0])


def test_bad_input(tmp_path):
    for name in ("a.edf", "a.vhdr", "a.set", "a.fif", "a.txt"):
        (tmp_path / name).write_text("not EEG")
        with pytest.raises(DadtaError, match="not EEG that MNE reads"):
            list(read_runs([tmp_path / name], [], [], NAMES))
    for raws, names, options, said in (
        ([noise(4)], Markers(["7"], ["9"]), {}, "no marker '7'. Choose from: 1, 9"),
        ([noise(4)], Markers(), {}, "Give --stimulus"),
        ([noise(4)], NAMES, {"channels": ("Cz",)}, "no channel 'Cz'"),
        ([noise(4)], NAMES, {"limit_uv": 1}, "None of the 4 trials"),
        ([noise(4), noise(4, 250)], NAMES, {}, "another rate"),
    ):
        with pytest.raises(DadtaError, match=said):
            cut_segments(runs(tmp_path, *raws, names=names), Screening(**options))


@pytest.mark.parametrize("reject", [True, False])
def test_joined_parts_are_filtered_apart_and_no_segment_crosses_the_join(tmp_path, reject):
    whole = noise(12)
    first, second = whole.copy().crop(0, 11.2), whole.copy().crop(11.202)
    second.apply_function(lambda volts: volts + 0.01)  # as when an amplifier is switched on again
    screening = Screening(reject=reject)
    apart = [cut_segments(runs(tmp_path, part), screening) for part in (first, second)]
    joined = cut_segments(runs(tmp_path, mne.concatenate_raws([first, second])), screening)
    dropped = {trial.number: trial.dropped for trial in joined.trials if trial.dropped}
    assert dropped == {6: "the EEG breaks off during it"}
    wanted = np.concatenate([part.waves_uv["stimulus"] for part in apart])
    np.testing.assert_allclose(joined.waves_uv["stimulus"], wanted, atol=1e-6)
