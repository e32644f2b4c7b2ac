"""Opens what `--board` names: a simulated board, or a port."""

from dadta.board.rig import Rig
from dadta.errors import require_extra
from dadta.simulation.boards.base import Bench

SIMULATED = ("virtual", "emulated")


def open_bench(
    kind: str,
    rig: Rig,
    *,
    seed: int = 0,
    speed: float | None = None,
    harness: bool = False,
    keep_trace: bool = True,
    wall_clock: bool = False,
) -> Bench:
    """`speed` is times real time, or None for as fast as it goes. The emulator always does that."""
    if kind == "emulated":
        require_extra("emulator", "rp2040py", "littlefs", "mpy_cross")
        from dadta.simulation.boards.emulated import EmulatedBench

        return EmulatedBench(rig, seed=seed, harness=harness, keep_trace=keep_trace)
    from dadta.simulation.boards.virtual import RealTimeBench, VirtualBench

    if wall_clock:
        return RealTimeBench(rig, seed=seed, harness=harness, keep_trace=keep_trace)
    return VirtualBench(rig, seed=seed, speed=speed, harness=harness, keep_trace=keep_trace)
