"""Each name, signature, command and flag of the release 4763b82 is still there.

A later release may add to them, so long as what it adds is optional.
"""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text("utf-8"))
SURFACE = runpy.run_path(str(HERE / "surface.py"))
NAMES, COMMANDS = SURFACE["names"](), SURFACE["commands"]()


def assert_takes_the_same_calls(now, then):
    ordered = [name for name, kind, _ in then if kind == "POSITIONAL_OR_KEYWORD"]
    assert [n for n, kind, _ in now if kind == "POSITIONAL_OR_KEYWORD"][: len(ordered)] == ordered
    defaults, before = ({name: default for name, _, default in some} for some in (now, then))
    for name, default in before.items():
        assert name in defaults
        assert default in ("required", defaults[name]), name
    assert all(name in before for name, default in defaults.items() if default == "required")


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name(name):
    now, then = NAMES[name], RELEASED["names"][name]
    assert now.get("value") == then.get("value")
    assert_takes_the_same_calls(now.get("arguments", []), then.get("arguments", []))
    for member, arguments in then.get("members", {}).items():
        assert member in now["members"]
        if arguments is not None:
            assert_takes_the_same_calls(now["members"][member], arguments)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command(command):
    now, then = COMMANDS[command], RELEASED["commands"][command]
    assert {flag: now.get(flag) for flag in then} == then
    assert not [flag for flag in now if flag not in then and now[flag]["required"]]
