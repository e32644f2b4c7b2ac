"""24 virtual stations at once, each on the wall clock: what they lose, and what they cost.

Memory is the proportional set size, which divides shared pages among their users. It needs Linux.
"""

import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil
from _timing import show, wants_json

from dadta.lab.stations.file import load_stations
from dadta.lab.stations.messages import Finished
from dadta.lab.stations.room import Room
from dadta.printing import say_nothing
from dadta.record.reader import Record

STATIONS, MINUTES = 24, 2
PROTOCOLS = ("shaping", "detection", "schedule", "five-choice", "discrimination", "go-no-go")


def measure(room: Room, costs: dict[str, float]) -> None:
    """Over 30 s, once all have started."""
    time.sleep(60)
    hosts = [psutil.Process(station.process.pid) for station in room.running.values()]
    shared = [psutil.Process(), hosts[0].parent()]
    groups = {"host": hosts + shared, "virtual_board": [b for h in hosts for b in h.children()]}
    before = {name: sum(sum(p.cpu_times()[:2]) for p in group) for name, group in groups.items()}
    time.sleep(30)
    for name, group in groups.items():
        used_s = sum(sum(process.cpu_times()[:2]) for process in group) - before[name]
        costs[f"{name}_percent_of_a_core"] = 100 * used_s / 30 / STATIONS
        costs[f"{name}_mb"] = sum(p.memory_full_info().pss for p in group) / 1e6 / STATIONS


def main() -> None:
    as_json = wants_json(__doc__)
    if sys.platform != "linux":
        return show(as_json, ratios={})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "room.toml"
        path.write_text(
            "".join(
                f'[station.box{n}]\nboard = "virtual"\nsubject = "S{n}"\nseed = {n}\n'
                f'protocol = "{PROTOCOLS[n % len(PROTOCOLS)]}"\n'
                f"settings = {{ minutes = {MINUTES} }}\n"
                for n in range(STATIONS)
            )
        )
        room, costs = Room(load_stations(path, None, "1"), say_nothing), dict[str, float]()
        threading.Thread(target=measure, args=(room, costs), daemon=True).start()
        endings = room.run()
        totals = dict.fromkeys(("events", "events_lost", "gaps", "silences", "trials"), 0)
        for ending in endings.values():
            summary = ending.summary if isinstance(ending, Finished) else None
            assert summary is not None, ending
            assert (summary.ending, summary.rewards) == ("time limit", summary.feeder_pulses)
            with Record(summary.record) as record:
                count, last = record.rows("SELECT count(*), max(sequence) FROM events")[0]
                totals["events"] += count
                totals["events_lost"] += last + 1 - count + record.events_lost
                totals["gaps"] += record.gaps
                totals["silences"] += record.value(
                    "SELECT count(*) FROM events WHERE name = 'silence'"
                )
                totals["trials"] += len(record.results())
    return show(as_json, ratios={}, all_stations=totals, each_station=costs)


if __name__ == "__main__":
    main()
