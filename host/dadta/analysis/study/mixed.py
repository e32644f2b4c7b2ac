"""Tests of a measure over sessions. Each takes its uncertainty from how people differ."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy import stats

from dadta.analysis.study.repeated import compare_sessions, person_levels
from dadta.analysis.study.scores import Scores, Value
from dadta.analysis.study.statistics import (
    FEWEST_PEOPLE,
    NO_SPREAD,
    TOO_FEW,
    Finding,
    by_condition,
    groups_of,
    run_test,
)
from dadta.decode.classifiers.linear import Array

_APART = "too few sessions are shared by these people"


def _tabulate(values: Sequence[Value]) -> tuple[list[str], Array, Array]:
    """The people, the sessions' numbers, and people x sessions with NaN where one is missing."""
    cells = defaultdict(list)
    for value in values:
        cells[value.person, value.session].append(value.value)
    people = list(dict.fromkeys(person for person, _ in cells))
    sessions = sorted({session for _, session in cells})
    table = [[fmean(cells.get((p, s), [np.nan])) for s in sessions] for p in people]
    return people, np.array(sessions, dtype=float), np.array(table)


def _as_factor(finding: Finding, sessions: Array, table: Array) -> Finding:
    """Only sessions that enough people had are compared, in people who had two of them."""
    kept, shape = sessions, None
    while shape != table.shape:
        shape, enough = table.shape, np.isfinite(table).sum(axis=0) >= FEWEST_PEOPLE
        table, kept = table[:, enough], kept[enough]
        table = table[np.isfinite(table).sum(axis=1) >= 2]
    if not table.size:
        return replace(finding, remark=f"{TOO_FEW}: it takes {FEWEST_PEOPLE} with two sessions")
    finding = replace(finding, people=len(table))
    if person_levels(table) is None:
        return replace(finding, remark=_APART)
    if (found := compare_sessions(table)) is None:
        return replace(finding, remark=NO_SPREAD)
    left_out = ", ".join(f"{number:g}" for number in sessions if number not in kept)
    remarks = (
        f"without session {left_out}, which too few people had" if left_out else "",
        f"{found.correction} df" if found.correction else "the same as a paired t",
        f"mean {np.nanmean(table):.1f}",
        f"least-squares means {', '.join(f'{mean:.1f}' for mean in found.means)}",
    )
    return replace(
        finding,
        statistic=found.f,
        df=found.df,
        df_error=found.df_error,
        p=float(stats.f.sf(found.f, found.df, found.df_error)),
        remark="; ".join(filter(None, remarks)),
    )


def _as_slope(finding: Finding, sessions: Array, table: Array) -> Finding:
    """Each person who had two sessions gives one slope."""
    slopes = [
        float(stats.linregress(sessions[had], row[had]).slope)
        for row, had in zip(table, np.isfinite(table), strict=True)
        if had.sum() >= 2
    ]
    found = run_test(
        replace(finding, people=len(slopes)), lambda some: stats.ttest_1samp(some, 0), slopes
    )
    return found if found.p is None else replace(found, remark=f"{fmean(slopes):+.2f} a session")


def _of_groups(
    finding: Finding, trait: Mapping[str, float | str], people: Sequence[str], table: Array
) -> Finding:
    """Each person gives one level, which allows for the sessions that they lack."""
    finding = replace(finding, people=sum(person in trait for person in people))
    if (levels := person_levels(table)) is None:
        return replace(finding, remark=_APART)
    groups = groups_of(trait, dict(zip(people, levels.round(9).tolist(), strict=True)))
    found = run_test(finding, stats.f_oneway, *groups.values(), fewest=2)
    if found.p is None:
        return found
    return replace(found, df=len(groups) - 1, df_error=found.people - len(groups))


def mixed_models(scores: Scores) -> Iterator[Finding]:
    """Whether sessions differ, whether there is a trend, and whether groups differ over them."""
    for measure in scores.measures:
        for name, values in by_condition(scores.values, measure).items():
            people, sessions, table = _tabulate(values)
            if len(sessions) < 2:
                continue
            within = f"{name}: " if name else ""
            factor = Finding("model", measure, f"{within}session, as a factor", "Wald", len(people))
            yield _as_factor(factor, sessions, table)
            if len(sessions) < 3:
                continue
            slope = replace(factor, about=f"{within}session, as a slope", test="t of slopes")
            yield _as_slope(slope, sessions, table)
            for trait, levels in scores.traits.items():
                if groups_of(levels, dict.fromkeys(people, 0)):
                    finding = replace(factor, about=within + trait, test="F of levels")
                    yield _of_groups(finding, levels, people, table)
