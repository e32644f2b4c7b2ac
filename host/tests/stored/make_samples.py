"""Makes the stored samples that people do not type: a record, models, a log and a conversation.

Give it a new folder when a format's version rises. The samples in an old one never change.
The serial conversation is made only if the folder has a rig.toml.
"""

import json
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from dadta.board.controller import Board
from dadta.board.driver import Driver
from dadta.board.rig import Rig, default_rig, load_rig
from dadta.board.starting import Start
from dadta.decode.decoder import predict
from dadta.decode.model import train
from dadta.lab.catalogue import find_protocol
from dadta.lab.opening import Setup, new_session
from dadta.nirs.formats.record import from_record
from dadta.nirs.live.follower import Follower, LiveStream
from dadta.nirs.live.source import Mark, Source
from dadta.nirs.live.timeline import Arrival
from dadta.protocols import (
    END,
    State,
    Table,
    Train,
    on_decision,
    on_press,
    on_timer,
    on_turn,
)
from dadta.record.header import EegHeader
from dadta.record.reader import Record
from dadta.record.subject_log import LogEntry, add_to_log
from dadta.session.observer import Observer
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.flaky_source import FlakySource
from dadta.simulation.participant import Participant
from dadta.simulation.subject import Subject

CLASSES = ["task", "rest"]


class Ramp(Source):
    """Simulated EEG of one channel, which counts its samples."""

    poll_s = 0.1

    def __init__(self, bench):
        super().__init__("ramp", 1, 50, simulated=True)
        self.bench, self.sent = bench, 0

    def clock(self):
        return self.bench.now_us() / 1e6

    def take(self):
        first, self.sent = self.sent, int(self.clock() * 50)
        return [Arrival(n / 50, np.array([n], float)) for n in range(first, self.sent)]

    def close(self):
        pass


class Marked(FlakySource):
    marks = (Mark(1, "door"),)

    def take(self):
        marks, self.marks = self.marks, ()
        return [*marks, *super().take()]


class Mishaps(Observer):
    def __init__(self, bench):
        self.bench, self.controls = bench, None

    def trial_closed(self, result):
        if (result.block, result.number) == (2, 1) and result.finished:
            self.controls.note("Zoë looked away")
            self.controls.reward(None)
        elif (result.block, result.number) == (2, 3) and result.finished:
            self.bench.inject("reset")


def make_record(folder, model):
    sensors = {
        "encoders": {"wheel": {"counts_per_turn": 360, "rate_hz": 10}},
        "analogue": {"force": {"channel": 0, "unit": "g", "per_volt": 10, "rate_hz": 5}},
    }
    with VirtualBench(Rig(**default_rig().model_dump(exclude_unset=True) | sensors)) as bench:
        bench.turn("wheel", -90, 1_000_000, length_ms=500)
        bench.set_analogue("force", 20, 2_000_000)
        participant, mishaps = Participant(2, strength=4), Mishaps(bench)
        stream = LiveStream(Marked(participant, bench.now_us, outages_s=[(17, 18)]))
        eeg = Follower(Ramp(bench))
        eeg.about = EegHeader("ramp", 50, ["Cz"], simulated=True)
        watching = [participant, Subject(bench), mishaps]
        with new_session(
            Board(bench, bench.rig), folder, Setup("Zoë"), stream, watching, eeg=eeg
        ) as session:
            mishaps.controls = session.controls
            cued = find_protocol("cued", {"trials": 3, "gap_s": 1, "baseline_s": 1})
            session.run(replace(cued, model=model))
            session.run(
                find_protocol("discrimination", {"trials": 6, "interval_s": 0.3, "corrections": 1})
            )
            quick = {"question_s": 1, "gap_s": 8, "answer_s": 1, "baseline_s": 1, "rounds": 1}
            ask = find_protocol("ask", {"question": "Is Zoë warm?", "known": "yes", **quick})
            session.run(replace(ask, model=model))
    return session.record.path.rename(folder / "session.dadta")


class Tapped(VirtualBench):
    """Notes each transfer: its time, who sent it, and its bytes."""

    def __init__(self, rig):
        self.lines = []
        super().__init__(rig)

    def write(self, data):
        self.lines.append(f"{self.now_us()} host {data.hex()}\n")
        super().write(data)

    def read(self):
        if data := super().read():
            self.lines.append(f"{self.now_us()} board {data.hex()}\n")
        return data


def make_conversation(folder):
    """Every kind of command and record. There is a press at 50 ms, and a turn at 60."""
    ask = State("ask", [on_decision("yes", to="pay")], hold=["house_light"])
    pay = State("pay", [on_timer("t", to=END)], reward_ul=6, start={"t": 60}, cancel="u")
    pips = {"trains": {"speaker": Train(100, 5, 9)}, "pitch_hz": {"speaker": 440}}
    run = State("run", [on_turn("wheel", degrees=90, to="ask", when="u")], reset="n", **pips)
    ways = [on_press("lever", to=END, count=2, counter="n"), on_press("lever", to="run")]
    table = Table([State("wait", ways, off=["speaker"]), run, ask, pay])
    with Tapped(load_rig(folder / "rig.toml")) as bench:
        bench.press("lever", 50_000, hold_ms=20)
        bench.turn("wheel", 120, 60_000, length_ms=10)
        driver = Driver(bench, bench.rig)
        driver.start(start=Start(100, {"house_light": None}, {"u": 500}))
        trial = driver.queue(table)
        driver.run(80)
        driver.board.decide(trial, table, "yes", bench.now_us() + 50_000)
        driver.run(100)
        driver.board.pulse("house_light", 7)
        driver.run(20)
        driver.stop()
    (folder / "serial.txt").write_text("".join(bench.lines), "ascii")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    recording = Participant(1, strength=4).record(CLASSES * 8, 4, 8)
    models = {
        name: train([recording], CLASSES, 4, name, subject="Zoë")[0]
        for name in ("default", "intersession")
    }
    for name, model in models.items():
        model.save(folder / f"model-{name}.json")
    if (folder / "rig.toml").exists():
        make_conversation(folder)
    add_to_log(folder, LogEntry("Zoë", datetime.now().astimezone(), 24.5, "ate well"))
    with Record(make_record(folder, models["default"])) as record:
        for name, model in models.items():
            decisions = predict(model, from_record(record))[0]
            print(name, json.dumps([(d.label, d.probabilities) for d in decisions]))
