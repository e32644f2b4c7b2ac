"""Simulated EEG for `colour-form`, made from the wires. docs/simulation.md has the model."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dadta.board.rig import Rig
from dadta.errors import DadtaError
from dadta.files import check_free
from dadta.simulation.boards.base import Bench

RATE_HZ = 500
CHANNELS = ("temporal", "visual", "motor", "EOG")
DRIFT_PPM, LEAD_S = 80, 7.3  # its recorder's clock runs fast, and was started early
# Each wave: its peak after its event (s), its width (s), its size (µV), and how much that varies
VISUAL = (0.125, 0.02, 12, 6)  # after the flash; larger with green on the left
MOTOR = (-0.075, 0.025, -10, -6)  # before the press; larger for the right button

_WATCHED = ("flash", "marker1", "marker2", "marker3", "sync", "left_button", "right_button")
_NOISE_UV, _ALPHA_UV, _HUM_UV, _HUM_HZ = 7, 4, 15, 60
_BLINK_UV, _BLINK_S, _BLINKS_PER_S = 250, 0.06, 0.08
_BLINK_SPREAD = (0.1, 0.03, 0.08, 1)


def _noise(rng: np.random.Generator, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    hertz = np.fft.rfftfreq(len(times_s), 1 / RATE_HZ)
    values = np.zeros((len(CHANNELS), len(times_s)))
    for shape, size_uv in (
        (np.maximum(hertz, 1) ** -0.5, _NOISE_UV),
        (np.exp(-((hertz - 10) ** 2)), _ALPHA_UV),
    ):
        part = np.fft.irfft(np.fft.rfft(rng.normal(size=values.shape)) * shape, len(times_s))
        values += size_uv * part / part.std()
    return np.asarray(values + _HUM_UV * np.sin(2 * np.pi * _HUM_HZ * times_s))


def check_rig(rig: Rig) -> None:
    """Refuse a rig that lacks the wires that simulated EEG follows."""
    if lacking := [name for name in _WATCHED if name not in (*rig.inputs, *rig.outputs)]:
        raise DadtaError(f"Simulated EEG watches {', '.join(lacking)}. Add them to the rig.")


def write_eeg(bench: Bench, path: Path, seed: int) -> None:
    """As a FIF file whose only markers are the sync pulses. Nothing is planted in `temporal`."""
    import mne

    def seconds(group: str, name: str) -> NDArray[np.float64]:
        return np.asarray(
            LEAD_S + np.array(wires.times_us(group, name)) / 1e6 * (1 + DRIFT_PPM / 1e6)
        )

    def add(channel: int, at_s: float, width_s: float, size_uv: float) -> None:
        near = slice(
            max(0, round((at_s - 5 * width_s) * RATE_HZ)), round((at_s + 5 * width_s) * RATE_HZ)
        )
        values[channel, near] += size_uv * np.exp(-(((times_s[near] - at_s) / width_s) ** 2) / 2)

    check_free(path)
    wires, length_us = bench.wires, bench.now_us()
    rng = np.random.default_rng([9, seed])
    times_s = np.arange(round((LEAD_S + length_us / 1e6 + 2) * RATE_HZ)) / RATE_HZ
    values = _noise(rng, times_s)
    marked = [set(wires.times_us("output", f"marker{bit}")) for bit in (1, 2, 3)]
    for at_us, at_s in zip(
        wires.times_us("output", "flash"), seconds("output", "flash"), strict=True
    ):
        category = sum(1 << bit for bit, times in enumerate(marked) if at_us in times)
        add(
            1,
            at_s + VISUAL[0],
            VISUAL[1],
            VISUAL[2] + VISUAL[3] * (1 if category in (1, 4) else -1),
        )
    for button, sign in (("left_button", -1), ("right_button", 1)):
        presses_s = seconds("input", button)
        for at_s in presses_s[
            np.diff(presses_s, prepend=0) > 0.01
        ]:  # without the contact's bounces
            add(2, at_s + MOTOR[0], MOTOR[1], MOTOR[2] + MOTOR[3] * sign)
    for at_s in rng.uniform(0, times_s[-1], rng.poisson(_BLINKS_PER_S * times_s[-1])):
        for channel, share in enumerate(_BLINK_SPREAD):
            add(channel, at_s, _BLINK_S, _BLINK_UV * share)

    info = mne.create_info(list(CHANNELS), RATE_HZ, ["eeg"] * 3 + ["eog"])
    info["description"] = "simulated by dadta"
    raw = mne.io.RawArray(values * 1e-6, info, verbose="error")
    raw.set_annotations(
        mne.Annotations(np.round(seconds("output", "sync") * RATE_HZ) / RATE_HZ, 0, "sync")
    )
    try:
        raw.save(path, verbose="error")
    except OSError as error:
        raise DadtaError(f"{path} cannot be written: {error.strerror}.") from None
