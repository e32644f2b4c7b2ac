"""A study's tests with few people: against SciPy and statsmodels, and by their false positives."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from dadta.analysis.study.mixed import mixed_models
from dadta.analysis.study.report import render_study
from dadta.analysis.study.scores import Scores, Value
from dadta.analysis.study.statistics import compare

FACTOR, SLOPE = ("session, as a factor", "Wald"), ("session, as a slope", "t of slopes")
FOUR = [[62, 70], [55, 58], [75, 83], [68, 80]]


def study(table, **traits):
    """From people x sessions."""
    values = [
        Value(f"P{person}", session + 1, "", "accuracy", value)
        for (person, session), value in np.ndenumerate(np.array(table, dtype=float))
        if not np.isnan(value)
    ]
    named = {name: {f"P{n}": x for n, x in enumerate(some)} for name, some in traits.items()}
    return Scores(values, named, origins={"tabled"})


def findings(scores):
    return {(f.about, f.test): f for f in (*compare(scores), *mixed_models(scores))}


@pytest.mark.parametrize(
    "table",
    [FOUR, [*FOUR, [90, np.nan]], [[60, 80], [70, 71], [64, 79]]],
    ids=["four", "and one who left", "no variance between people"],
)
def test_two_sessions_give_the_paired_t(table):
    found = findings(study(table))[FACTOR]
    paired = stats.ttest_rel(*np.transpose(table), nan_policy="omit")
    assert (found.statistic, found.p) == pytest.approx((paired.statistic**2, paired.pvalue))
    assert (found.df, found.df_error, found.people) == (1, paired.df, paired.df + 1)


def test_the_report_names_the_test_and_its_degrees_of_freedom():
    scores = study(FOUR)
    page = render_study(scores, list(findings(scores).values()), [], "")
    for said in ("Repeated-measures F", ">1, 3<", ">0.0245<"):
        assert said in page


def test_a_full_table_gives_the_repeated_measures_anova_with_boxs_epsilon():
    rng = np.random.default_rng(1)
    table = rng.normal(size=(6, 4)) + rng.normal(1, 3, (6, 1)) * np.arange(4)
    scores = study(table, arm="aabbbb")
    found = findings(scores)
    frame = pd.DataFrame(map(vars, scores.values))
    f, df, df_error, _ = AnovaRM(frame, "value", "person", ["session"]).fit().anova_table.iloc[0]
    centre = np.eye(4) - 1 / 4
    roots = np.linalg.eigvalsh(centre @ np.cov(table.T) @ centre)
    epsilon = roots.sum() ** 2 / (3 * (roots**2).sum())
    factor = found[FACTOR]
    assert (factor.statistic, factor.df, factor.df_error) == pytest.approx(
        (f, epsilon * df, epsilon * df_error)
    )
    # A linear trend is the contrast -3, -1, 1, 3; and two groups' F is their t, squared.
    assert found[SLOPE].p == pytest.approx(stats.ttest_1samp(table @ [-3, -1, 1, 3], 0).pvalue)
    groups, means = found["arm", "F of levels"], table.mean(axis=1)
    assert groups.p == pytest.approx(stats.ttest_ind(means[:2], means[2:]).pvalue)
    assert (found[SLOPE].df, groups.df, groups.df_error) == (5, 1, 4)


def test_a_session_that_one_person_had_is_left_out_and_named():
    found = findings(study([[*FOUR[0], 99], *([*row, np.nan] for row in FOUR[1:])]))[FACTOR]
    assert found.p == pytest.approx(findings(study(FOUR))[FACTOR].p)
    assert found.remark.startswith("without session 3")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ([[60, 70, 75], [50, 65, 90]], "too few people"),
        ([[60, np.nan, np.nan], [np.nan, 70, np.nan], [np.nan, np.nan, 80]], "too few people"),
        ([[60.1, 61.2, 62.3], [70.1, 71.2, 72.3], [55.1, 56.2, 57.3]], "do not vary enough"),
        ([[100] * 3] * 4, "do not vary enough"),
    ],
)
def test_the_reason_stands_in_place_of_a_result(table, said):
    found = findings(study(table))
    for key in (FACTOR, SLOPE):
        assert found[key].p is None
        assert said in found[key].remark


def test_ranks_have_the_p_values_of_the_tables_or_none():
    def in_order(people):
        table = [[50 + n**2] for n in range(people)]
        return findings(study(table, age=range(people), arm=["ab"[n < 3] for n in range(people)]))

    assert "too few people" in in_order(4)["age", "Spearman"].remark  # the formula gives p = 0
    assert in_order(5)["age", "Spearman"].p == pytest.approx(2 / 120)
    assert "too few people" in in_order(6)["arm b - a", "Mann-Whitney"].remark
    assert in_order(8)["arm b - a", "Mann-Whitney"].p == pytest.approx(2 / 56)


@pytest.mark.slow
@pytest.mark.parametrize("people", [3, 4, 5, 6])
@pytest.mark.parametrize(
    ("sessions", "slope_sd", "missing"),
    [(2, 3, 0), (3, 0, 0), (3, 3, 0), (5, 0, 0.15), (5, 1, 0), (5, 3, 0.15)],
)
def test_about_one_study_in_twenty_finds_what_is_not_there(people, sessions, slope_sd, missing):
    """People differ in their levels and their slopes, but nothing differs on average."""
    rng, p_values = np.random.default_rng(0), defaultdict(list)
    for _ in range(1500):
        table = rng.normal(70, 5, (people, 1)) + rng.normal(size=(people, sessions))
        table += rng.normal(0, slope_sd, (people, 1)) * np.arange(sessions)
        table[rng.random(table.shape) < missing] = np.nan
        for found in mixed_models(study(table, arm="aabbbb"[:people])):
            if found.p is not None:
                p_values[found.test].append(found.p)
    rates = {test: float(np.mean(np.less(some, 0.05))) for test, some in p_values.items()}
    print(people, sessions, slope_sd, missing, rates)
    assert "Wald" in rates
    assert all(0.02 < rate < 0.08 for rate in rates.values()), rates
