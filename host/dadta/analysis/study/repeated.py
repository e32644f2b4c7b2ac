"""Whether sessions differ: Wald's F, with degrees of freedom that hold for few people.

A table here is people x sessions, with NaN for a session that someone lacks.
"""

from dataclasses import dataclass

import numpy as np

from dadta.decode.classifiers.linear import Array

_NEARLY_SPHERICAL = 0.75
_ROUNDING = 1e-20  # of the values' sum of squares


@dataclass(frozen=True)
class SessionsTest:
    """The F of the sessions, and their least-squares means."""

    f: float
    df: float
    df_error: float
    correction: str  # whose epsilon shrank the degrees of freedom, if anyone's
    means: list[float]


def _design(table: Array) -> tuple[Array, Array, Array]:
    """The values, and for each of them an indicator of its person and of its session."""
    rows, columns = np.nonzero(~np.isnan(table))
    return table[rows, columns], np.eye(len(table))[rows], np.eye(table.shape[1])[columns]


def person_levels(table: Array) -> Array | None:
    """Each person's level, allowing for which sessions they had.

    None if the people fall into sets that share no session, and so cannot be compared.
    """
    values, people, sessions = _design(table)
    design = np.c_[people, sessions[:, 1:]]
    effects, _, rank, _ = np.linalg.lstsq(design, values, rcond=None)
    return np.asarray(effects[: len(table)]) if rank == design.shape[1] else None


def _epsilon(residuals: Array, df: int, df_error: int) -> tuple[float, str]:
    """The share of the degrees of freedom that is left when people differ in how they change."""
    if df == 1:
        return 1, ""
    spread = residuals.T @ residuals
    box = float(np.trace(spread) ** 2 / (df * np.sum(spread**2)))
    spare = df_error / df - df * box
    unbiased = ((df_error + df) * box - 2) / (df * spare) if spare > 1e-9 else 1
    if unbiased >= _NEARLY_SPHERICAL:
        return min(1, unbiased), "Huynh-Feldt"
    return min(1, box), "Greenhouse-Geisser"


def compare_sessions(table: Array) -> SessionsTest | None:
    """Fit a mean for each session and a random intercept for each person, and test the means.

    With none missing, this is the repeated-measures analysis of variance; and with two sessions,
    the paired t test. It needs `person_levels`. None if no error is left to test against.
    """
    values, people, sessions = _design(table)
    design, df = np.c_[people, sessions[:, 1:]], table.shape[1] - 1
    df_error = len(values) - design.shape[1]
    errors = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    if df_error < 1 or errors @ errors <= _ROUNDING * (values @ values):
        return None
    within = errors @ errors / df_error

    # The variance between people, by Henderson's third method
    shared, sizes = sessions.T @ people, sessions.sum(axis=0)
    apart = values - sessions @ (sessions.T @ values / sizes)
    excess = apart @ apart - errors @ errors - (len(table) - 1) * within
    between = max(0, excess / (len(values) - np.sum(shared**2 / sizes[:, None])))

    # Generalised least squares, as each person's own mean and their departures from it
    counts = people.sum(axis=0)
    kept = np.sqrt(within / (within + between * counts))
    both = np.c_[values, np.ones(len(values)), sessions[:, 1:]]
    both -= people @ (people.T @ both * ((1 - kept) / counts)[:, None])
    inverse = np.linalg.pinv(both[:, 1:])
    first, *others = inverse @ both[:, 0]
    effects = np.array(others)
    wald = effects @ np.linalg.solve(within * inverse[1:] @ inverse[1:].T, effects)

    epsilon, name = _epsilon(people.T @ (sessions * errors[:, None]), df, df_error)
    means = (first + np.r_[0, effects]).tolist()
    return SessionsTest(float(wald / df), epsilon * df, epsilon * df_error, name, means)
