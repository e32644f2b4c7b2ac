"""The public API is what the manual names, and a program written against it keeps working."""

import importlib
import inspect
import re
import runpy
from pathlib import Path

import pytest

import dadta
import dadta_firmware

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "api.md").read_text("utf-8")
PUBLIC = dict(re.findall(r"^## (\S+)(.*?)(?=^## |\Z)", MANUAL, re.M | re.S))
# Those after the * may come in any order. A later release may add others that have defaults.
SIGNATURES = {
    "dadta.read_recording": "path",
    "dadta.train": "recordings classes window_s recipe * seed",
    "dadta.load_model": "path",
    "dadta.predict": "model recording",
    "dadta.evaluate": "recordings classes window_s recipe * folds permutations shuffle_labels "
    "classifier seed",
    "dadta.load_record": "path",
    "dadta.align": "ours_s theirs_s tolerance_s",
    "dadta.bench.Participant": "seed * strength person day rises falls",
    "dadta.protocols.State": "name transitions display flicker * hold on off pulses reward marker "
    "outcome",
    "dadta.protocols.Table": "states",
    "dadta.protocols.Trial": "table * cue window_state timed_from conditions screens",
    "dadta.protocols.Screen": "heading",
    "dadta.protocols.Flicker": "panels lit_ms dark_ms",
    "dadta.protocols.after": "timeout_ms * to count",
}


def test_the_reference_is_up_to_date():
    fresh = runpy.run_path(str(DOCS / "make_api.py"))["render"]()
    assert fresh.splitlines() == MANUAL.splitlines(), "Run: make api-reference"


@pytest.mark.parametrize("module", PUBLIC)
def test_a_module_exports_what_the_manual_names(module):
    found = importlib.import_module(module)
    described, _, others = PUBLIC[module].partition("### Constants")
    names = [*re.findall(r"^### (\w+)", described, re.M), *re.findall(r"^- `(\w+)`", others, re.M)]
    assert sorted(found.__all__) == sorted(names)
    assert all(hasattr(found, name) for name in names)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_call_keeps_its_arguments(name):
    module, _, attribute = name.rpartition(".")
    signature = inspect.signature(getattr(importlib.import_module(module), attribute))
    ordered, _, named = map(str.split, SIGNATURES[name].partition("*"))
    assert list(signature.parameters)[: len(ordered)] == ordered
    signature.bind(*ordered, **dict.fromkeys(named))


def test_host_and_firmware_have_one_version():
    assert dadta.__version__ == dadta_firmware.__version__
