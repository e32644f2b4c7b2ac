"""Each command still exits as it did in the release 4763b82, with the same keys in its JSON."""

import contextlib
import json
import runpy
import signal
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "answers.json").read_text("utf-8"))
DAY = runpy.run_path(str(HERE / "day.py"))

# One correction: the release gave `bedside` singing, where its source has focusing on the feedback.
_TASKS = RELEASED["protocols"]["defaults"]["bedside"]["tasks"]
_TASKS[_TASKS.index("singing")] = "focusing"
for _line in (line for line in RELEASED if line.startswith("run bedside-course")):
    RELEASED[_line]["shape"] = [k.replace("singing", "focusing") for k in RELEASED[_line]["shape"]]


@pytest.mark.parametrize("part", DAY["PARTS"])
def test_exit_statuses_and_json_keys(dadta, part):
    lines = iter(DAY["PARTS"][part])

    def run(words):
        status = RELEASED[next(lines)]["status"]
        return status, dadta.run(*words, status=status)[0]

    for line, answer in DAY["follow"](part, dadta.folder, run):
        assert set(RELEASED[line]["shape"]) - set(answer["shape"]) == set(), line
        for name, settings in RELEASED[line].get("defaults", {}).items():
            assert answer["defaults"][name].items() >= settings.items()


def test_the_demo(dadta):
    keys = "record report interpreter balanced_accuracy chance_limit trials rewards presses"
    assert set(dadta("demo")) >= set(keys.split())


@contextlib.contextmanager
def serving(dadta, *words):
    with dadta.start(*words, "--json") as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()


def test_the_commands_that_run_until_they_are_ended(dadta, loopback):
    with serving(dadta, "bench", "serve") as said:
        assert "port" in said
    with serving(dadta, "play", "sim", "--to", "lsl:Pinned") as said:
        assert set(said) >= {"address", "rate_hz", "seconds"}
        streams = dadta("streams")["streams"]
    assert set(streams[0]) >= {"name", "type", "channels", "rate_hz", "host", "use"}


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_a_stopped_run_exits_with_130(dadta):
    with dadta.start("run", "shaping", "--board", "virtual", "--seed", 1, "--json") as process:
        next(line for line in process.stderr if "panel" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["ending"]) == (130, "stopped")
