"""A closed-loop session on the virtual board, beside the wall clock."""

import sys
import tempfile
import time
from pathlib import Path

from _timing import show, wants_json

from dadta.bench.rehearsal import rehearse
from dadta.decode.model import train
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.participant import Participant


def peak_mb() -> dict[str, float]:
    if sys.platform == "win32":
        return {}
    import resource

    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    processes = {"host": resource.RUSAGE_SELF, "board": resource.RUSAGE_CHILDREN}
    return {name: resource.getrusage(who).ru_maxrss / unit for name, who in processes.items()}


def main() -> None:
    as_json = wants_json(__doc__)
    with VirtualBench(keep_trace=False) as bench, tempfile.TemporaryDirectory() as folder:
        model, _ = train([Participant(1).record(["task", "rest"] * 20)], ["task", "rest"], 10)
        began = time.perf_counter()
        with rehearse(bench, Path(folder), "cued", stream=Participant(2), model=model) as record:
            wall_s = time.perf_counter() - began
            assert record.rewards == bench.wires.pulse_counts["feeder"]
        ratio = bench.now_us() / 1e6 / wall_s
    show(as_json, ratios={"lockstep_vs_real_time": ratio}, peak_mb=peak_mb())


if __name__ == "__main__":
    main()
