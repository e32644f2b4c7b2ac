"""A model's own accuracy, and probabilities that are no surer than it justifies."""

import functools

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import binomtest
from sklearn.model_selection import StratifiedKFold

from dadta.decode.classifiers.calibration import Calibration, find_sharpness
from dadta.decode.decoder import predict
from dadta.decode.model import train
from dadta.decode.scores import wilson_interval
from dadta.decode.validation.evaluation import evaluate
from dadta.decode.validation.folds import folds_in_order
from dadta.nirs.recording import Recording
from dadta.simulation.participant import Participant

CLASSES = ["sums", "rest"]


@functools.cache
def session(seed, strength):
    cues = np.random.default_rng(seed).permutation(CLASSES * 12).tolist()
    return Participant(seed, strength=strength).record(cues, 8, 8)


def scores_apart(separation, count, seed=0):
    labels = np.arange(count) % 2
    leads = np.random.default_rng(seed).normal(separation * (labels - 0.5))
    return np.column_stack([-leads / 2, leads / 2]), labels


@pytest.mark.parametrize("seed", range(5))
def test_the_inner_folds_are_scikit_learns(seed):
    labels = np.random.default_rng(seed).permutation([0] * 7 + [1] * 11 + [2] * 8)
    folds = folds_in_order(labels, 5)
    for fold, (_, test) in enumerate(StratifiedKFold(5).split(labels, labels)):
        assert np.flatnonzero(folds == fold).tolist() == test.tolist()


@pytest.mark.parametrize(("right", "trials"), [(0, 12), (9, 12), (12, 12), (70, 100)])
def test_the_interval_is_scipys(right, trials):
    theirs = binomtest(right, trials).proportion_ci(method="wilson")
    assert wilson_interval(right / trials, trials) == pytest.approx(tuple(theirs), abs=1e-12)


@pytest.mark.parametrize("recipe", ["default", "intersession", "online"])
def test_a_model_carries_the_accuracy_that_evaluate_finds(recipe):
    skill = train([session(1, 1.5)], CLASSES, 8, recipe)[0].skill
    score = evaluate([session(1, 1.5)], CLASSES, 8, recipe).score
    assert 0.5 < skill.accuracy < 1
    assert (skill.accuracy, *skill.interval, skill.chance_limit) == pytest.approx(
        (score.balanced_accuracy, *score.interval, score.chance_limit)
    )


@pytest.mark.parametrize("recipe", ["default", "intersession"])
def test_a_person_who_cannot_be_read_gets_no_confident_decision(recipe):
    confidences = [
        max(decision.probabilities.values())
        for seed in range(3)
        for decision in predict(train([session(seed, 0)], CLASSES, 8, recipe)[0], session(3, 0))[0]
    ]
    assert np.mean(confidences) < 0.6
    assert np.mean(np.array(confidences) >= 0.8) < 0.02


def test_with_many_windows_the_sharpness_is_that_of_the_true_log_odds():
    """For normal scores of unit variance, the log odds are the separation times the score.

    The model is taken to do 15% better than its folds.
    """
    assert find_sharpness(*scores_apart(1.5, 4000)) == pytest.approx(1.15 * 1.5, abs=0.1)
    assert find_sharpness(*scores_apart(0, 4000)) < 0.02


def test_the_same_result_from_fewer_windows_is_trusted_less():
    scores, labels = scores_apart(2, 8)
    found = [find_sharpness(np.tile(scores, (n, 1)), np.tile(labels, n)) for n in (1, 3, 30)]
    assert found[0] < found[1] < found[2]


def test_the_bend_keeps_the_order_and_can_be_undone():
    calibration = Calibration(sharpness=2, bend=1)
    scores = np.array([[0.01, 0, -0.01], [30, -10, -20], [0, 0, 0]])
    logs = np.log(softmax(calibration.log_odds(scores), axis=1))
    assert np.ptp(logs, axis=1) == pytest.approx(np.arcsinh([0.04, 100, 0]))
    for row, wanted in zip(logs, 2 * scores, strict=True):
        assert np.diff(calibration.unbent(row)) == pytest.approx(np.diff(wanted))


def test_train_prints_the_accuracy_and_warns_of_a_guesser(dadta):
    run = ["--board", "virtual", "--speed", "max", "--seed", 1, "--nirs", "sim:strength=0"]
    short = ["--set", "trials=8", "--set", "window_s=2", "--set", "gap_s=1"]
    record = dadta("run", "cued", *run, *short)["record"]
    printed = "".join(
        dadta.run("train", record, "--classes", "task,rest", "--window", 2, "-o", "m")
    )
    assert "Cross-validated accuracy" in printed
    assert "95% interval" in printed
    assert "Its decisions may be guesses" in printed


def test_the_default_reads_a_task_that_only_damps_the_slow_waves():
    def recording(seed):
        rng, times_s = np.random.default_rng(seed), np.arange(150)[:, None] / 5
        cues = rng.permutation(CLASSES * 10).tolist()
        waves = [
            (0.3 if cue == "sums" else 1) * np.sin(0.63 * times_s + rng.uniform(0, 2 * np.pi))
            for cue in cues
        ]
        samples = np.vstack(waves) * [1, 0.3, 1, 0.3] + rng.normal(0, 0.1, (3000, 4))
        names = [f"S1-D{detector} {hb} (uM)" for detector in (1, 2) for hb in ("HbO", "HbR")]
        events = [(30 * place, cue) for place, cue in enumerate(cues)]
        return Recording.from_array(samples, 5, names, events, simulated=True)

    decisions, cut = predict(train([recording(0)], CLASSES, 30)[0], recording(1))
    assert [decision.label for decision in decisions] == [window.label for window in cut.windows]
