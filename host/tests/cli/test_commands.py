"""The command line, run as a user runs it."""

import re
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
import typer

from dadta.cli import app
from dadta.cli.output import Output
from dadta.printing import in_background
from dadta.simulation.boards.process import micropython_command


def commands(command, path=()):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


@pytest.mark.parametrize("path", list(commands(typer.main.get_command(app))), ids=" ".join)
def test_help_has_an_example(dadta, path):
    assert f"Example: dadta {' '.join(path)}" in dadta.run(*path, "--help")[0]


def test_help_imports_nothing_heavy():
    code = "import sys, dadta.cli; print({'numpy', 'pydantic', 'serial'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_judging_the_signal_imports_nothing_once_its_filter_is_made():
    code = """
import sys
from dadta.bench import Participant
from dadta.nirs.quality import assess, pulse_filter
recording = Participant().record([])
pulse_filter(recording.rate_hz)
before = set(sys.modules)
assess(recording.montage, recording.rate_hz, recording.samples)
print(set(sys.modules) - before)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
def test_the_demo(dadta, tmp_path):
    result = dadta("demo", "--out", "here")
    assert result["interpreter"] == ("micropython" if micropython_command() else "cpython")
    assert result["balanced_accuracy"] > result["chance_limit"]
    assert result["rewards"] > 30
    assert result["presses"] > 15
    page = (tmp_path / result["report"]).read_text("utf-8")
    assert page.count('src="data:image/svg') >= 5
    assert not re.search(r"(src|href)=\"(?!data:)", page)
    assert "simulated NIRS" in page
    assert dadta("info", result["record"])["events"] == {"rest": 36, "sums": 36}


@pytest.mark.slow
def test_the_demo_fits_a_screen_and_ends_at_its_report(dadta, tmp_path):
    lines = "".join(dadta.run("demo")).splitlines()
    assert len(lines) < 24
    assert max(map(len, lines)) <= 80
    assert any("is above the chance limit" in line for line in lines)
    assert (tmp_path / lines[-1].split()[-1]).read_text("utf-8").startswith("<!DOCTYPE html>")


@pytest.mark.slow
def test_the_demo_with_the_null_participant(dadta):
    result = dadta("demo", "--strength", 0)
    assert result["balanced_accuracy"] < result["chance_limit"]


def test_a_session_on_cpython_says_so(dadta, monkeypatch):
    monkeypatch.setenv("DADTA_INTERPRETER", "cpython")
    result = dadta(
        "run", "discrimination", "--board", "virtual", "--speed", "max", "--set", "trials=5"
    )
    assert "CPython" in result["source"]
    assert result["trials"] == 5
    assert result["rewards"] == result["feeder_pulses"]


@pytest.mark.medium
def test_a_replay_gives_the_decisions_of_predict_and_feeds_for_the_right_ones(dadta, data):
    day1, day2 = (data / f"tapping/person1-day{day}.nirs" for day in (1, 2))
    trained = dadta("train", day1, "--classes", "1,rest", "--window", 10, "-o", "m.json")
    offline = dadta("predict", day2, "--model", "m.json")
    live = dadta(
        "run", "replay", "--board", "virtual", "--nirs", day2, "--model", "m.json", "--speed", "max"
    )
    assert trained["trials"] == live["trials"] == 24
    assert live["decisions"] == offline["decisions"]
    right = sum(a == b for a, b in zip(offline["decisions"], offline["truth"], strict=True))
    assert live["feeder_pulses"] == live["rewards"] == right
    assert live["events_lost"] == 0


@pytest.mark.parametrize("person", [1, 2])
@pytest.mark.medium
def test_tapping_is_told_from_rest(dadta, data, person):
    days = [data / f"tapping/person{person}-day{day}.nirs" for day in (1, 2)]
    result = dadta("evaluate", *days, "--classes", "1,rest", "--window", 10)
    assert result["balanced_accuracy"] >= 0.8
    assert result["trials"] >= 48


@pytest.mark.medium
def test_a_subjects_name_stays_text(dadta, tmp_path):
    name = "../<script>alert(1)</script> {{7*7}}"
    quick = ("--board", "virtual", "--speed", "max", "--set", "trials=2")
    record = dadta("run", "discrimination", *quick, "--subject", name)["record"]
    assert (tmp_path / record).resolve().parent == tmp_path.resolve() / "records"
    first, second = (tmp_path / dadta("report", record)["report"] for _ in range(2))
    assert first != second
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{7*7}}" in first.read_text("utf-8")
    assert "one of the inputs" in dadta.refuses("report", record, "-o", record, "--force")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("info absent.snirf", "absent.snirf does not exist"),
        ("info empty.snirf", "empty.snirf is empty"),
        ("info text.snirf", "text.snirf is damaged, or is not SNIRF"),
        ("report text.snirf", "not a dadta record"),
        ("run cued --board virtual --nirs sim --model text.snirf", "is not a model"),
        ("run cued --board virtual --nirs sim:strenght=1", "Did you mean 'strength'"),
        ("run discrimination --board virtual --speed fast", "--speed is 'fast'"),
        ("run discrimination --board virtual --set trials", "Write KEY=VALUE"),
        ("run discrimination --board virtual --out text.snirf", "cannot be written"),
        ("flash --board virtual", "Give --board a port"),
    ],
)
def test_bad_input(dadta, tmp_path, line, said):
    (tmp_path / "empty.snirf").touch()
    (tmp_path / "text.snirf").write_text("hello")
    assert said in dadta.refuses(*line.split())
    assert len(list(tmp_path.iterdir())) == 2


def test_the_emulator_says_how_to_get_its_image(dadta, monkeypatch, tmp_path):
    monkeypatch.delenv("DADTA_PICO_IMAGE", raising=False)
    for variable in ("XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert "micropython.org/download" in dadta.refuses("bench", "timing", "--board", "emulated")


@pytest.mark.medium
def test_bench_commands_on_the_virtual_board(dadta, tmp_path):
    link = dadta("bench", "link", "--board", "virtual", "--events", 5000)
    assert link["faults"] > 20
    assert link["events_lost"] == link["events_doubled"] == link["commands_doubled"] == 0
    timing = dadta("bench", "timing", "--board", "virtual", "--vcd", "wires.vcd")
    assert timing["latency_us"]["n"] >= 300
    assert timing["events_per_s"] >= 3000
    assert timing["tick_error_us"]["max"] == timing["events_lost"] == 0
    assert "$enddefinitions" in (tmp_path / "wires.vcd").read_text()


@pytest.mark.medium
def test_evaluate_with_everything(dadta, data, tmp_path):
    days = [data / f"tapping/person2-day{day}.nirs" for day in (1, 2)]
    common = ("evaluate", *days, "--classes", "1,rest", "--window", 10)
    options = "--recipe intersession --permutations 9 --jobs 2 --whole-trials --report r.html"
    extras = "--across-days --learning-curve --calibration"
    result = dadta(
        *common, *options.split(), *extras.split(), "--classifier", "sklearn.svm.SVC(C=2)"
    )
    assert (result["causal"], len(result["across_days"])) == (False, 2)
    assert sum(map(sum, result["confusion"])) == result["trials"]
    assert {row["condition"] for row in result["calibration"]} == {"I", "II", "III"}
    assert "NOT CAUSAL" in (tmp_path / "r.html").read_text("utf-8")
    assert "already exists" in dadta.refuses(*common, "--report", "r.html")
    assert "not a scikit-learn class" in dadta.refuses(*common, "--classifier", "os.getcwd")


@pytest.mark.medium
def test_rank(dadta, tmp_path):
    settings = ("--set", "classes=sums,<b>song,rest", "--set", "trials=24", "--set", "gap_s=4")
    record = dadta(
        "run", "cued", "--board", "virtual", "--nirs", "sim", "--speed", "max", *settings
    )["record"]
    (tmp_path / "ease.csv").write_text("task,ease\nsums,2\nrest,5")
    result = dadta(
        "rank",
        record,
        "--window",
        10,
        "--ease",
        "ease.csv",
        "--block-trials",
        6,
        "--report",
        "r.html",
    )
    assert len(result["tasks"]) == len(result["sets"]) == 3
    assert sorted(item["ease"] or 0 for item in result["sets"]) == [0, 0, 3.5]
    assert "&lt;b&gt;song" in (tmp_path / "r.html").read_text("utf-8")


def test_a_terminal_that_takes_no_text_holds_nothing_up(monkeypatch):
    released, shown = threading.Event(), []
    terminal = SimpleNamespace(write=lambda text: released.wait() and shown.append(text), flush=int)
    monkeypatch.setattr(sys, "stdout", terminal)
    with in_background(Output(as_json=False).say) as say:
        say("one")
        say("two")
        assert not shown
        released.set()
    assert "".join(shown) == "one\ntwo\n"
