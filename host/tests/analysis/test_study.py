"""A study's statistics against the papers' own results, and against SciPy."""

import numpy as np
import pytest
from scipy import stats

from dadta.analysis.study import mixed
from dadta.analysis.study.report import missing_sessions, render_study
from dadta.analysis.study.scores import Scores
from dadta.analysis.study.statistics import compare
from dadta.analysis.study.tables import add_results, add_traits
from dadta.errors import DadtaError

# Weyand's thesis: tables 10 and 11, offline and online; and table 15
PRESCRIBED = """62.2/52.5 76.8/82.5 68.2/67.5 92.8/95 57.4/65
71.6/77.5 79.3/82.5 47.7/60 63.2/82.5 59.5/67.5"""
PERSONALISED = "81.7/95 69.2/57.5 71.6/77.5 76.6/60 51.4/72.5 75.3/72.5 90/92.5 82.5/76.3 76.4/85"
WORKLOAD = "49.7/39.5 10.5/13.8 55.7/41.5 48/16.8 41.2/25.2 40.3/36.2 3/0 43.3/42.8 17/19"
# Power, Kushki and Chau's table 2
SESSIONS = """83.1 76.8 76.5 82.2 91.2
77.4 79.2 68.8 73.1 67
63.8 66.4 - 71 69.1
65.3 64 65.7 64 52.9
72 69.5 - 60.5 66.7
77.1 79.4 71.5 79.2 80.3
59.1 64.3 67.4 73.3 65.1
73.9 74.8 75 80.8 81.8
72.3 90.1 79 79.8 71.8"""


def study(folder, results, traits=None, encoding="utf-8"):
    scores = Scores()
    for name, lines, add in (("r.csv", results, add_results), ("t.csv", traits, add_traits)):
        if lines:
            (folder / name).write_text("\n".join(lines), encoding)
            add(scores, folder / name)
    return scores


def paired(text, conditions, prefix="P"):
    return [
        f"{prefix}{person},{condition},{value}"
        for person, pair in enumerate(text.split())
        for condition, value in zip(conditions, pair.split("/"), strict=True)
    ]


def by_name(findings):
    return {(finding.about, finding.test): finding for finding in findings}


def sessions():
    rows = enumerate(line.split() for line in SESSIONS.splitlines())
    cells = [f"P{p},{s},{value},96" for p, row in rows for s, value in enumerate(row, 1)]
    return ["subject,session,accuracy,trials", *cells]


def test_the_thesis_groups(tmp_path):
    both = ("offline", "online")
    results = [
        "subject,condition,accuracy",
        *paired(PRESCRIBED, both),
        *paired(PERSONALISED, both, "Q"),
    ]
    traits = ["subject,tasks", *(f"Q{n},personalised" for n in range(9))]
    traits += [f"P{n},prescribed" for n in range(10)]
    found = by_name(compare(study(tmp_path, results, traits)))
    for condition, t, p in (("offline", 1.29, 0.213), ("online", 0.554, 0.587)):
        test = found[f"{condition}: tasks personalised - prescribed", "independent t"]
        assert (test.statistic, test.p) == pytest.approx((t, p), rel=0.004)


def test_the_thesis_workload(tmp_path):
    results = ["subject,condition,workload", *paired(WORKLOAD, ("tasks", "self-regulation"))]
    test = by_name(compare(study(tmp_path, results)))["self-regulation - tasks", "paired t"]
    assert (test.statistic, test.p) == pytest.approx((-2.24, 0.0556), rel=0.004)


def test_the_intersession_mixed_model_by_the_command(dadta, tmp_path):
    (tmp_path / "r.csv").write_text("\n".join(sessions()))
    result = dadta("study", "r.csv")
    (wald,) = (test for test in result["tests"] if test["test"] == "Wald")
    assert round(wald["p"], 2) == 0.67
    mean, means = wald["remark"].split("; least-squares means ")
    assert mean == "Huynh-Feldt df; mean 72.6"
    # The paper worked from unrounded accuracies, so the last digit may differ by one.
    tenths = [round(10 * float(value)) for value in means.split(",")]
    assert tenths == pytest.approx([716, 738, 706, 737, 718], abs=1)
    assert {"P2 lacks session 3.", "P4 lacks session 3."} <= set(result["notes"])
    assert "Learning curves" in (tmp_path / result["report"]).read_text("utf-8")
    assert "already exists" in dadta.refuses("study", "r.csv", "--out", "study")


def test_a_planted_slope_and_group_are_found(tmp_path):
    rng, results = np.random.default_rng(0), ["subject,session,accuracy"]
    for person in range(12):
        start, slope = rng.normal(55 + 12 * (person % 2), 3), rng.normal(2, 0.7)
        results += [f"P{person},{s},{start + slope * s + rng.normal():.1f}" for s in range(1, 7)]
    scores = study(
        tmp_path,
        results,
        ["id,arm,coin", *(f"P{n},{'ab'[n % 2]},{'ht'[n // 6]}" for n in range(12))],
    )
    found = by_name(mixed.mixed_models(scores))
    slope = found["session, as a slope", "t of slopes"]
    assert float(slope.remark.split()[0]) == pytest.approx(2, abs=0.5)
    assert (
        max(slope.p, found["arm", "F of levels"].p) < 0.001 < 0.05 < found["coin", "F of levels"].p
    )


def test_traits_as_people_save_them(tmp_path):
    ages = [21.5, 30, 25, 44, 52, 38, 27, 33]
    traits = ["Our people", "", "Participant ID;AGE;<i>Hand"]
    traits += [
        f" p{n} ;{str(age).replace('.', ',')};{'Left' if n else 'RIGHT'}"
        for n, age in enumerate(ages)
    ]
    scores = study(tmp_path, sessions(), [*traits, "P8;n/a;left", "P99;40;left"], "utf-16")
    findings = compare(scores)
    found = by_name(findings)
    means = [np.mean([float(v) for v in row.split() if v != "-"]) for row in SESSIONS.splitlines()]
    pearson, spearman = found["age", "Pearson"], found["age", "Spearman"]
    assert (pearson.statistic, pearson.p) == pytest.approx(tuple(stats.pearsonr(ages, means[:8])))
    ranks = stats.rankdata([ages, means[:8]], axis=1)
    exact = stats.pearsonr(*ranks, method=stats.PermutationMethod(n_resamples=np.inf))
    assert (spearman.statistic, spearman.p) == pytest.approx(tuple(exact))
    assert found["", "Shapiro-Wilk"].p == pytest.approx(stats.shapiro(means).pvalue)
    assert found["<i>hand right - left", "Mann-Whitney"].remark == "too few people"
    page = render_study(scores, findings, scores.notes + missing_sessions(scores), "")
    assert "<i>" not in page
    for said in ("no age, and are not in its tests: P8", "traits, and no results: P99"):
        assert said in page


@pytest.mark.parametrize(
    ("results", "traits", "said"),
    [
        (["subject,accuracy", "a,0.8"], None, "Give them in percent"),
        (["subject,accuracy", "a,180"], None, "line 2: accuracy is 180"),
        (["subject,session,accuracy", "a,1.5,80"], None, "line 2: session is 1.5"),
        (["subject,accuracy", ",80"], None, "line 2 names nobody"),
        (sessions(), ["subject,age", "P1,20", "p1,30"], "line 3: P1 is listed twice"),
        (sessions(), ["subject,age", "P1,20", "P2,30", "P3,3O"], "line 4: age is '3O'"),
        (sessions(), ["name,age", "P1,20"], "no row of headings with subject"),
    ],
)
def test_mistakes_in_tables(tmp_path, results, traits, said):
    with pytest.raises(DadtaError, match=said):
        study(tmp_path, results, traits)


def test_a_column_of_remarks_is_no_measure(tmp_path):
    scores = study(tmp_path, ["subject,accuracy,remarks", "P1,70,tired", "P2,80,"])
    assert [(value.measure, value.value) for value in scores.values] == [
        ("accuracy", 70),
        ("accuracy", 80),
    ]
    assert scores.notes == ["r.csv: remarks holds no numbers, and is not used."]


def test_a_result_given_twice_counts_once_and_a_row_of_means_is_not_a_person(tmp_path):
    rows = ["subject,session,accuracy", "SD,1,60", "sd,1,70", "SD,2,80", "Mean,,70", "SD,,10"]
    scores = study(tmp_path, rows)
    scores.merge_repeats()
    assert [(v.person, v.session, v.value) for v in scores.values] == [("SD", 1, 65), ("SD", 2, 80)]
    page = render_study(scores, [], scores.notes, "")
    assert '<p class="warning">Some results are given more than once' in page
    assert "SD has 2 for session 1" in page
    assert "line 5: Mean is not a person" in page


def test_one_fraction_among_percentages_is_refused(tmp_path):
    with pytest.raises(DadtaError, match=r"line 3: accuracy is 0\.8, which looks like a fraction"):
        study(tmp_path, ["subject,accuracy", "a,75", "b,0.8"])
