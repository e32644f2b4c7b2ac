"""What an evaluation shows beside its accuracy: the interval, calibration and mean responses."""

import functools
import html
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, sem
from sklearn.svm import SVC

import dadta as api
from dadta.analysis.plots.decoding import reliability
from dadta.analysis.plots.responses import site_responses
from dadta.decode.examples import gather
from dadta.decode.recipes import RECIPES
from dadta.decode.validation.evaluation import evaluate
from dadta.decode.validation.reliability import measure_reliability
from dadta.decode.validation.responses import mean_responses
from dadta.decode.validation.runner import Runner
from dadta.nirs.recording import Recording
from dadta.simulation.participant import Participant

CLASSES = ["sums", "rest"]
EVENTS = [(5 + 15 * trial, CLASSES[trial % 2]) for trial in range(12)]


@functools.cache
def session(classes=tuple(CLASSES)):
    cues = np.random.default_rng(0).permutation(classes * 12).tolist()
    return Participant(0, strength=2).record(cues, window_s=8, gap_s=10)


def haemoglobin(samples, rate_hz):
    """From samples x sites x (HbO, HbR)."""
    sites = range(1, samples.shape[1] + 1)
    names = [f"S{site}-D1 {kind} (uM)" for site in sites for kind in ("HbO", "HbR")]
    return Recording.from_array(samples.reshape(len(samples), -1), rate_hz, names, EVENTS)


def noise(sites):
    return np.random.default_rng(0).normal(size=(2000, sites, 2))


def responses_of(*recordings, window_s=10):
    return mean_responses(recordings, gather(recordings, CLASSES, window_s, RECIPES["default"]))


def test_mean_responses_are_those_of_plain_epochs_without_the_dead_sites():
    samples = noise(4).cumsum(axis=0)
    samples[:, 3] = np.nan
    samples[50:120, 1, 0] = np.nan  # most of the first window
    found = responses_of(haemoglobin(samples, 10), window_s=8.8)  # a point every two samples

    assert found.windows.tolist() == [[6, 5, 6, 0], [6, 6, 6, 0]]
    assert np.isnan(found.mean_um[:, 3]).all()
    np.testing.assert_allclose(found.times_s, 0.5 + 0.2 * np.arange(40))
    for label, name in enumerate(CLASSES):
        epochs = np.array([samples[10 * at_s :][:88] for at_s, cue in EVENTS if cue == name])
        points = np.stack([epochs[:, at : at + 10].mean(axis=1) for at in range(0, 80, 2)], -1)
        for site in range(3):
            curves = points[:, site] - points[:, site, :, :1]
            curves = curves[np.isfinite(curves).all(axis=(1, 2))]
            np.testing.assert_allclose(found.mean_um[label, site], curves.mean(axis=0), atol=1e-9)
            np.testing.assert_allclose(found.error_um[label, site], sem(curves), atol=1e-9)


def test_recordings_at_different_rates_share_one_time_axis_and_a_short_gap_is_bridged():
    slopes = np.array([[1, -0.3], [2, -0.6], [0.5, 0.1]])
    slow, fast = (np.arange(0, 200, 1 / hz)[:, None, None] * slopes for hz in (4, 25))
    fast[200] = np.nan
    found = responses_of(haemoglobin(slow, 4), haemoglobin(fast, 25))
    assert (found.windows == 12).all()
    ramps = slopes[..., None] * (found.times_s - 0.5)
    np.testing.assert_allclose(found.mean_um, [ramps, ramps], atol=1e-3)


def test_each_site_has_a_panel_and_an_outsize_one_does_not_flatten_the_rest():
    samples = noise(5)
    samples[:, 1] *= 100
    samples[:, 3] = 0
    found = responses_of(haemoglobin(samples, 10))
    (plot,) = site_responses(found)
    axes = plot.figure.axes
    assert [item.get_title() for item in axes] == [f"S{site}-D1" for site in range(1, 6)]
    notes = [[text.get_text() for text in item.texts] for item in axes]
    assert notes == [[], ["Own scale"], [], ["No signal"], []]
    assert axes[0].get_ylim() == axes[4].get_ylim()
    assert axes[0].get_ylim()[1] < 2 < axes[1].get_ylim()[1]
    drawn = [line.get_ydata() for line in axes[2].lines[1:]]
    np.testing.assert_array_equal(drawn, found.mean_um[:, 2].reshape(4, -1))


def test_a_large_montage_takes_several_figures():
    found = responses_of(haemoglobin(noise(61), 10))
    first, second = site_responses(found)
    assert [item.get_title() for item in first.figure.axes + second.figure.axes] == found.sites
    assert second.caption.endswith("Sites 32 to 61 of 61.")


@pytest.mark.parametrize("repeats", [1, 25])
def test_bins_have_wilsons_interval_which_repeated_folds_do_not_narrow(repeats):
    sureness = [(0.55, False)] * 8 + [(0.8, True)] * 6 + [(0.85, False)] * 4 + [(1.0, True)] * 2
    found = measure_reliability(sureness * repeats, np.tile(np.arange(20), repeats))
    assert [(b.least, b.decisions / repeats, b.right) for b in found.bins] == [
        (0.5, 8, 0),
        (0.8, 10, 0.6),
        (0.9, 2, 1),
    ]
    assert (found.confident_share, found.confident.right) == (0.6, 8 / 12)
    for some, counts in zip(found.bins, [(0, 8), (6, 10), (2, 2)], strict=True):
        assert some.interval == pytest.approx(binomtest(*counts).proportion_ci(method="wilson"))


def test_no_confident_decision_is_said_in_words():
    found = measure_reliability([(0.6, True), (0.79, False)], np.arange(2))
    assert (found.confident_share, str(found)) == (0, "No decision reached a confidence of 0.8")


def test_a_bin_of_two_windows_gets_an_interval_and_no_point():
    evaluation = evaluate([session()], CLASSES, 8)
    vars(evaluation)["sureness"] = [(0.65, True), (0.65, False)] * 11 + [(0.99, True)] * 2
    item, counts = reliability(evaluation).figure.axes
    (points,) = [line for line in item.lines if line.get_marker() == "o"]
    np.testing.assert_allclose(points.get_xydata(), [[65, 50]])
    np.testing.assert_allclose(item.collections[1].get_segments(), [[[99, 34.2], [99, 100]]], 0.01)
    assert [text.get_text() for text in counts.texts] == ["22", "2"]


def test_a_selectors_probabilities_wait_for_first_use_and_are_the_same_then():
    fitted = []
    runner = Runner(progress=lambda done, total: fitted.append(done))
    lazy = evaluate([session()], CLASSES, 8, "intersession", seed=3, runner=runner)
    eager = evaluate([session()], CLASSES, 8, "intersession", seed=3, calibrate=True, runner=runner)
    assert (lazy.needs_calibration, eager.needs_calibration, len(fitted)) == (True, False, 10)
    assert (lazy.score, lazy.chosen) == (eager.score, eager.chosen)
    assert pickle.loads(pickle.dumps(lazy)).sureness == eager.sureness
    assert np.mean([right for _, right in lazy.sureness]) == pytest.approx(lazy.right_when_decided)


@pytest.mark.parametrize("how", [{"recipe": "online"}, {"classifier": SVC()}])
def test_a_vote_and_a_classifier_of_ones_own_have_no_calibration(how):
    evaluation = evaluate([session()], CLASSES, 8, **how)
    assert (evaluation.needs_calibration, evaluation.sureness) == (False, [])
    assert reliability(evaluation) is None


@pytest.mark.medium
def test_figures_and_reports_end_with_the_responses_whatever_the_classes_are_called(tmp_path):
    classes = ("$\\oops$", "<script>", "_rest")
    recording = session(classes)
    samples = recording.samples.copy()
    samples[:, 0] = 0
    evaluation = api.evaluate(replace(recording, samples=samples), list(classes), 8)
    assert "responses" not in vars(evaluation)
    calibration, responses = api.figures(evaluation)
    assert calibration.get_label().startswith("Calibration")
    assert len(responses.legends[0].texts) == 5
    page = api.report(evaluation, tmp_path / "page.html").read_text("utf-8")
    assert "<script>" not in page
    assert responses.get_label() in html.unescape(page)


@pytest.mark.medium
def test_the_command_gives_the_interval_and_the_confident_share(dadta):
    times_s = np.arange(2000) / 10
    samples = noise(3)
    for at_s, _ in EVENTS[::2]:
        samples[(at_s + 3 < times_s) & (times_s < at_s + 12), :2] += [2, -0.6]
    recording = haemoglobin(samples, 10)
    header = ",".join(f"S{site}-D1 {kind} (uM)" for site in (1, 2, 3) for kind in ("HbO", "HbR"))
    np.savetxt(
        dadta.folder / "day.csv", recording.samples, "%.17g", ",", header=header, comments=""
    )
    events = "".join(f"{at_s}\t{name}\n" for at_s, name in EVENTS)
    (dadta.folder / "day_events.tsv").write_text(f"onset\tlabel\n{events}", "utf-8")
    words = "evaluate", "day.csv", "--rate", 10, "--classes", "sums,rest", "--window", 10
    expected = evaluate([recording], CLASSES, 10)
    sure = [right for confidence, right in expected.sureness if confidence >= 0.8]

    said = dadta(*words)
    assert said["interval"] == pytest.approx(expected.score.interval)
    assert said["confident"]["share"] == len(sure) / 12 > 0
    assert said["confident"]["right"] == np.mean(sure)
    text = dadta.run(*words, "--report", "page.html")[0]
    page = (dadta.folder / "page.html").read_text("utf-8")
    assert str(expected.score) in text
    assert "95% interval {:.1%} to {:.1%}".format(*said["interval"]) in page
    assert all(str(expected.reliability) in each for each in (text, page))

    words += "--recipe", "intersession"
    assert dadta(*words)["confident"] is None
    assert dadta(*words, "--report", "other.html")["confident"]["confidence"] == 0.8
