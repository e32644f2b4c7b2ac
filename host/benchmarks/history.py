"""How long a session takes to start, as one subject's records grow from 30 to 3,000.

Each time is of a whole `dadta run` of one trial of a curriculum, with a daily ceiling. The records
are copies of a simulated session of 50 trials, one for each earlier day.
"""

import contextlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from _timing import best_seconds, show, wants_json

from dadta.record.index import INDEX_VARIABLE

CURRICULUM = """[[stage]]
name = "long"
protocol = "discrimination"
until = { days = 5000 }
"""


def run(folder: Path, trials: int = 1) -> Path:
    command = [sys.executable, "-m", "dadta", "run", "plan.toml", "--board", "virtual", "--json"]
    command += ["--speed", "max", "--subject", "M1", "--daily-rewards", "999"]
    done = subprocess.run(
        [*command, "--set", f"trials={trials}"],
        cwd=folder,
        env=os.environ | {INDEX_VARIABLE: str(folder / "index")},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
    )
    return folder / str(json.loads(done.stdout)["record"])


def fill(folder: Path, count: int) -> None:
    folder.mkdir()
    (folder / "plan.toml").write_text(CURRICULUM)
    original = run(folder, 50)
    for number in range(1, count):
        path = shutil.copy(original, original.with_name(f"M1-{number}.dadta"))
        started = datetime.now().astimezone() - timedelta(days=number)
        with contextlib.closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("PRAGMA synchronous = OFF")
            for key, value in (("started", started.isoformat()), ("clock_origin_s", number)):
                query = "UPDATE meta SET value = ? WHERE key = ?"
                connection.execute(query, (json.dumps(value), key))
        os.utime(path, (time.time() - 60,) * 2)


def main() -> None:
    as_json, counts = wants_json(__doc__), (30, 300, 3000)
    with tempfile.TemporaryDirectory() as name:
        runs = {f"{n}_records": partial(run, Path(name) / str(n)) for n in counts}
        for count in counts:
            fill(Path(name) / str(count), count)
        first_s = dict(zip(runs, best_seconds(*runs.values(), rounds=1), strict=True))
        usual_s = dict(zip(runs, best_seconds(*runs.values(), rounds=5), strict=True))
    ratios = {"30_over_3000_records": usual_s["30_records"] / usual_s["3000_records"]}
    show(as_json, ratios=ratios, seconds=usual_s, seconds_with_no_index_yet=first_s)


if __name__ == "__main__":
    main()
