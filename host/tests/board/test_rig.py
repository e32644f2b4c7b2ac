"""Rig files, as people type and save them; and that each board's files agree with each other."""

import re

import pytest

import dadta
import dadta_firmware
from dadta.board.designs import design, design_names
from dadta.board.rig import default_rig, load_rig
from dadta.errors import DadtaError

GOOD = """board = "pico-mini"
[inputs]
hebel_ä = { line = 0, active = "high", debounce_ms = 2.5 }
[outputs]
water = { line = 1, kind = "reward", reward_ms = 30, max_on_ms = 100 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_unicode_and_any_line_end(tmp_path, encoding, newline):
    path = tmp_path / "rig.toml"
    path.write_text(GOOD.replace("hebel_ä", '"hebel_ä"'), encoding, newline=newline)
    rig = load_rig(path)
    assert rig.inputs["hebel_ä"].debounce_ms == 2.5
    assert rig.reward() == ("water", 30)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("max_on_ms = 100", 'max_on_ms = "unlimited"', "only a lamp may be unlimited"),
        (", max_on_ms = 100", "", "outputs.water.max_on_ms is missing"),
        ("max_on_ms = 100", "max_on_ms = 0", "outputs.water.max_on_ms is '0'"),
        ("reward_ms = 30", "reward_ms = 300", "longer than max_on_ms"),
        ("reward_ms = 30", "reward_ms = 0.03", "whole milliseconds"),
        ("[outputs]", "silence_ms = 500\n[outputs]", "move it to the top"),
        ("line = 1", "line = 8", "a pico-mini has 0 to 7"),
        ("line = 1", "line = true", "outputs.water.line"),
        ("debounce_ms", "debounce", "Did you mean 'debounce_ms'"),
        ("pico-mini", "pico-mimi", "Did you mean 'pico-mini'"),
        ("[outputs]", "b = { line = 0 }\n[outputs]", "lever and b are both on input line 0"),
        ("[outputs]", "[outputs", "not valid TOML"),
        ("board =", "version = 2\nboard =", "Install a newer dadta"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, said):
    path = tmp_path / "rig.toml"
    path.write_text(GOOD.replace("hebel_ä", "lever").replace(old, new))
    with pytest.raises(DadtaError, match=f"rig.toml.*{re.escape(said)}"):
        load_rig(path)


@pytest.mark.parametrize("name", design_names())
def test_the_manual_gives_the_pins_and_the_rig_names_every_line(name, request):
    board = design(name)
    manual = (board.folder / "README.md").read_text("utf-8")
    for pin in board.pins.values():
        assert re.search(rf"GP{pin}\b", manual)
    manual = (request.config.rootpath / "docs/rig.md").read_text("utf-8")
    for pin in board.device_pins.values():
        assert re.search(rf"GP{pin}\b", manual)
    rig = default_rig(name)
    assert (len(rig.inputs), len(rig.outputs)) == (board.inputs, board.outputs)


def test_the_firmware_has_the_hosts_version():
    assert dadta_firmware.__version__ == dadta.__version__
