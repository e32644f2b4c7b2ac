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
from dadta.printing import Say
from dadta.record.reader import Record
from dadta.record.rows import BootRow
from dadta.session.block import Block

_CLASSES = ["sums", "rest"]


class _Tour(Program):
    def blocks_to_check(self) -> Sequence[Block]:
        return []

    def run(self, visit: Visit) -> None:
        record = visit.session.record

        def show(title: str, block: Block) -> bool:
            visit.say(f"\n{title}")
            if visit.run(block) == "stopped":
                return False
            visit.say(f"{summarise_blocks(record)[-1].tally}.")
            return True

        visit.say(
            f"Everything here is simulated. The virtual board: {visit.session.board.identity}."
        )
        calibration = find_protocol("cued", {"classes": _CLASSES})
        if not show("1. Calibration: mental arithmetic or rest, on cue", calibration):
            return
        model, _ = train([from_record(record)], _CLASSES, window_s=10)
        loop = replace(find_protocol("cued", {"trials": 32}), model=model)
        if show("2. Closed loop: each correct decision works the feeder", loop):
            panel = find_protocol("discrimination", {"trials": 20})
            show("3. Panel: symbol 3 pays, and symbol 8 does not", panel)


@dataclass(frozen=True)
class Demo:
    """What came of the demonstration."""

    summary: Summary
    interpreter: str  # that the virtual board ran on
    report: Path | None  # None if it was stopped


def run_demo(folder: Path, seed: int, strength: float, say: Say) -> Demo:
    """Run it as fast as it goes, and write its report."""
    devices = Devices("virtual", None, f"sim:strength={strength}")
    with open_equipment(devices, None, seed, say) as equipment:
        summary = run_on(equipment, Job(_Tour(), devices, folder, subject="demo", seed=seed))
    with Record(summary.record) as record:
        interpreter = record.read(BootRow)[0].interpreter
    report = None if summary.ending == "stopped" else write_report([summary.record])[0]
    return Demo(summary, interpreter, report)
