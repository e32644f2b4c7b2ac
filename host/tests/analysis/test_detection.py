"""Signal-detection figures, against a simulated observer of known sensitivity and scikit-learn."""

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.metrics import auc, roc_auc_score

from dadta.analysis.behaviour import Behaviour, fit_weibull, weibull
from dadta.analysis.detection import a_prime, area, choice_curve, roc_points, z_score
from dadta.bench.rehearsal import rehearse
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.subject import Detector


def observe(tmp_path, protocol, bias, **settings):
    """Through the firmware. The observer's d' is 2.5 times the intensity."""
    quick = {"start": "", "interval_s": 0, "minutes": 600, "intensities": 0.5}
    with VirtualBench(keep_trace=False) as bench:
        observers = [Detector(bench, sensitivity=2.5, bias=bias, latency_ms=190)]
        with rehearse(
            bench, tmp_path, protocol, quick | settings, observers=observers, max_rewards=9999
        ) as record:
            return Behaviour("", record.results(), record.meta["rig"])


@pytest.mark.parametrize("bias", [0, pytest.param(0.6, marks=pytest.mark.slow)])
@pytest.mark.medium
def test_two_choices_recover_the_sensitivity_whatever_the_bias(tmp_path, bias):
    behaviour = observe(tmp_path, "detection", bias, trials=2400 if bias else 1200)
    (point,), results = behaviour.detection, behaviour.counted
    assert point.d_prime == pytest.approx(1.25, abs=0.15)
    assert point.bias == pytest.approx(bias, abs=0.1)
    assert (behaviour.side_bias.p_value < 0.001) == bool(bias)
    left = [result.conditions["target"] == "panel6" for result in results]
    ratings = [(1 if r.response == "panel6" else -1) / r.latency_ms for r in results]
    assert point.latency_area == pytest.approx(roc_auc_score(left, ratings), abs=1e-12)
    assert point.latency_area > area(choice_curve([point])) + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("bias", [-0.4, 0.4])
def test_go_no_go_recovers_the_sensitivity_whatever_the_bias(tmp_path, bias):
    behaviour = observe(tmp_path, "go-no-go", bias, trials=2400, response_s=0.5, go_shares="0.5")
    (point,) = behaviour.detection
    assert point.d_prime == pytest.approx(1.25, abs=0.15)
    assert point.bias == pytest.approx(bias, abs=0.1)


@pytest.mark.medium
def test_the_share_of_go_trials_moves_the_point_along_one_curve(tmp_path):
    settings = {"trials": 480, "response_s": 0.5, "go_shares": "0.2,0.5,0.8"}
    behaviour = observe(tmp_path, "go-no-go", 0, **settings)
    points, results = behaviour.detection, behaviour.counted
    assert points[0].bias > points[1].bias > points[2].bias
    rates = np.array(
        [(0, 0), *((p.false_alarms / p.noises, p.hits / p.signals) for p in points), (1, 1)]
    )
    assert area(choice_curve(points)) == pytest.approx(auc(*rates.T))
    middle = results[160:320]
    ratings = [1 / result.latency_ms if result.response else 0 for result in middle]
    wanted = roc_auc_score([result.conditions["signal"] for result in middle], ratings)
    assert points[1].latency_area == pytest.approx(wanted, abs=1e-12)
    assert roc_points([r for r in results if r.conditions["signal"]]) == []


def test_rates_of_nought_and_one():
    assert z_score(20, 20) == pytest.approx(norm.ppf(39 / 40))
    assert z_score(0, 20) == pytest.approx(norm.ppf(1 / 40))
    assert z_score(7, 20) == pytest.approx(norm.ppf(0.35))
    corners = [
        a_prime(*rates) for rates in ((1, 0), (0, 1), (0, 0), (1, 1), (0.8, 0.2), (0.2, 0.8))
    ]
    assert corners == pytest.approx([1, 0, 0.5, 0.5, 0.875, 0.125])


def test_a_weibull_threshold_is_recovered_and_never_extrapolated():
    levels = np.array([0.1, 0.2, 0.4, 0.7, 1])

    def fit(threshold):
        right = np.random.default_rng(0).binomial(2000, weibull(levels, threshold, 1.5, 0.5))
        return fit_weibull({x: (n, 2000) for x, n in zip(levels, right, strict=True)}, 0.5)

    assert fit(0.3) == pytest.approx((0.3, 1.5), rel=0.1)
    assert fit(3) is None
