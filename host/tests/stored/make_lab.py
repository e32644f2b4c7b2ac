"""Makes a lab's folder as a release leaves it, by commands alone, and notes what it must give.

Give it a new folder. All of it is simulated. Set the clock back a week or more while it runs, so
that the simulated days are all in the past.
"""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

FAST = ["--board", "virtual", "--speed", "max", "--seed", "1"]
SIM = [*FAST, "--nirs", "sim:strength=6,rises=words,falls=counting"]
RECIPES = ("default", "three-state", "intersession", "personalised", "online")
CURRICULUM = """\
[[stage]]
name = "learn"
protocol = "discrimination"
settings = { trials = 12, corrections = 2, interval_s = 0.3 }
until = { days = 1, correct = 0.5, least_trials = 5 }

[[stage]]
name = "overtrain"
protocol = "discrimination"
settings = { trials = 6, interval_s = 0.3 }
until = { days = 2, correct = 0.5, least_trials = 5 }

[[stage]]
name = "reverse"
protocol = "discrimination"
settings = { trials = 6, interval_s = 0.3, reversed = true }
"""


def sets(**values):
    return [word for key, value in values.items() for word in ("--set", f"{key}={value}")]


def call(folder, *words):
    command = [sys.executable, "-m", "dadta", *map(str, words), "--json"]
    return json.loads(subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL))


def make(folder):
    (folder / "reversal.toml").write_text(CURRICULUM, "utf-8")
    call(
        folder, "run", "reversal.toml", *FAST, "--subject", "M7", "--daily-rewards", 40, "--days", 2
    )

    short = sets(window_s=2, gap_s=1.5, baseline_s=0.5, scan_s=0.2)
    course = sets(blocks=1, repeats=2, trials=6, survey="words,counting", questionnaires=False)
    call(folder, "run", "bedside-course", *SIM, "--subject", "P1", *short, *course, "--days", 3)

    asked = sets(window_s=4, gap_s=1, baseline_s=1, question_s=0.5, questions=4, tasks="words")
    record = call(folder, "run", "questions", *SIM, "--subject", "P2", *asked, *sets(blind="key"))
    for recipe in RECIPES:
        training = ("--classes", "words,no-control", "--window", 4, "--recipe", recipe)
        call(folder, "train", record["record"], *training, "-o", f"{recipe}.json")

    command = [sys.executable, "-m", "dadta", "run", "discrimination", "--board", "virtual"]
    command += ["--seed", "1", "--subject", "M8", *sets(trials=8, corrections=1, interval_s=1)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("   3 "))
        process.send_signal(signal.SIGINT)
        process.communicate()


def observe(folder, call):
    """What the commands make of the folder, which they change. `call` gives a command's JSON."""

    def pick(result, *keys):
        return {key: result[key] for key in keys}

    (asked,), (stopped,) = (folder.glob(f"records/{name}-*.dadta") for name in ("P2", "M8"))
    keys = ("subject", "board", "session", "day", "ran", "trials", "correct", "rewards_that_day")
    found = {
        name: [pick(row, *keys, "daily_ceiling") for row in call("subjects", name)["sessions"]]
        for name in ("M7", "M8", "P1", "P2")
    }
    found["info"] = pick(call("info", asked), "rate_hz", "samples", "events", "simulated")
    for recipe in RECIPES:
        result = call("predict", asked, "--model", f"{recipe}.json")
        chances = [round(row.get("words", 0), 5) for row in result["probabilities"]]
        found[recipe] = pick(result, "decisions", "truth") | {"probabilities": chances}
    for record in (asked, min(folder.glob("records/M7-*.dadta"))):
        table = call("export", record, "--to", "csv")["files"][0]
        found[f"trials of {record.name}"] = (folder / table).read_text("utf-8-sig").splitlines()

    result = call("run", "reversal.toml", *FAST, "--subject", "M7")
    found["curriculum"] = pick(result, "stage", "next_stage", "completed", "trials")
    result = call("run", "bedside-course", *SIM, "--subject", "P1", *sets(chooser="best"))
    found["course"] = pick(result, "stage", "next_stage", "completed", "trials", "tasks")
    result = call("run", "discrimination", *FAST[:4], "--resume", stopped)
    found["resumed"] = {"ending": result["ending"], "scored": sum(result["outcomes"].values())}
    return found


if __name__ == "__main__":
    lab = Path(sys.argv[1])
    make(lab)
    with tempfile.TemporaryDirectory() as name:
        copy = Path(shutil.copytree(lab, Path(name) / "lab"))
        expected = observe(copy, lambda *words: call(copy, *words))
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items()]
    (lab / "expected.txt").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
