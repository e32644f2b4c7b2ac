"""dadta as a stranger gets it: built, installed in a clean environment, and used elsewhere.

`make test-install` runs these. They download dadta's dependencies.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

import pytest

pytestmark = [pytest.mark.install, pytest.mark.timeout(1800)]

ROOT = Path(__file__).parents[2]
PYTHON = os.environ.get("DADTA_TEST_PYTHON", sys.executable)
CLEAN = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
    "optional-dependencies"
]
PARTS = ("dadta", "dadta_firmware", "dadta_boards", "dadta_kernels")


def run(folder, *command, status=0):
    done = subprocess.run(command, cwd=folder, env=CLEAN, capture_output=True)
    assert done.returncode == status, (done.stdout + done.stderr).decode(errors="replace")
    return (done.stderr if status else done.stdout).decode()


@pytest.fixture
def source(tmp_path):
    """A repository of the files that git would commit, with nothing built."""
    names = run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard")
    for name in names.splitlines():
        if (ROOT / name).exists():
            (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / "source" / name)
    who = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    for words in (["init"], ["add", "."], [*who, "commit", "--message", "test"]):
        run(tmp_path / "source", "git", *words)
    return tmp_path / "source"


def check_the_console(folder, dadta):
    command = [dadta, "console", "--port", "0", "--json"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, cwd=folder, env=CLEAN, stdout=subprocess.PIPE) as console:
        try:
            url = json.loads(console.stdout.readline())["url"]
            pages = ROOT / "host/dadta/console/pages"
            for page in (path for path in pages.rglob("*.*") if path.suffix != ".ts"):
                with direct.open(f"{url}static/{page.relative_to(pages).as_posix()}") as answer:
                    assert answer.read() == page.read_bytes()
            with direct.open(f"{url}api/about") as answer:
                assert b"detection-course" in answer.read()
        finally:
            console.terminate()


@pytest.mark.parametrize("route", ["wheel", "sdist", "git"])
def test_an_installed_copy_works(source, tmp_path, route):
    run(tmp_path, PYTHON, "-m", "venv", "clean")
    scripts = tmp_path / "clean" / ("Scripts" if sys.platform == "win32" else "bin")
    python, dadta = scripts / "python", scripts / "dadta"
    wanted = f"git+{source.as_uri()}"
    if route != "git":
        run(source, sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path)
        (wanted,) = tmp_path.glob("*.tar.gz")
    if route == "wheel":
        run(tmp_path, python, "-m", "pip", "wheel", "--no-deps", wanted)
        (wanted,) = tmp_path.glob("*.whl")
    run(tmp_path, python, "-m", "pip", "install", "--no-compile", wanted)
    shutil.rmtree(source, ignore_errors=True)

    places = run(tmp_path, python, "-c", ";".join(f"import {p};print({p}.__file__)" for p in PARTS))
    assert all(Path(place).is_relative_to(tmp_path / "clean") for place in places.splitlines())
    demo = json.loads(run(tmp_path, dadta, "demo", "--json"))
    keys = "record report interpreter balanced_accuracy chance_limit trials rewards presses"
    assert set(demo) >= set(keys.split())
    assert demo["balanced_accuracy"] > demo["chance_limit"]
    assert (tmp_path / demo["report"]).exists()
    check_the_console(tmp_path, dadta)

    flash = (dadta, "flash", "--board", tmp_path / "no-such-port")
    assert "[flash]" in run(tmp_path, *flash, status=2)
    run(tmp_path, python, "-m", "pip", "install", *EXTRAS["flash"])
    assert "does not exist" in run(tmp_path, *flash, status=2)  # after it compiled the firmware
    listing = "from dadta.board.image import board_files as f; print(*f('pico'), *f('pico-mini'))"
    assert run(tmp_path, python, "-c", listing) == run(ROOT, sys.executable, "-c", listing)


def test_make_demo_in_a_fresh_clone(source):
    assert "above the chance limit" in run(source, "make", "demo", f"PYTHON={PYTHON}")
