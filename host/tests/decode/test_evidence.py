"""The evidence on a question, from scores whose true distribution is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import softmax

from dadta.decode.classifiers.calibration import Calibration
from dadta.decode.evidence import MOST_ROUNDS, Evidence, Look
from dadta.decode.skill import Skill

CLASSES = ["idle", "task"]
CALIBRATION = Calibration(sharpness=1, bend=1)


def evidence_of(separation, rng, windows=48):
    labels = np.arange(windows) % 2
    scores = np.column_stack([np.zeros(windows), rng.normal(separation * (labels - 0.5))])
    model = SimpleNamespace(
        classes=CLASSES,
        skill=Skill(labels=labels.tolist(), scores=scores.tolist()),
        classifier=SimpleNamespace(calibration=CALIBRATION),
    )
    return Evidence(model, "task", "idle")


def look(offered, score):
    chances = softmax(CALIBRATION.log_odds(np.array([[0, score]]))[0])
    return Look(offered, dict(zip(CLASSES, chances, strict=True)))


def answers(separation, yes, no, spread=1, windows=48):
    """Of 100 people, whose scores have the means `yes` and `no` while those are lit."""
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        evidence, looks, answer = evidence_of(separation, rng, windows), [], None
        while answer is None and len(looks) < 2 * MOST_ROUNDS:
            first, second = rng.normal([yes, no], spread)
            looks += [look("yes", first), look("no", second)]
            answer = evidence.weigh(looks).answer(0.95)
        found.append(answer)
    return found


def test_a_meant_answer_gets_through():
    found = answers(2.5, -1.25, 1.25)
    assert found.count("no") >= 85
    assert found.count("yes") <= 1


@pytest.mark.parametrize(
    ("separation", "mean", "spread"),
    [
        pytest.param(2, -1, 1, id="doing nothing"),
        pytest.param(5, 0, 2, id="a very clear model, at the threshold on a noisy day"),
        pytest.param(2, 1, 1, id="the task for both", marks=pytest.mark.slow),
        pytest.param(2, 0, 1, id="shifted to the threshold"),
        pytest.param(2, -1, 1.5, id="a noisier day", marks=pytest.mark.slow),
        pytest.param(0, 0, 1, id="a guesser", marks=pytest.mark.slow),
    ],
)
@pytest.mark.medium
def test_there_is_no_answer_unless_one_is_meant(separation, mean, spread):
    assert answers(separation, mean, mean, spread).count(None) >= 90


def test_one_wild_window_or_one_side_alone_is_no_answer():
    evidence = evidence_of(2, np.random.default_rng(0))
    assert evidence.weigh([look("yes", 1000), look("no", -1)]).answer(0.95) is None
    belief = evidence.weigh([look("yes", 1)] * 8)
    assert belief.yes == belief.no


def test_the_forecast_is_what_then_happens():
    forecast = evidence_of(1.5, np.random.default_rng(0), windows=2000).forecast(0.95, MOST_ROUNDS)
    assert forecast.answered == pytest.approx(
        answers(1.5, 0.75, -0.75, windows=2000).count("yes") / 100, abs=0.15
    )
    assert 3 < forecast.rounds < MOST_ROUNDS
