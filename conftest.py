"""What the host's tests and the hardware-in-the-loop tests share."""

import gc
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from platformdirs import user_cache_path

from dadta.bench.network import loopback_only
from dadta.cli import main
from dadta.record.index import INDEX_VARIABLE
from dadta.simulation.boards.pico_image import IMAGE_VARIABLE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# For the commands that the tests start: none compiles dadta again, or spins threads for BLAS.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test asks the real system to stay awake, in this process or in one that it starts.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"

pytest_plugins = ["pytester"]

# The released tests never change, so this one is marked here. CI runs the demo from the wheel.
SLOW_RELEASED = "host/tests/release/test_answers.py::test_the_demo"
LONGEST = (
    "test_a_short_run_from_input_to_output_and_then_an_exception[pico]",
    "test_from_an_empty_folder_to_an_answered_question",
    "test_a_room_of_four_through_a_day",
    "test_a_short_form_of_the_course_goes_on_from_the_records",
    "test_panel_trials_on_a_monitor_with_no_hardware",
)


def pytest_addoption(parser):
    parser.addoption("--pico-image", help="the name of another image in dadta's cache folder")


@pytest.fixture(scope="session", autouse=True)
def _other_image(request):
    with pytest.MonkeyPatch.context() as patch:
        if name := request.config.getoption("--pico-image"):
            if not (path := user_cache_path("dadta", appauthor=False) / name).exists():
                pytest.skip(f"it needs {path}, from micropython.org")
            patch.setenv(IMAGE_VARIABLE, str(path))
        yield


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """More than there are cores, since many tests wait on a clock."""
    return (os.cpu_count() or 1) + 2


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Each worker is dealt an equal run of the tests, and begins with one of the longest."""
    for item in items:
        if item.nodeid == SLOW_RELEASED:
            item.add_marker(pytest.mark.slow)
    yield
    if workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)):
        longest = [item for item in items if item.name in LONGEST]
        items[:] = [item for item in items if item.name not in LONGEST]
        share = -(-(len(items) + len(longest)) // workers)
        for number, item in enumerate(longest):
            items.insert(number % workers * share, item)


def pytest_collection_finish():
    """The garbage collector need not search all the imported libraries again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has all that the tests need, but perhaps for the Pico image."""
    report = yield
    strict = os.environ.get("DADTA_NO_SKIPS")
    if strict and report.skipped and IMAGE_VARIABLE not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"It may not skip here: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _index_apart(tmp_path_factory):
    """No test leaves the index of its records in the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(INDEX_VARIABLE, str(tmp_path_factory.mktemp("index")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    default = Path(__file__).parent.parent / "shared" / "data"
    folder = Path(os.environ.get("DADTA_TEST_DATA", default)).resolve()
    if not (folder / "expected.json").exists():
        pytest.skip("it needs the public recordings: set DADTA_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def makers():
    """The folder of real exports, with a folder for each format."""
    if not (folder := os.environ.get("DADTA_MAKERS")):
        pytest.skip("it needs real exports: set DADTA_MAKERS to their folder")
    return Path(folder)


class Command:
    """Runs `dadta` in a folder of the test's own.

    Unless it is `apart`, `run` calls it in this process, which saves a second of imports.
    """

    def __init__(self, folder):
        self.folder, self.apart = folder, False

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "dadta", *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, cwd=self.folder, text=True, **pipes, **options)

    def _run_apart(self, arguments):
        with self.start(*arguments) as process:
            out, errors = process.communicate()
        return process.returncode, out, errors

    def _run_here(self, arguments):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:  # noqa: PT012
            patch.chdir(self.folder)
            patch.setattr(sys, "argv", ["dadta", *map(str, arguments)])
            patch.setattr(sys, "stdin", io.StringIO())
            patch.setattr(sys, "stdout", out := io.StringIO())
            patch.setattr(sys, "stderr", errors := io.StringIO())
            main()
        return ended.value.code, out.getvalue(), errors.getvalue()

    def run(self, *arguments, status=0):
        apart = self.apart or arguments[0] == "stations"
        got, out, errors = (self._run_apart if apart else self._run_here)(arguments)
        assert got == status, errors
        assert "Traceback" not in errors
        return out, errors

    def __call__(self, *arguments):
        return json.loads(self.run(*arguments, "--json")[0])

    def refuses(self, *arguments):
        """The message for bad input."""
        return self.run(*arguments, status=2)[1]


@pytest.fixture
def loopback(tmp_path, dadta):
    """Lab Streaming Layer stays on this machine, in the processes that the test starts."""
    dadta.apart = True
    with loopback_only(tmp_path):
        yield


@pytest.fixture
def dadta(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def manual_tasks(tmp_path):
    """The rigs and tasks of docs/tasks.md, written to the test's folder: each text by its name."""
    page = (Path(__file__).parent / "docs" / "tasks.md").read_text("utf-8")
    files = {name: text for text, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", page, re.S)}
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    return files


@pytest.fixture
def write_snirf(tmp_path):
    """Writes 120 s at 10 Hz, of two sources 30 mm from one detector. `changes` are under /nirs."""
    import h5py
    import numpy as np

    def write(name="a.snirf", changes=(), *, haemoglobin=None):
        samples = 1 + 0.01 * np.random.default_rng(0).standard_normal((1200, 4))
        values = {
            "metaDataTags/LengthUnit": "mm",
            "metaDataTags/TimeUnit": "s",
            "probe/wavelengths": [760, 850],
            "probe/sourcePos3D": [[0.0, 0, 0], [60, 0, 0]],
            "probe/detectorPos3D": [[30.0, 0, 0]],
            "data1/dataTimeSeries": samples * (haemoglobin or 1),
            "data1/time": np.arange(1200) / 10,
        }
        for n in range(4):
            entry = {"sourceIndex": n // 2 + 1, "detectorIndex": 1, "wavelengthIndex": n % 2 + 1}
            entry["dataType"] = 99999 if haemoglobin else 1
            entry["dataTypeLabel"] = ("HbO", "HbR")[n % 2] if haemoglobin else None
            values |= {f"data1/measurementList{n + 1}/{k}": v for k, v in entry.items()}
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        with h5py.File(path, "w") as file:
            for key, value in (values | dict(changes)).items():
                if value is not None:
                    file[f"nirs/{key}"] = value
        return path

    return write
