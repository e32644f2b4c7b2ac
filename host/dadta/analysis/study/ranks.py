"""Tests of ranks. With few people their p-values are counted, as the usual formulas fail there."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

_MOST_ARRANGEMENTS = 50_000


class Ranked(NamedTuple):
    """A test's result, and the smallest p-value that so many people could have given."""

    statistic: float
    pvalue: float
    least_p: float = 0


def _share_as_far(found: float, possible: Sequence[float]) -> float:
    return float(np.mean(np.abs(possible) >= abs(found) - 1e-9))


def spearman(first: Sequence[float], second: Sequence[float]) -> Ranked:
    """Spearman's correlation, with a two-sided p-value that is exact for up to eight people."""
    usual, orders = stats.spearmanr(first, second), math.factorial(len(first))
    if orders > _MOST_ARRANGEMENTS:
        return Ranked(float(usual.statistic), max(float(usual.pvalue), 2 / orders))
    ours, theirs = (stats.rankdata(some) - (len(some) + 1) / 2 for some in (first, second))
    possible = np.array(list(itertools.permutations(ours))) @ theirs
    return Ranked(float(usual.statistic), _share_as_far(float(ours @ theirs), possible), 2 / orders)


def mann_whitney(first: Sequence[float], second: Sequence[float]) -> Ranked:
    """Mann and Whitney's U, with a two-sided p-value that is exact for small groups, ties too."""
    usual, total = stats.mannwhitneyu(first, second), len(first) + len(second)
    if (ways := math.comb(total, len(first))) > _MOST_ARRANGEMENTS:
        return Ranked(float(usual.statistic), float(usual.pvalue))
    ranks = (stats.rankdata([*first, *second]) - (total + 1) / 2).tolist()
    possible = [sum(some) for some in itertools.combinations(ranks, len(first))]
    return Ranked(float(usual.statistic), _share_as_far(possible[0], possible), 2 / ways)
