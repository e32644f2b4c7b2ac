"""Stands in for an instrument, by playing a recording or the simulated participant."""

import contextlib
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.files import write_new
from dadta.lab.equipment.sources import open_participant
from dadta.nirs.live.imagent import BAUD
from dadta.nirs.montage_file import Hints, montage_text
from dadta.nirs.readers import read_recording
from dadta.nirs.recording import Recording
from dadta.simulation import sender

_SIMULATED_TRIALS = 20  # of each class


@dataclass(frozen=True)
class Playback:
    """A recording, with an outlet that is open for it."""

    recording: Recording
    outlet: sender.Outlet
    speed: float
    first_sample: int
    notes: list[str]

    def play(self, *, wait_for_listener: bool = False) -> None:
        """Send it all, at its pace."""
        while wait_for_listener and not self.outlet.heard():
            time.sleep(0.01)
        sender.play(self.recording, self.outlet, self.speed, self.first_sample)


def _recording(source: str, hints: Hints, seed: int) -> Recording:
    if participant := open_participant(source, seed):
        cues = np.random.default_rng(seed).permutation(["task", "rest"] * _SIMULATED_TRIALS)
        return participant.record(cues.tolist())
    return read_recording(source, hints)


@contextlib.contextmanager
def open_playback(
    source: str,
    to: str,
    hints: Hints,
    *,
    seed: int = 0,
    speed: float = 1,
    from_s: float = 0,
    save_montage: Path | None = None,
) -> Iterator[Playback]:
    """Get ready to play `source` to lsl:NAME, serial:PORT, or a new serial port."""
    kind, _, name = to.partition(":")
    makes_port = kind == "serial" and sys.platform != "win32"
    if kind not in ("lsl", "serial") or not (name or makes_port):
        raise DadtaError(f"--to is {to!r}. Write lsl:NAME, or serial:PORT.")
    recording, notes = _recording(source, hints, seed), []
    if (first := round(from_s * recording.rate_hz)) >= len(recording.samples):
        raise DadtaError(f"{source} lasts {recording.duration_s:.0f} s. Lower --from.")
    outlet = (
        sender.LslOutlet(recording, name, speed)
        if kind == "lsl"
        else sender.SerialOutlet(recording, name)
    )
    with contextlib.closing(outlet):
        if isinstance(outlet, sender.SerialOutlet):
            if save_montage:
                text = montage_text(recording.montage, outlet.names, recording.rate_hz)
                write_new(save_montage, text)
            if name and (bits := 10 * len(outlet.line(0, [])) * recording.rate_hz * speed) > BAUD:
                notes.append(f"This takes {bits:,.0f} baud, and a real line has {BAUD:,}.")
        yield Playback(recording, outlet, speed, first, notes)
