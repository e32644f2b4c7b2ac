"""Fixtures for testing a protocol or a rig on any board. docs/test-bench.md shows them.

pytest loads this wherever dadta is installed, so it imports little until a fixture is used.
"""

from __future__ import annotations

import contextlib
import difflib
import functools
import re
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from dadta.board.driver import Driver
    from dadta.board.line import Line
    from dadta.board.rig import Rig
    from dadta.record.reader import Record
    from dadta.simulation.boards.base import Bench

_BENCHES = pytest.StashKey[list["Bench"]]()
_DRIVER = pytest.StashKey["Driver"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("dadta")
    group.addoption("--board", default="virtual", help="virtual, emulated, or a serial port")
    group.addoption("--rig", type=Path, help="a rig file; by default the full station")
    group.addoption("--vcd", type=Path, help="a folder for a trace of each test's wires")


def _never_run(item: pytest.Item) -> Iterator[str]:
    """What a test asked for, and the board never saw."""
    for bench in item.stash.get(_BENCHES, []):
        if bench.kind == "virtual" and bench.last_press and bench.last_press[0] == bench.now_us():
            yield (
                f"No time passed after the press on {bench.last_press[1]}, so the board never "
                "saw it. Call driver.run(ms) before you look at the wires."
            )
    if (driver := item.stash.get(_DRIVER, None)) and "queue_full" in driver.unnoticed_refusals:
        yield (
            "The board refused a table, since one was running and another was waiting. "
            "Call driver.run(ms) until a trial has ended, before you queue a third."
        )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Fail a test that passed on something which never happened."""
    yield
    if reasons := list(_never_run(item)):
        pytest.fail("\n".join(reasons), pytrace=False)


@pytest.fixture
def board_name(request: pytest.FixtureRequest) -> str:
    """The value of --board. Override or parametrise it to pin a test to one board."""
    return str(request.config.getoption("--board"))


@pytest.fixture
def rig(request: pytest.FixtureRequest) -> Rig:
    """The rig that --rig names, or the full station."""
    from dadta.board.rig import default_rig, load_rig

    path = request.config.getoption("--rig")
    return load_rig(path) if path else default_rig()


@pytest.fixture
def make_bench(request: pytest.FixtureRequest, board_name: str) -> Iterator[Callable[..., Bench]]:
    """`make_bench(rig, harness=False, seed=0)`. Skips on a port, whose wires cannot be watched."""
    from dadta.board.rig import load_rig
    from dadta.simulation.boards.opening import SIMULATED, open_bench
    from dadta.simulation.boards.pico_image import NoImageError

    benches = request.node.stash[_BENCHES] = list["Bench"]()

    def make(rig: Rig | Path | str, **options: Any) -> Bench:
        rig = load_rig(Path(rig)) if isinstance(rig, Path | str) else rig
        if board_name not in SIMULATED:
            for meant in difflib.get_close_matches(board_name.lower(), SIMULATED, cutoff=0.7):
                pytest.fail(f"--board is {board_name!r}. Did you mean {meant!r}?", pytrace=False)
            pytest.skip("it needs a simulated board: --board virtual or emulated")
        try:
            benches.append(open_bench(board_name, rig, **options))
        except NoImageError as error:
            pytest.skip(str(error))
        return benches[-1]

    yield make
    folder = request.config.getoption("--vcd")
    for number, bench in enumerate(benches, 1):
        bench.close()
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            name = re.sub(r"\W+", "_", request.node.name).strip("_")
            bench.wires.write_vcd(folder / f"{name}-{number}.vcd")


@pytest.fixture
def bench(make_bench: Callable[..., Bench], rig: Rig) -> Bench:
    """A simulated board wired as `rig`: press its inputs, watch its wires, inject faults."""
    return make_bench(rig)


@pytest.fixture
def driver(request: pytest.FixtureRequest, bench: Bench) -> Driver:
    """The host's end of `bench`, started."""
    from dadta.board.driver import Driver

    started = request.node.stash[_DRIVER] = Driver(bench, bench.rig)
    started.start()
    return started


@pytest.fixture
def harness_line(board_name: str, make_bench: Callable[..., Bench], rig: Rig) -> Iterator[Line]:
    """The line to any board, a real one too, that wears its loop-back harness."""
    from dadta.board.line import SerialLine
    from dadta.board.rig import harness_rig
    from dadta.simulation.boards.opening import SIMULATED

    if board_name in SIMULATED:
        yield make_bench(harness_rig(rig.board), harness=True)
    else:
        with contextlib.closing(SerialLine(board_name)) as line:
            yield line


@pytest.fixture
def looped(harness_line: Line, rig: Rig) -> Iterator[Driver]:
    """The host's end of `harness_line`, started: `outN` presses `inN`."""
    from dadta.board.driver import Driver
    from dadta.board.rig import harness_rig

    started = Driver(harness_line, harness_rig(rig.board))
    started.start()
    yield started
    started.stop()


@pytest.fixture
def run_protocol(bench: Bench, tmp_path: Path) -> Iterator[Callable[..., Record]]:
    """`run_protocol(name or file, settings)` runs it on `bench`, and returns the open record."""
    from dadta.bench.rehearsal import rehearse

    with contextlib.ExitStack() as stack:
        run = functools.partial(rehearse, bench, tmp_path)
        yield lambda *arguments, **options: stack.enter_context(run(*arguments, **options))
