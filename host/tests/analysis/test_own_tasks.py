"""Figures for tasks and rigs that users write, against counts made by hand."""

import pytest
from scipy.stats import norm

from dadta.analysis.accuracy import accuracy
from dadta.analysis.behaviour import Behaviour
from dadta.record.result import Result

NO_PANELS = {"inputs": {}}


def trials(count, outcome, response=None, **conditions):
    result = Result(1, 1, 0, 0, 1, True, outcome, response=response, conditions=conditions)
    return [result] * count


def go_no_go(miss, rejection, hit="correct", false_alarm="incorrect", **blank):
    """30 hits in 40, and 10 false alarms in 50."""
    results = [
        *trials(30, hit, "lick", signal=True, intensity=1),
        *trials(10, miss, signal=True, intensity=1),
        *trials(10, false_alarm, "lick", signal=False, **blank),
        *trials(40, rejection, signal=False, **blank),
    ]
    return Behaviour("", results, NO_PANELS)


@pytest.mark.parametrize("blank", [{}, {"intensity": 0}, {"intensity": 1}])
@pytest.mark.parametrize("miss", ["incorrect", "absent"])
@pytest.mark.parametrize("rejection", ["correct", "absent"])
def test_holding_back_is_the_answer_no(miss, rejection, blank):
    behaviour = go_no_go(miss, rejection, **blank)
    (point,) = behaviour.detection
    assert (point.hits, point.signals, point.false_alarms, point.noises) == (30, 40, 10, 50)
    assert point.d_prime == pytest.approx(norm.ppf(0.75) - norm.ppf(0.2))
    assert behaviour.by_level("intensity") == {1: (30, 40)}
    assert behaviour.floor == pytest.approx(0.2)


def test_a_trial_that_was_never_started_is_not_a_miss():
    results = [*go_no_go("incorrect", "correct").results, *trials(7, "absent", signal=True)]
    (point,) = Behaviour("", results, NO_PANELS).detection
    assert (point.hits, point.signals) == (30, 40)


@pytest.mark.parametrize(
    ("outcomes", "named"),
    [
        (("miss", "correct"), ["miss"]),
        (("incorrect", "correct", "correct", "false alarm"), ["false alarm"]),
    ],
)
def test_no_d_prime_is_given_from_half_of_the_answers(outcomes, named):
    behaviour = go_no_go(*outcomes)
    assert (behaviour.detection, behaviour.unjudged) == ([], named)


def test_a_task_with_no_right_answer_has_no_share_correct():
    assert (
        accuracy("mine", [*trials(6, "small"), *trials(4, "large"), *trials(2, "absent")]) is None
    )
    assert accuracy("mine", trials(5, "absent")) == 0
    assert accuracy("mine", [*trials(3, "correct"), *trials(1, "early")]) == 0.75


def test_chance_is_a_half_only_with_two_alternatives():
    def floor(ports, **conditions):
        results = [r for port in ports for r in trials(2, "correct", port, **conditions)]
        return Behaviour("", results, NO_PANELS).floor

    assert [floor("ab"), floor("abcde"), floor("abcde", alternatives=5)] == [0.5, None, 0.2]


@pytest.mark.parametrize(("columns", "left", "right"), [(2, "ac", "bd"), (3, "ad", "c")])
def test_sides_follow_the_monitors_own_grid(columns, left, right):
    rig = {
        "inputs": {name: {"display": place} for place, name in enumerate("abcd")},
        "monitor": {"rows": 2, "columns": columns},
    }
    results = [r for name in "abcd" for r in trials(5, "correct", name, target=name)]
    results += trials(9, "incorrect", right[0], target=left[-1])
    bias = Behaviour("", results, rig).side_bias
    assert (bias.right, bias.responses) == (5 * len(right) + 9, 5 * len(left + right) + 9)
