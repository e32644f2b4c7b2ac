"""Applies a montage file and --rate to what a reader has returned."""

from dataclasses import replace

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.arrangement import ASSUMED_UNIT
from dadta.nirs.labels import LN_PER_UNIT, MICROMOLAR_PER_UNIT, plain_unit
from dadta.nirs.montage_file import Hints, MontageFile
from dadta.nirs.recording import Recording

_SAME_RATE, _OTHER_RATE = 0.01, 0.1


def _with_unit(recording: Recording, file: MontageFile) -> Recording:
    """For a reader that knew no unit, and for a record that was made without one."""
    montage, unit = recording.montage, plain_unit(file.unit or "")
    if not montage.unit_assumed:
        return recording
    tables = {"density": LN_PER_UNIT, "hbo": MICROMOLAR_PER_UNIT, "hbr": MICROMOLAR_PER_UNIT}
    scales = [tables.get(channel.measure, {}).get(unit) for channel in montage.channels]
    if not any(scales):
        return recording
    return replace(
        recording,
        samples=recording.samples * np.array([scale or 1 for scale in scales]),
        montage=montage.model_copy(update={"unit_assumed": False}),
        notes=[note for note in recording.notes if not note.endswith(ASSUMED_UNIT)],
    )


def with_hints(recording: Recording, hints: Hints) -> Recording:
    """With the montage file's positions, lengths and unit. A file's own times outrank a rate."""
    notes = list(recording.notes)
    montage = hints.montage.place(recording.montage, notes)
    off = abs(recording.rate_hz / hints.rate - 1) if hints.rate else 0
    if hints.rate_hz and off > _OTHER_RATE:
        raise DadtaError(
            f"{recording.name} gives its own rate, {recording.rate_hz:.5g} Hz. Leave out --rate."
        )
    if off > _SAME_RATE:
        notes.append(f"Its own rate, {recording.rate_hz:.5g} Hz, is used, and not {hints.rate:g}.")
    return _with_unit(replace(recording, montage=montage, notes=notes), hints.montage)
