"""Fits the gate to some examples, and applies it to all of them as a decoder would."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dadta.decode.classifiers.linear import Labels
from dadta.decode.examples import Examples
from dadta.decode.gate import Gate, Verdict, fit_gate


class Screened(NamedTuple):
    """A gate, and what it made of each window."""

    gate: Gate
    verdict: Verdict
    examples: Examples  # every window, with NaN for the sites that were left out of it


def screen(examples: Examples, training: Labels | None = None) -> Screened:
    """The gate learns only from the rows `training`; by default, from all."""
    measures = examples.measures
    gate = fit_gate(measures if training is None else measures[training])
    verdict = gate.judge(measures, np.ones(len(examples.sites), dtype=bool))
    # A refused window's features are never used, so they need not be worked out again
    used = np.where(verdict.passed[:, None], verdict.used, measures.live)
    return Screened(gate, verdict, examples.using(used))


def without_bad_windows(examples: Examples) -> tuple[Gate, Examples]:
    """The gate of all these windows, and those that pass it. Their remarks say what did not."""
    gate, verdict, screened = screen(examples)
    refused = Counter(f"in which {reason}" for reason in verdict.reasons if reason)
    kept = screened.take(np.flatnonzero(verdict.passed))
    return gate, replace(kept, left_out=kept.left_out + refused, dead_sites=kept.find_dead_sites())
