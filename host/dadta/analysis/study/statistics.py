"""A study's tests. A person counts once in each, by their mean over sessions."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from scipy import stats

from dadta.analysis.multiple import holm
from dadta.analysis.study.ranks import mann_whitney, spearman
from dadta.analysis.study.scores import Scores, Value

FEWEST_PEOPLE = 3
ALPHA = 0.05
TOO_FEW, NO_SPREAD = "too few people", "the values do not vary enough"
_MOST_GROUPS = 5
_ONLY_ROUNDING = 1e12  # a statistic this large has nothing else for its error
_Tests = dict[str, Callable[..., Any]]
_OF_GROUPS: _Tests = {"independent t": stats.ttest_ind, "Mann-Whitney": mann_whitney}
_OF_PAIRS: _Tests = {"Pearson": stats.pearsonr, "Spearman": spearman}


@dataclass(frozen=True)
class Finding:
    """One test. Where it could not be run, it has no `p`, and its `remark` says why."""

    kind: str  # normality, group, paired, correlation or model
    measure: str
    about: str
    test: str
    people: int
    statistic: float | None = None
    df: float | None = None
    p: float | None = None
    p_holm: float | None = None  # allowing for all of this test on this measure
    remark: str = ""
    df_error: float | None = None  # the second degrees of freedom of an F


def by_person(values: Sequence[Value]) -> dict[str, float]:
    """Each person's mean."""
    found = defaultdict(list)
    for value in values:
        found[value.person].append(value.value)
    return {person: fmean(numbers) for person, numbers in found.items()}


def by_condition(values: Sequence[Value], measure: str) -> dict[str, list[Value]]:
    """One measure's values, grouped by condition."""
    found = defaultdict(list)
    for value in values:
        if value.measure == measure:
            found[value.condition].append(value)
    return found


def groups_of(
    trait: Mapping[str, float | str], means: Mapping[str, float]
) -> dict[str, list[float]]:
    """People's means, grouped by a trait. It is empty unless the trait is words or two values."""
    known = {person: level for person, level in trait.items() if person in means}
    levels = list(dict.fromkeys(known.values()))
    if not 2 <= len(levels) <= (_MOST_GROUPS if isinstance(levels[0], str) else 2):
        return {}
    return {
        str(level).removesuffix(".0"): [means[p] for p in known if known[p] == level]
        for level in levels
    }


def run_test(
    finding: Finding,
    test: Callable[..., Any],
    *samples: Sequence[float],
    fewest: int = FEWEST_PEOPLE,
) -> Finding:
    """Fill in a finding from a SciPy test, or say why its samples cannot support one."""
    if min(map(len, samples)) < fewest:
        return replace(finding, remark=TOO_FEW)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = test(*samples)
    if caught or not 0 <= result.pvalue <= 1 or not abs(result.statistic) < _ONLY_ROUNDING:
        return replace(finding, remark=NO_SPREAD)
    if getattr(result, "least_p", 0) > ALPHA:
        remark = f"{TOO_FEW} for ranks ever to give p under {ALPHA}"
        return replace(finding, statistic=float(result.statistic), remark=remark)
    df = float(result.df) if hasattr(result, "df") else None
    if finding.test == "Pearson":
        df = finding.people - 2
    return replace(finding, statistic=float(result.statistic), df=df, p=float(result.pvalue))


def _tests(scores: Scores, measure: str) -> Iterator[Finding]:
    conditions = {
        name: by_person(some) for name, some in by_condition(scores.values, measure).items()
    }
    for name, means in conditions.items():
        within = f"{name}: " if name else ""
        yield run_test(
            Finding("normality", measure, name, "Shapiro-Wilk", len(means)),
            stats.shapiro,
            [*means.values()],
        )
        for trait, levels in scores.traits.items():
            groups = groups_of(levels, means)
            for (first, ours), (second, theirs) in itertools.combinations(groups.items(), 2):
                about = f"{within}{trait} {first} - {second}"
                for test, run in _OF_GROUPS.items():
                    finding = Finding("group", measure, about, test, len(ours + theirs))
                    yield run_test(finding, run, ours, theirs, fewest=2)
            pairs = [
                (x, means[p]) for p, x in levels.items() if p in means and not isinstance(x, str)
            ]
            if pairs and not groups:
                for test, run in _OF_PAIRS.items():
                    finding = Finding("correlation", measure, within + trait, test, len(pairs))
                    yield run_test(finding, run, *zip(*pairs, strict=True))
    for (first, before), (second, after) in itertools.combinations(conditions.items(), 2):
        both = [person for person in before if person in after]
        finding = Finding("paired", measure, f"{second} - {first}", "paired t", len(both))
        yield run_test(
            finding, stats.ttest_rel, [after[p] for p in both], [before[p] for p in both]
        )


def compare(scores: Scores) -> list[Finding]:
    """Run every test of groups, conditions and traits that the data allow."""
    found = [f for m in scores.measures for f in _tests(scores, m)]
    families = defaultdict(list)
    for place, finding in enumerate(found):
        if finding.p is not None and finding.kind != "normality":
            families[finding.measure, finding.test].append(place)
    for places in families.values():
        for place, p in zip(places, holm([found[i].p or 0 for i in places]), strict=True):
            found[place] = replace(found[place], p_holm=p)
    return found
