"""Balanced sequences, and the published series that the schedules use."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import expon

from dadta.board.rig import default_rig
from dadta.lab.catalogue import find_protocol
from dadta.protocols import Progress
from dadta.protocols.panel.schedule import variable_intervals

RIG = default_rig()


def runs(items):
    return [len(list(run)) for _, run in itertools.groupby(items)]


@pytest.mark.parametrize("longest", [2, 3, 4])
def test_sides_are_balanced_with_no_long_run_and_cannot_be_foreseen(longest):
    for seed in range(5):
        sides = [Progress(n, [], RIG, (seed,)).balanced("LR", longest) for n in range(200)]
        assert max(runs(sides)) == longest
        assert all(sides[at : at + 10].count("L") == 5 for at in range(0, 200, 10))
        assert len(runs(sides)) / len(sides) < 0.8  # alternating would not pay


@pytest.mark.parametrize("cue", ["red", "green", "circle", "square"])
def test_the_slides_have_one_order_and_no_long_run_of_a_side(cue):
    protocol = find_protocol("colour-form", {"cue": cue}).protocol
    one, other = (
        [protocol.plan(Progress(n, [], RIG, (seed,))).conditions for n in range(60)]
        for seed in (1, 2)
    )
    assert one == other
    assert max(runs(trial["target"] for trial in one)) <= 3
    assert set(Counter(trial["target"] for trial in one).values()) == {30}


def test_variable_intervals_are_the_means_of_an_exponentials_slices():
    edges = expon.ppf(np.linspace(0, 1, 13), scale=30)
    means = [
        12 * quad(lambda t: t * expon.pdf(t, scale=30), *e)[0] for e in itertools.pairwise(edges)
    ]
    assert variable_intervals(30) == pytest.approx(means)
