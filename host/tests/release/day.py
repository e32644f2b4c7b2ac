"""A working day of commands, and the shape of the JSON that each prints.

Run at a release, it writes that release's `answers.json`. test_answers.py compares today's with it.
"""

import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

FAST = "--board virtual --speed max --seed 1"
NIRS = "--classes task,rest --window 4"
SURVEY = "--set window_s=1 --set gap_s=0.5 --set baseline_s=0.5 --set blocks=1 --set repeats=1"
FILES = {
    "rig.toml": 'board = "pico-mini"\n[inputs]\nlever = { line = 2 }\n[outputs]\n'
    'valve = { line = 0, kind = "reward", reward_ms = 40, max_on_ms = 500 }\n',
    "room.toml": '[station.a]\nboard = "virtual"\nsubject = "A"\nprotocol = "shaping"\n'
    "seed = 1\nsettings = { trials = 2, interval_s = 0.3 }\n",
    "broken.toml": '[station.a]\nboard = "no-such-port"\nsubject = "A"\nprotocol = "shaping"\n',
    "results.csv": "subject,session,accuracy,trials\n"
    + "".join(f"P{n},{s},{50 + 7 * n + s * n},60\n" for n in range(4) for s in (1, 2)),
}
# The lines of a part run in order, in a folder of its own.
PARTS = {
    "panel": [
        "protocols",
        "protocols shaping --check --diagram shaping.svg",
        "protocols detection-course",
        "protocols training-course",
        "protocols no-such-protocol",
        f"run detection {FAST} --subject M1 --set trials=20 --set interval_s=0.2",
        f"run detection-course {FAST} --subject M1 --set trials=2 --set interval_s=0.2 --days 2",
        "subjects",
        "subjects M1",
        "subjects M2",
        "report records/M1-*.dadta",
        "export records/M1-*.dadta --to csv",
        "export records/M1-*.dadta --to pdf",
        "doctor --board virtual --rig rig.toml",
        "calibrate --rig rig.toml --size 10 --measured 410,890,1850",
        "flash --board virtual",
    ],
    "room": ["stations room.toml --speed max", "stations broken.toml"],
    "bench": [
        "bench link --board virtual --events 500",
        "bench timing --board virtual --edges 100",
    ],
    "nirs": [
        f"run cued {FAST} --nirs sim --set trials=12 --set window_s=4 --set gap_s=2 --out one",
        "info one/*.dadta",
        "fit one/*.dadta",
        f"train one/*.dadta {NIRS} -o model.json",
        f"train one/*.dadta {NIRS} -o model.json --seed 1",
        "predict one/*.dadta --model model.json",
        f"evaluate one/*.dadta {NIRS} --permutations 2 --report evaluation.html",
        "rank one/*.dadta --window 4 --k 3",
        f"run replay {FAST} --nirs one/*.dadta --model model.json",
        f"run bedside-course {FAST} --nirs sim --subject P1 {SURVEY} --set questionnaires=false",
    ],
    "studies": [
        "study results.csv",
        f"run colour-form {FAST} --eeg sim --subject S1 --set trials=24",
        "fatlip records/S1-*.dadta --steps 2",
    ],
}


def shape(value, path=""):
    """Each key at any depth, as `a.b` or `a[].b`, with the kinds of value that it had."""
    if isinstance(value, dict):
        inner = [shape(item, f"{path}.{key}") for key, item in value.items()]
    elif isinstance(value, list):
        inner = [shape(item, f"{path}[]") for item in value]
    else:
        inner = []
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {f"{path} {kind}"}.union(*inner)


def follow(part, folder, run):
    """`run` takes a command's words, and gives its exit status and what it printed."""
    for name, text in FILES.items():
        (folder / name).write_text(text, "utf-8")
    for line in PARTS[part]:
        found = [sorted(folder.glob(w)) if "*" in w else [w] for w in shlex.split(line)]
        status, out = run([str(word) for words in found for word in words] + ["--json"])
        result = json.loads(out) if out else {}
        answer = {"status": status, "shape": sorted(shape(result))}
        if line == "protocols":
            answer["defaults"] = {k: v["settings"] for k, v in result["protocols"].items()}
        yield line, answer


if __name__ == "__main__":
    answers = {}
    for part in PARTS:
        with tempfile.TemporaryDirectory() as name:

            def run(words, folder=name):
                command = [sys.executable, "-m", "dadta", *words]
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
                return done.returncode, done.stdout

            answers |= dict(follow(part, Path(name), run))
    lines = [f" {json.dumps(line)}: {json.dumps(answer)}" for line, answer in answers.items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
