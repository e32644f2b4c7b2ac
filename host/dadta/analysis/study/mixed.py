"""Mixed models of a measure over sessions."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from dadta.analysis.study.scores import Scores
from dadta.analysis.study.statistics import (
    FEWEST_PEOPLE,
    Finding,
    by_condition,
    by_person,
    groups_of,
)
from dadta.errors import require_extra

_FAILED = "the model did not converge"


def _fit(frame: Any, fixed: str, random: str, reml: bool = False) -> tuple[Any, str]:
    """The likeliest fit that converged, or None; and a remark."""
    from statsmodels.formula.api import mixedlm

    fits = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what they warn of is read from the fit itself
        for method in ("lbfgs", "powell"):
            try:
                fit = mixedlm(f"y ~ {fixed}", frame, groups="person", re_formula=random).fit(
                    reml=reml, method=method
                )
            except (np.linalg.LinAlgError, ValueError):
                continue
            if fit.converged and np.isfinite(fit.llf):
                fits.append(fit)
    if not fits:
        return None, _FAILED
    best = max(fits, key=lambda fit: fit.llf)
    singular = np.linalg.eigvalsh(np.atleast_2d(best.cov_re)).min() < 1e-4 * best.scale
    return best, "a random effect's variance is at its limit" if singular else ""


def _likelihood_ratio(finding: Finding, frame: Any, smaller: str, larger: str) -> Finding:
    (small, _), (large, remark) = (_fit(frame, fixed, "~session") for fixed in (smaller, larger))
    if small is None or large is None or large.llf < small.llf - 1e-3:
        return replace(finding, remark=_FAILED)
    ratio, df = max(0, 2 * (large.llf - small.llf)), len(large.fe_params) - len(small.fe_params)
    slope = f"{large.fe_params['session']:+.2f} a session" if larger == "session" else ""
    remark = "; ".join(filter(None, (slope, remark)))
    return replace(
        finding, statistic=float(ratio), df=df, p=float(stats.chi2.sf(ratio, df)), remark=remark
    )


def _wald(finding: Finding, frame: Any) -> Finding:
    fit, remark = _fit(frame, "C(session)", "1", reml=True)
    if fit is None:
        return replace(finding, remark=remark)
    count = len(fit.fe_params)
    effects, spread = np.asarray(fit.fe_params)[1:], np.asarray(fit.cov_params())[1:count, 1:count]
    wald = float(effects @ np.linalg.pinv(spread) @ effects)
    means = ", ".join(f"{fit.fe_params.iloc[0] + effect:.1f}" for effect in (0, *effects))
    means = f"mean {frame.y.mean():.1f}; least-squares means {means}"
    remark = "; ".join(filter(None, (means, remark)))
    return replace(
        finding,
        statistic=wald,
        df=count - 1,
        p=float(stats.chi2.sf(wald, count - 1)),
        remark=remark,
    )


def mixed_models(scores: Scores) -> Iterator[Finding]:
    """Each person has their own intercept; and, in the likelihood ratios, their own slope."""
    require_extra("study", "statsmodels")
    import pandas as pd

    for measure in scores.measures:
        for name, values in by_condition(scores.values, measure).items():
            frame = pd.DataFrame(
                [(v.person, v.session, v.value) for v in values], columns=["person", "session", "y"]
            )
            people, sessions, within = (
                frame.person.nunique(),
                frame.session.nunique(),
                f"{name}: " if name else "",
            )
            if sessions < 2:
                continue
            factor = Finding("model", measure, f"{within}session, as a factor", "Wald", people)
            if people < FEWEST_PEOPLE or len(frame) <= people + sessions or frame.y.nunique() < 2:
                yield replace(factor, remark="too few people, sessions or different values")
                continue
            yield _wald(factor, frame)
            if sessions < 3:
                continue
            frame["session"] -= frame.session.mean()
            ratio = replace(factor, about=f"{within}session, as a slope", test="likelihood ratio")
            yield _likelihood_ratio(ratio, frame, "1", "session")
            for trait, levels in scores.traits.items():
                if groups_of(levels, by_person(values)):
                    known = frame.assign(level=frame.person.map(levels)).dropna()
                    finding = replace(ratio, about=within + trait, people=known.person.nunique())
                    yield _likelihood_ratio(finding, known, "session", "session + C(level)")
