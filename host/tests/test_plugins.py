"""The manual's package is installed, and the commands use its protocol, reader and source."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from dadta import read_recording

PAGE = (Path(__file__).parents[2] / "docs/plugins.md").read_text("utf-8")
FAST = ("--board", "virtual", "--speed", "max")
BROKEN = """[dadta.protocols]
shaping = acme_lever:Lever
torn = dadta_absent:Torn
acme-lever = dadta_absent:Lever
[dadta.readers]
torn = dadta_absent:READER
[dadta.sources]
torn = acme_headband:CHANNELS
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.S):
        (source / name).write_text(text, "utf-8")
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
    command = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        *offline,
        "--target",
        site,
        source,
    ]
    subprocess.run(command, check=True)
    return site


@pytest.fixture
def installed(site, dadta, monkeypatch):
    """The commands, in processes that see the package, with one of its files in their folder."""
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    light = np.random.default_rng(0).normal(1000, 5, (2000, 2))
    triggers = np.where(np.arange(2000) % 300 == 150, 7, 0)
    np.savetxt(dadta.folder / "day1.acme", np.c_[light, triggers], header="ACME", comments="")
    dadta.apart = True
    return dadta


@pytest.mark.medium
def test_its_protocol(installed):
    listed = installed("protocols")["protocols"]["acme-lever"]
    assert (listed["about"], listed["settings"]["trials"]) == ("Each press of the lever pays.", 50)
    result = installed("run", "acme-lever", *FAST, "--set", "trials=3")
    assert (result["outcomes"], result["feeder_pulses"]) == ({"correct": 3}, 3)


def test_its_reader(installed):
    info = installed("info", "day1.acme")
    assert (info["rate_hz"], info["samples"], info["events"]) == (20, 2000, {"7": 7})
    (installed.folder / "torn.txt").write_text("ACME\n1 2 0\n1")
    assert "torn.txt is damaged" in installed.refuses("info", "torn.txt")


@pytest.mark.medium
def test_its_source(installed):
    short = (
        "--set",
        "trials=1",
        "--set",
        "window_s=1",
        "--set",
        "gap_s=1",
        "--set",
        "baseline_s=1",
    )
    result = installed("run", "cued", "--board", "virtual", "--nirs", "acme:one,level=70", *short)
    assert (result["ending"], result["kind"]) == ("finished", "simulated")
    recording = read_recording(installed.folder / result["record"])
    assert np.nanmean(recording.samples) == pytest.approx(70, rel=0.01)
    assert "Did you mean 'acme'" in installed.refuses("fit", "acne:one")
    assert "from the package dadta-acme, failed" in installed.refuses("fit", "acme:one,level=x")


@pytest.mark.medium
def test_a_broken_package_is_named_and_stops_nothing_else(installed, tmp_path, monkeypatch):
    (about := tmp_path / "site/torn-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: torn\nVersion: 1\n")
    (about / "entry_points.txt").write_text(BROKEN)
    monkeypatch.setenv("PYTHONPATH", str(about.parent), prepend=os.pathsep)
    listed = installed("protocols")["protocols"]
    assert "lit" in listed["shaping"]["settings"]
    assert "from the package torn, failed: ModuleNotFoundError" in listed["torn"]["about"]
    assert "dadta-acme and torn each have" in installed.refuses("run", "acme-lever", *FAST)
    assert "from the package torn" in installed("info", "day1.acme")["notes"][-1]
    assert "from the package torn" in installed.refuses("fit", "torn:one")
