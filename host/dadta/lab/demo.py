"""The demonstration: a calibration, a closed loop and panel trials, all simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dadta.analysis.report import write_report
from dadta.analysis.summary import summarise_blocks
from dadta.decode.model import train
from dadta.lab.catalogue import find_protocol
from dadta.lab.equipment.opening import Devices, open_equipment
from dadta.lab.job import Job
from dadta.lab.program import Program, Visit
from dadta.lab.running import run_on
from dadta.lab.summary import Summary
from dadta.nirs.formats.record import from_record
from dadta.printing import WARNING, Say
from dadta.record.reader import Record
from dadta.record.rows import BootRow
from dadta.session.block import Block

_CLASSES = ["sums", "rest"]
_OPENING = "Everything here is simulated: the board, the person and the animal."
_CALIBRATION = """\
1. Calibration. A person does sums in their head, or rests, on cue. dadta learns
   to tell which from near-infrared (NIRS) signals of blood in the brain."""
_CLOSED_LOOP = """\
2. Closed loop. dadta now decides from the signals alone, as they arrive.
   The board gives a reward for each right decision."""
_PANEL = """\
3. An animal's task. Two symbols appear on a panel of 16 buttons.
   A press on the right symbol earns a reward."""


@dataclass(frozen=True)
class _Tour(Program):
    """The demonstration's three blocks, each told in a few lines."""

    say: Say

    def blocks_to_check(self) -> Sequence[Block]:
        return []

    def _show(self, visit: Visit, about: str, block: Block) -> bool:
        """Run a block, and say how it went. Returns False if the user stopped it."""
        self.say(f"\n{about}")
        if visit.run(block) == "stopped":
            return False
        self.say(f"   Done: {summarise_blocks(visit.session.record)[-1].tally}.")
        return True

    def run(self, visit: Visit) -> None:
        self.say(_OPENING)
        if not self._show(visit, _CALIBRATION, find_protocol("cued", {"classes": _CLASSES})):
            return
        model, _ = train([from_record(visit.session.record)], _CLASSES, window_s=10)
        loop = replace(find_protocol("cued", {"trials": 32}), model=model)
        if self._show(visit, _CLOSED_LOOP, loop):
            self._show(visit, _PANEL, find_protocol("discrimination", {"trials": 20}))


@dataclass(frozen=True)
class Demo:
    """What came of the demonstration."""

    summary: Summary
    interpreter: str  # that the virtual board ran on
    report: Path | None  # None if it was stopped


def run_demo(folder: Path, seed: int, strength: float, say: Say) -> Demo:
    """Run it as fast as it goes, with no line for each trial, and write its report."""
    devices = Devices("virtual", None, f"sim:strength={strength}")

    def say_warnings(text: str) -> None:
        if text.startswith(WARNING):
            say(text)

    with open_equipment(devices, None, seed, say_warnings) as equipment:
        summary = run_on(equipment, Job(_Tour(say), devices, folder, subject="demo", seed=seed))
    with Record(summary.record) as record:
        interpreter = record.read(BootRow)[0].interpreter
    report = None if summary.ending == "stopped" else write_report([summary.record])[0]
    return Demo(summary, interpreter, report)
