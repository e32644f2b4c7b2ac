"""Evaluation is honest: its folds, its chance limits, and its controls."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.stats import binomtest
from sklearn.metrics import balanced_accuracy_score, confusion_matrix
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from dadta.decode.classifiers import committee
from dadta.decode.classifiers.selection import select
from dadta.decode.estimators import LDA, ForwardSelector
from dadta.decode.examples import gather
from dadta.decode.recipes import RECIPES
from dadta.decode.scores import bits_per_trial, chance_limit
from dadta.decode.validation.days import Days
from dadta.decode.validation.evaluation import evaluate
from dadta.decode.validation.folds import make_folds
from dadta.decode.validation.runner import Runner
from dadta.decode.windows import cut_windows
from dadta.errors import DadtaError
from dadta.nirs.recording import Onset
from dadta.simulation.participant import Participant

CLASSES = ["sums", "rest"]
every_recipe = pytest.mark.parametrize("recipe", RECIPES)


@functools.cache
def session(seed=0, strength=2, times=24, day=0):
    cues = np.random.default_rng(seed).permutation(CLASSES * times).tolist()
    return Participant(seed, strength=strength, day=day).record(cues, window_s=8, gap_s=10)


@pytest.mark.parametrize(
    ("trials", "classes", "alpha", "limit"),
    [
        (144, 2, 0.01, 60.6),
        (60, 2, 0.05, 62.25),
        (48, 2, 0.05, 63.6),
        (120, 2, 0.05 / 15, 63.2),
        (180, 3, 0.05 / 20, 44.2),
        (240, 4, 0.05 / 15, 33.6),
        (300, 5, 0.05 / 6, 26.5),
        (288, 3, 0.01, 40.7),
    ],
)
def test_the_papers_chance_limits(trials, classes, alpha, limit):
    assert 100 * chance_limit([trials // classes] * classes, alpha) == pytest.approx(
        limit, abs=0.06
    )


def test_unequal_classes_count_as_their_harmonic_mean():
    assert chance_limit([15, 60]) == pytest.approx(chance_limit([24, 24]))


@pytest.mark.parametrize(("accuracy", "classes", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.2, 3, 0)])
def test_wolpaws_rate(accuracy, classes, bits):
    assert bits_per_trial(accuracy, classes) == pytest.approx(bits, abs=1e-3)


def test_rest_windows_and_those_left_out():
    onsets = [Onset("a", sample) for sample in (50, 1000, 1300, 2000, 3900)]
    recording = replace(session(), rate_hz=25, samples=session().samples[:4000], onsets=onsets)
    cut = cut_windows(recording, ["a", "rest"], 8)
    assert [w.start for w in cut.windows if w.label == "rest"] == [800, 1800, 3700]
    assert cut.left_out == {"rest that overlaps a task": 1, "off the end of the recording": 2}


@pytest.mark.parametrize("scheme", ["order", "shuffled"])
def test_overlapping_windows_never_fall_on_both_sides(scheme):
    examples = gather([session(), session(1)], CLASSES, 25, RECIPES["default"])
    for split in make_folds(examples, examples.labels, scheme):
        test = examples.spans[split.test]
        clear = [
            row
            for row, (place, start, end) in enumerate(examples.spans)
            if not any(place == p and start < e and s < end for p, s, e in test)
        ]
        assert split.training.tolist() == clear
        assert len(clear) < len(examples.labels) - len(test)


@pytest.mark.parametrize("guest", [None, SVC(C=2)])
def test_it_is_scikit_learns_cross_validation_of_the_same_pipeline(guest):
    ours = evaluate([session(strength=1)], CLASSES, 8, "intersession", classifier=guest)
    features, labels = ours.examples.features, ours.examples.labels
    pipeline = make_pipeline(StandardScaler(), ForwardSelector(5), guest or LDA())
    decided = cross_val_predict(pipeline, features, labels, cv=StratifiedKFold(5))
    assert ours.score.balanced_accuracy == pytest.approx(balanced_accuracy_score(labels, decided))
    assert ours.confusion[:, :2].tolist() == confusion_matrix(labels, decided).tolist()
    assert [sum(counts.values()) for counts in ours.chosen.values()] == [25] * 3


def mean_of_controls(recipe, control):
    if control == "null":
        runs = [evaluate([session(seed, 0)], CLASSES, 8, recipe) for seed in range(5)]
    else:
        runs = [
            evaluate([session()], CLASSES, 8, recipe, shuffle_labels=True, seed=s) for s in range(5)
        ]
    return np.mean([run.score.balanced_accuracy for run in runs])


@every_recipe
@pytest.mark.parametrize("control", ["null", "shuffled"])
@pytest.mark.medium
def test_controls_land_at_chance(recipe, control):
    assert abs(mean_of_controls(recipe, control) - 0.5) < chance_limit([120, 120], 0.01) - 0.5


def test_and_they_would_not_if_selection_were_outside_the_fold(monkeypatch):
    examples = gather([session(0, 0)], CLASSES, 8, RECIPES["intersession"])
    honest = evaluate([session(0, 0)], CLASSES, 8, "intersession").score
    leaked = select("forward", examples.features, examples.labels, 5, None)
    monkeypatch.setattr(committee, "select", lambda *_: leaked)
    leaky = evaluate([session(0, 0)], CLASSES, 8, "intersession").score
    assert honest.balanced_accuracy < honest.chance_limit < leaky.balanced_accuracy


@pytest.mark.medium
def test_the_permutation_test():
    real, null = (
        evaluate([session(0, s)], CLASSES, 8, "intersession", permutations=39) for s in (3, 0)
    )
    assert real.p_value == 1 / 40
    assert null.p_value > 0.1


def test_repeats_do_not_lower_the_chance_limit():
    result = evaluate([session()], CLASSES, 8, "intersession", folds="shuffled")
    assert result.method == "25 x 6 shuffled folds"
    assert result.confusion.sum() == 25 * 48
    assert result.score.chance_limit == chance_limit([24, 24])


def test_unequal_classes_do_not_pull_the_decisions():
    cues = np.random.default_rng(0).permutation(["sums"] * 12 + ["rest"] * 72).tolist()
    score = evaluate([Participant(strength=1.5).record(cues, 8, 10)], CLASSES, 8).score
    assert min(score.per_class.values()) > 0.7


@pytest.mark.parametrize("recipe", ["three-state", "personalised"])
def test_threads_change_nothing(recipe):
    one, many = (evaluate([session()], CLASSES, 8, recipe, runner=Runner(n)) for n in (1, 3))
    assert (one.score, one.chosen, one.sureness) == (many.score, many.chosen, many.sureness)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.medium
def test_nor_does_a_cluster():
    here = evaluate([session()], CLASSES, 8, "three-state", permutations=3)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, cluster.get_client() as client:
        runner = Runner(dask=cluster.scheduler_address)
        there = evaluate([session()], CLASSES, 8, "three-state", permutations=3, runner=runner)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert (here.score, here.sureness, here.permuted) == (
        there.score,
        there.sureness,
        there.permuted,
    )
    assert min(done.values()) > 0


class Watcher(Runner):
    def run(self, tasks, seed=0, guest=None):
        vars(self)["splits"] = [task.split for task in tasks]
        return super().run(tasks, seed, guest)


@pytest.fixture(scope="module")
def days():
    recordings = [session(day, times=48, day=day) for day in range(3)]
    return Days(gather(recordings, CLASSES, 8, RECIPES["intersession"]), Watcher())


def test_the_calibration_conditions_have_the_papers_sizes_and_no_overlap(days):
    rows = days.calibration()
    counts = (16, 24, 32, 40)
    wanted = [("I", 0), *((name, n) for name in ("II", "III") for n in counts), ("IV", 0)]
    assert [tuple(row.setting.values()) for row in rows] == wanted
    sizes = {(len(split.training), len(split.test)) for split in days.runner.splits}
    assert sizes == {(96, 60), (192, 60), (16, 60), (24, 60), (32, 60), (40, 56), (96, 56)}
    assert all(split.training.max() < split.test.min() for split in days.runner.splits)


def test_across_days_and_the_learning_curve(days):
    assert [row.score.trials for row in days.across()] == [96] * 6
    same = [row for row in days.learning_curve() if row.setting["tested on"] == "the same day"]
    assert [row.setting["training windows"] for row in same] == [12, 16, 24, 32, 48, 64, 72, 80]
    assert same[-1].score.balanced_accuracy > same[0].score.balanced_accuracy + 0.05


@pytest.mark.parametrize(
    ("classes", "window_s", "options", "said"),
    [
        (["sum", "rest"], 8, {}, "Did you mean 'sums'"),
        (["sums"], 8, {}, "two or more"),
        (CLASSES, 0.1, {}, "too few for the recipe"),
        (CLASSES, float("nan"), {}, "not usable"),
        (CLASSES, 5000, {}, "Too few trials.*off the end"),
        (CLASSES, 8, {"k": 30}, "has 24, and an evaluation with 30 folds"),
        (CLASSES, 8, {"folds": "file"}, "Give two or more"),
        (CLASSES, 8, {"repeats": 3}, "Add --folds shuffled"),
        (CLASSES, 8, {"whole_trials": True}, "Leave out --whole-trials"),
        (CLASSES, 8, {"classifier": SVC(C=-1)}, "failed"),
    ],
)
def test_a_mistake(classes, window_s, options, said):
    with pytest.raises(DadtaError, match=said):
        evaluate([session()], classes, window_s, **options)


def test_files_that_do_not_go_together():
    with pytest.raises(DadtaError, match="the same samples"):
        evaluate([session(), session()], CLASSES, 8)
    montage = session().montage.model_copy(update={"channels": session().montage.channels[2:]})
    smaller = replace(session(), montage=montage, samples=session().samples[:, 2:].copy())
    with pytest.raises(DadtaError, match="another montage"):
        evaluate([session(), smaller], CLASSES, 8)


@pytest.mark.parametrize("sizes", [[1, 1], [2, 1], [2, 2], [3, 2], [1, 1, 1]])
def test_a_perfect_score_is_above_chance_only_if_a_guesser_seldom_gets_it(sizes):
    guessed = binomtest(sum(sizes), sum(sizes), 1 / len(sizes), alternative="greater").pvalue
    assert (chance_limit(sizes) < 1) == (guessed <= 0.05)
