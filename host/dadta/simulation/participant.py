"""A simulated participant in the papers' forehead montage. docs/simulation.md has the model."""

import math
from zlib import crc32

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from dadta.board.table import State
from dadta.nirs.haemoglobin import absorption
from dadta.nirs.montage import forehead
from dadta.nirs.recording import Onset, Recording, Samples
from dadta.nirs.stream import SteadyStream
from dadta.protocols import Asked, Trial
from dadta.session.observer import Observer

RATE_HZ = 31.25
IDLE_CLASSES = ("rest", "no-control")  # cues that ask for no task

_RESPONSE_UM = 0.5  # HbO at the best site, at strength 1
_RESPONSE_SHAPE = 6  # of the gamma function that a task is convolved with
_RESPONSE_FADES_S = 40
_TRIAL_SPREAD = 0.3  # of the logarithm of a response's size
_DAY_CHANGE = 0.4  # the share of a task's pattern that is new each day
_STRONG, _WEAK = 2, 0.25
_REVERSED_SHARE = 0.2  # of tasks, in which HbO falls
# Mayer waves, breathing and pulse: lowest and highest frequency (Hz), and size in HbO (µM)
_RHYTHMS = np.array([(0.08, 0.12, 0.2), (0.2, 0.35, 0.1), (0.9, 1.2, 0.3)])
_PHASE_WANDER = 0.25  # radians in a second
_SLOW_UM, _SLOW_S = 0.25, 20  # spontaneous change at each site, and how long it lasts
_DRIFT_UM_PER_S = 0.001
_MOTIONS_PER_S = 1 / 120
_MOTION_DENSITY, _MOTION_S, _MOTION_STAYS = 0.01, 0.6, 0.1
_DETECTOR_NOISE = 0.002  # of the light
_BLOCKS_AT_ONCE = 64  # in a run that is recorded with no board


class Participant(SteadyStream, Observer):
    """A simulated person's NIRS, which responds to each cued task, and answers `ask`.

    Args:
        seed: Fixes the noise.
        strength: Of the response. At 0 there is the same noise, and no response.
        person: Fixes the traits.
        day: Fixes what changes between days.
        rises: A task that gets a strong rising response. Any others then get weak ones.
        falls: A task that gets a strong falling response.

    Example:
        >>> from dadta.bench import Participant
        >>> Participant(seed=1, strength=2).record(["task", "rest"] * 3).event_counts
        {'rest': 3, 'task': 3}
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        strength: float = 1,
        person: int = 0,
        day: int = 0,
        rises: str | None = None,
        falls: str | None = None,
    ) -> None:
        name = f"sim:person={person},day={day},strength={strength:g}"
        super().__init__(name, forehead(), RATE_HZ, simulated=True)
        self._strength, self._person, self._day = strength, person, day
        self._strong = {task: sign for task, sign in ((rises, 1), (falls, -1)) if task}
        self._own = {"up": rises, "down": falls}  # what it does when it is given no task
        sites = self.montage.sites
        self._places_mm = np.array([site.position_mm for site in sites])
        self._absorption = absorption(self.montage.wavelengths_nm, sites[0].distance_mm)
        traits, today = np.random.default_rng([1, person]), np.random.default_rng([2, person, day])
        self._peak_s = traits.uniform(5, 8)
        self._hbr_ratio = -traits.uniform(0.2, 0.4)
        self._rhythm_hz = today.uniform(_RHYTHMS[:, 0], _RHYTHMS[:, 1])
        self._rhythm_um = _RHYTHMS[:, 2:] * today.uniform(0.6, 1.4, (3, len(sites)))
        self._drift = today.normal(0, _DRIFT_UM_PER_S, (len(sites), 2))
        self._light = today.uniform(500, 4000, (len(sites), 2))

        self._rng = np.random.default_rng([3, person, day, seed])
        self._task_rng = np.random.default_rng([4, person, day, seed])
        self._phases = self._rng.uniform(0, 2 * np.pi, 3)
        self._slow = self._rng.normal(0, 1, (len(sites), 2))
        self._motion = np.zeros((len(sites), 1))
        self._shift = np.zeros((len(sites), 1))
        self._tasks: list[tuple[float, float, NDArray[np.float64]]] = []

    def _pattern(self, task: str) -> NDArray[np.float64]:
        """A patch of response about one site; partly a different one each day."""
        key = crc32(task.encode())
        patches = []
        for seeds in ([5, self._person, key], [6, self._person, key, self._day]):
            rng = np.random.default_rng(seeds)
            distances_mm = np.linalg.norm(self._places_mm - rng.choice(self._places_mm), axis=1)
            patches.append(np.exp(-((distances_mm / 35) ** 2)))
        reverses = np.random.default_rng([7, self._person, key]).random() < _REVERSED_SHARE
        mixed = (1 - _DAY_CHANGE) * patches[0] + _DAY_CHANGE * patches[1]
        size = (-1 if reverses else 1) * (_WEAK if self._strong else 1)
        size = _STRONG * self._strong[task] if task in self._strong else size
        return np.asarray(mixed / mixed.max() * size)

    def perform(self, task: str, start_sample: int, length_s: float) -> None:
        if task not in IDLE_CLASSES:
            size_um = _RESPONSE_UM * self._strength * self._task_rng.lognormal(0, _TRIAL_SPREAD)
            start_s = start_sample / self.rate_hz
            self._tasks.append((start_s, start_s + length_s, size_um * self._pattern(task)))

    def means(self, asked: Asked) -> str:
        """The known answer; or else one by chance, which a resumed session draws alike."""
        words = crc32(asked.question.encode(errors="replace"))
        rng = np.random.default_rng([9, self._person, asked.number, words])
        return asked.known or ("yes" if rng.random() < 0.5 else "no")

    def _task_in(self, trial: Trial) -> str | None:
        if trial.cue is not None:
            return trial.task or self._own.get(trial.cue) or trial.cue
        if trial.task and trial.asked and trial.asked.offered == self.means(trial.asked):
            return self._own.get(trial.task) or trial.task
        return None

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        if state.name == trial.window_state and (task := self._task_in(trial)) is not None:
            self.perform(task, self.sample_at(at_us), state.timeout_ms / 1000)

    def _response(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Blocks x samples x sites, from the times of blocks x samples."""
        first_s, last_s = times_s[0, 0], times_s[-1, -1]
        self._tasks = [task for task in self._tasks if task[1] + _RESPONSE_FADES_S > first_s]
        scale_s = self._peak_s / (_RESPONSE_SHAPE - 1)
        total = np.zeros((*times_s.shape, len(self._places_mm)))
        for start_s, end_s, pattern in self._tasks:
            if start_s < last_s:
                felt = times_s[:, 0].searchsorted(end_s + _RESPONSE_FADES_S)  # for so many blocks
                since = np.maximum(times_s[:felt] - [[[start_s]], [[end_s]]], 0) / scale_s
                rise, fall = gammainc(_RESPONSE_SHAPE, since)
                total[:felt] += (rise - fall)[..., None] * pattern
        return total

    def _next_block(self) -> Samples:
        return self._next_blocks(1)

    def _next_blocks(self, blocks: int) -> Samples:
        """The same samples as one block at a time gives, but sooner."""
        rng, count, sites = self._rng, self.block_samples, len(self._places_mm)
        block_s = count / self.rate_hz
        keep = math.exp(-block_s / _SLOW_S)
        phases, slow = np.empty((blocks, 1, 3)), np.empty((blocks, 1, sites, 2))
        motion, shift = np.empty((blocks, 1, sites, 1)), np.empty((blocks, 1, sites, 1))
        noise = np.empty((blocks, count, sites, 2))
        for block in range(blocks):
            self._phases += rng.normal(0, _PHASE_WANDER * math.sqrt(block_s), 3)
            self._slow = keep * self._slow + rng.normal(0, math.sqrt(1 - keep**2), (sites, 2))
            self._motion *= math.exp(-block_s / _MOTION_S)
            if rng.random() < _MOTIONS_PER_S * block_s:
                self._motion = rng.normal(0, _MOTION_DENSITY, self._motion.shape)
                self._shift += _MOTION_STAYS * self._motion
            phases[block], slow[block] = self._phases, self._slow
            motion[block], shift[block] = self._motion, self._shift
            noise[block] = rng.normal(1, _DETECTOR_NOISE, (count, sites, 2))

        times_s = (self.count + np.arange(blocks * count).reshape(blocks, count)) / self.rate_hz
        rhythms = np.sin(2 * np.pi * (times_s[..., None] * self._rhythm_hz) + phases)
        # Blocks x samples x sites x (HbO, HbR)
        haemoglobin = (
            self._response(times_s)[..., None] * (1, self._hbr_ratio)
            + (rhythms @ self._rhythm_um)[..., None] * (1, 0.1)
            + slow * (_SLOW_UM, _SLOW_UM / 3)
            + times_s[..., None, None] * self._drift
        )
        density = haemoglobin @ self._absorption.T + motion + shift
        return np.asarray((self._light * 10**-density * noise).reshape(blocks * count, -1))

    def record(
        self, cues: list[str], window_s: float = 10, gap_s: float = 12, baseline_s: float = 10
    ) -> Recording:
        """Simulate a whole recording at once, with no board.

        Args:
            cues: The task of each window, in order.
            window_s: The length of a window.
            gap_s: The rest after each.
            baseline_s: The rest before the first.
        """
        starts_s = baseline_s + np.arange(len(cues) + 1) * (window_s + gap_s)
        onsets = [Onset(c, round(s * self.rate_hz)) for c, s in zip(cues, starts_s, strict=False)]
        self.start(0)
        for cue, sample in onsets:
            self.perform(cue, sample, window_s)
        end_us, parts = round(starts_s[-1] * 1e6), []
        while self.time_us(self.count + _BLOCKS_AT_ONCE * self.block_samples) <= end_us:
            parts.append(self._next_blocks(_BLOCKS_AT_ONCE))
            self.count += len(parts[-1])
        samples = np.concatenate([*parts, self.read(end_us)])
        return Recording(self.name, self.montage, self.rate_hz, samples, onsets, simulated=True)
