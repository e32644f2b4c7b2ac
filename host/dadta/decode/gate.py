"""Judges a window's signal against that of training: which sites to use, and whether to decide.

Every size is a decimal logarithm, so a change of 1 is tenfold. docs/decoding.md gives the rules.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dadta.decode.faults import PULSE_LOST, TOO_FEW, UNLIKE, Fault
from dadta.nirs.measures import Flags, Measures, quantile
from dadta.nirs.pulse import Array
from dadta.settings import Settings

_FEWEST_SITES = 0.5  # as a share, for a window to be decided

# Prominences of the pulse in all sites together. Noise alone reaches 0.8, and seldom 1.35.
_NO_PULSE, _FAINT_PULSE, _SOME_PULSE, _CLEAR_PULSE = 1.0, 1.25, 1.5, 1.8
_FADED = 1.3  # below the weakest tenth of training, for that alone to count as a loss
_COHERENT = 0.15  # in the weakest tenth of training, for a loss of coherence to count
_COHERENT_CHANNELS = 2.2  # over their number, likewise: among a few, coherence varies by chance
_SCATTERED = (0.45, 0.25)  # the share of that which is a loss, with some pulse and a clear one
# And at one site, at the heart's known rate
_SITE_PULSE, _SITE_LOST, _SITE_FADED = 1.3, 0.8, 1.1

# Changes from training. The slight ones count only where the pulse or the light has faded.
_SLIGHT, _FAR = 0.38, 0.85  # of noise
_FAR_ROUGHER, _FAR_SMOOTHER = 0.7, 1.2  # of noise over size; motion makes a signal smoother
_FAR_SIZE = 1.4
_FAR_HISS, _SAME_RATE = 0.7, 0.1
_SLIGHTLY_SHARED, _FAR_SHARED = 0.7, 1.2
_DIMMER = 1.0
_DARK_NOISE = -1.0  # of the light itself: about 7.5% from sample to sample
_JUMP, _SUDDEN = 1.0, 0.9  # over the site's jumps in training, and over its usual step now

_BEST_SHARE = 0.4  # of the training windows, from which the first idea of normal is taken
_LEAST_GOOD = 0.75  # of the training windows, for a site to be used at all


class Usual(Settings):
    """What one site's measures were in training. None is for one that could not be known."""

    pulse: float | None  # the upper quartile
    light: float | None  # these three are medians
    noise: float | None
    size: float | None
    jump: float | None  # the upper quartile


@dataclass(frozen=True, eq=False)
class _Sites:
    """Each field of `Usual` for all the sites, with NaN for None."""

    pulse: Array
    light: Array
    noise: Array
    size: Array
    jump: Array
    kept: Flags


class _Change(NamedTuple):
    """From training: at each site, or at the median site."""

    noisier: Array
    larger: Array
    rougher: Array  # the first less the second

    @classmethod
    def at_each_site(cls, measures: Measures, noise: Array, size: Array) -> "_Change":
        noisier, larger = measures.noise - noise, measures.size - size
        return cls(noisier, larger, noisier - larger)

    def at_median_site(self, sites: Flags) -> "_Change":
        return _Change(*quantile(np.where(sites, self, np.nan).T, 0.5).T)

    @property
    def of_noise(self) -> Array:
        return np.asarray(np.fmax(np.abs(self.noisier), self.rougher))


class Verdict(NamedTuple):
    """What the gate made of some windows."""

    faults: NDArray[np.intp]  # windows x sites; none for a site that is never used
    used: Flags  # windows x sites
    reasons: list[str]  # why each window gets no decision; empty if it may have one

    @property
    def passed(self) -> Flags:
        return np.array([not reason for reason in self.reasons], dtype=bool)


def too_few(used: Flags, wanted: Flags) -> Flags:
    """Whether each window has too few of the wanted sites to be decided."""
    return np.asarray(used.sum(axis=-1) < max(1, _FEWEST_SITES * wanted.sum()))


def _known(value: Array | float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _number(value: float | None) -> float:
    return np.nan if value is None else value


class Gate(Settings):
    """What the signal was like in training."""

    sites: list[Usual | None]  # None for one that is never used
    pulse: float | None  # of all sites together: the upper quartile
    weak_pulse: float | None  # and the lowest tenth
    weak_coherence: float | None  # likewise
    unshared: float | None  # these three are medians
    hiss: float | None
    rate_hz: float | None

    @cached_property
    def _usual(self) -> _Sites:
        nothing = [None] * len(Usual.model_fields)
        rows = [[value for _, value in site] if site else nothing for site in self.sites]
        pulse, light, noise, size, jump = np.array(rows, dtype=float).T
        kept = np.array([site is not None for site in self.sites])
        return _Sites(pulse, light, noise, size, jump, kept)

    def judge(self, measures: Measures, wanted: Flags) -> Verdict:
        """`wanted` is False for a site that is left out by hand. Windows are judged one by one."""
        usual = self._usual
        wanted = wanted & usual.kept
        change = _Change.at_each_site(measures, usual.noise, usual.size)
        faults = self._faults(measures, change) * wanted
        used = wanted & (faults == Fault.NONE)

        typical = change.at_median_site(wanted)
        shared = _number(self.unshared) - measures.unshared
        lost = self._pulse_lost(measures, typical, shared)
        reasons = [
            PULSE_LOST if gone else UNLIKE if far else ""
            for gone, far in zip(lost, self._unlike(measures, typical, shared), strict=True)
        ]
        for row in np.flatnonzero(too_few(used, wanted)):
            commonest = Fault(1 + int(np.bincount(faults[row], minlength=2)[1:].argmax()))
            if not (lost[row] and commonest in (Fault.NOISY, Fault.FLAT)):
                reasons[row] = TOO_FEW[commonest]
        return Verdict(faults, used, reasons)

    def _faults(self, measures: Measures, change: _Change) -> NDArray[np.intp]:
        """A site that shows a pulse is on the skin, whatever its light and its noise."""
        usual, doubtful = self._usual, ~(measures.pulse > _SITE_PULSE)
        dim = usual.light - measures.light > _DIMMER
        dim |= np.isfinite(measures.light) & (measures.noise > _DARK_NOISE)
        # An uneven heartbeat makes every site's pulse less prominent
        expected = usual.pulse + np.fmin(0, measures.head_pulse - _number(self.pulse))[:, None]
        faded = measures.pulse < np.minimum(_SITE_LOST, expected - _SITE_FADED)
        sudden = measures.jump - measures.step > _SUDDEN
        found = {
            Fault.NO_SIGNAL: ~measures.live,
            Fault.SATURATED: measures.clipped,
            Fault.DARK: doubtful & dim & (change.noisier > _SLIGHT),
            Fault.NO_PULSE: faded & (expected > _SITE_PULSE),
            Fault.NOISY: doubtful & ((change.noisier > _FAR) | (change.rougher > _FAR)),
            Fault.FLAT: doubtful & (change.noisier < -_FAR),
            Fault.MOVED: sudden & (measures.jump - usual.jump > _JUMP),
        }
        faults = np.zeros(measures.live.shape, dtype=np.intp)
        for fault, where in reversed(found.items()):  # so that the first which applies is kept
            faults[where] = fault
        return faults

    def _unlike(self, measures: Measures, typical: _Change, shared: Array) -> Flags:
        """Whether each window is far from anything in training. A clear pulse excuses some ways."""
        same_rate = np.abs(measures.rate_hz - _number(self.rate_hz)) < _SAME_RATE * measures.rate_hz
        hissing = same_rate & (measures.hiss - _number(self.hiss) > _FAR_HISS)
        odd = hissing | (typical.rougher < -_FAR_SMOOTHER) | (shared > _FAR_SHARED)
        return np.asarray(
            (np.abs(typical.noisier) > _FAR)
            | (np.abs(typical.larger) > _FAR_SIZE)
            | (typical.rougher > _FAR_ROUGHER)
            | (odd & ~(measures.head_pulse > _CLEAR_PULSE))
        )

    def _pulse_lost(self, measures: Measures, typical: _Change, shared: Array) -> Flags:
        """Motion or an uneven heart can hide a pulse for a moment, so it takes a second sign.

        The fainter the pulse, the slighter that may be.
        """
        pulse, coherence = measures.head_pulse, _number(self.weak_coherence)
        if not _number(self.pulse) > _SOME_PULSE:
            return np.zeros(len(pulse), dtype=bool)
        between = (_NO_PULSE, _CLEAR_PULSE)
        changed = typical.of_noise > np.interp(pulse, between, (_SLIGHT, _FAR))
        changed |= shared > np.interp(pulse, between, (_SLIGHTLY_SHARED, _FAR_SHARED))
        coherent = coherence > np.fmax(_COHERENT, _COHERENT_CHANNELS / measures.pulsing)
        share = np.interp(pulse, (_SOME_PULSE, _CLEAR_PULSE), _SCATTERED)
        changed |= coherent & (measures.coherence < share * coherence)
        gone = pulse < min(_FAINT_PULSE, _number(self.weak_pulse) - _FADED)
        return np.asarray(gone | (changed & (pulse < _CLEAR_PULSE)))


def _describe(measures: Measures, good: Flags, kept: Flags) -> Gate:
    """From the `good` sites of each window. Only the `kept` sites are ever to be used."""
    shares = {"pulse": 0.75, "light": 0.5, "noise": 0.5, "size": 0.5, "jump": 0.75}
    usual = {
        name: quantile(np.where(good, getattr(measures, name), np.nan), share)
        for name, share in shares.items()
    }
    return Gate.model_construct(
        sites=[
            Usual(**{name: _known(values[site]) for name, values in usual.items()})
            if keep
            else None
            for site, keep in enumerate(kept)
        ],
        pulse=_known(quantile(measures.head_pulse, 0.75)),
        weak_pulse=_known(quantile(measures.head_pulse, 0.1)),
        weak_coherence=_known(quantile(measures.coherence, 0.1)),
        unshared=_known(quantile(measures.unshared, 0.5)),
        hiss=_known(quantile(measures.hiss, 0.5)),
        rate_hz=_known(quantile(measures.rate_hz, 0.5)),
    )


def _best(measures: Measures) -> Flags:
    """The windows most surely from a head: those with most pulse, or else the smoothest."""
    merit = measures.head_pulse
    if not quantile(merit, 0.75) > _SOME_PULSE:
        merit = quantile((measures.size - measures.noise).T, 0.5)
    return np.asarray(~(merit < quantile(merit, 1 - _BEST_SHARE)))


def fit_gate(measures: Measures) -> Gate:
    """Learn what is normal from one or more windows, of which over half may be bad.

    The best of them give a first idea, and all that pass by that give the next. No label is used.
    """
    rows, good = _best(measures), measures.live
    everywhere = np.ones(good.shape[1], dtype=bool)
    for _ in range(2):
        gate = _describe(measures[rows], good[rows], np.asarray(good[rows].any(axis=0)))
        verdict = gate.judge(measures, everywhere)
        if not verdict.passed.any():
            return gate
        rows, good = verdict.passed, verdict.used
    kept = np.asarray(good[rows].mean(axis=0) >= _LEAST_GOOD)
    return _describe(measures[rows], good[rows], kept)
