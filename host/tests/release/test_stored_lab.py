"""A lab's folder that the release 4763b82 made gives what it gave then, and its work goes on."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parents[1] / "stored"
MAKER = runpy.run_path(str(STORED / "make_lab.py"))


def test_records_models_a_curriculum_and_a_course(dadta, tmp_path):
    shutil.copytree(STORED / "1-lab", tmp_path, dirs_exist_ok=True)
    expected = json.loads((tmp_path / "expected.txt").read_text("utf-8"))
    found = MAKER["observe"](tmp_path, dadta)
    for key, wanted in expected.items():
        if key.startswith("trials of"):
            rows = zip(csv.DictReader(found[key]), csv.DictReader(wanted), strict=True)
            assert all(now.items() >= then.items() for now, then in rows), key
        elif key in MAKER["RECIPES"]:
            chances = pytest.approx(wanted["probabilities"], abs=1e-4)
            assert found[key] == wanted | {"probabilities": chances}, key
        else:
            assert found[key] == wanted, key
