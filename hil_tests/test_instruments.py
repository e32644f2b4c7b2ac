"""Live NIRS from another process, through real LSL on loopback and down a pseudo-terminal."""

import contextlib
import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from dadta.bench.rehearsal import rehearse
from dadta.decode.decoder import NO_DECISION, predict
from dadta.decode.model import train
from dadta.nirs.formats.record import from_record
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.readers import read_recording
from dadta.record.reader import Record
from dadta.session.observer import Observer
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.flaky_source import FlakySource
from dadta.simulation.participant import Participant

SPEED = ("--speed", 20)
PATIENT = ("--set", "decision_ms=600000")  # so that a busy machine cannot make a decision late
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs pseudo-terminals")


@pytest.fixture
def tapping(data, tmp_path):
    """The file to send, and the decisions that it gives by itself."""
    day1, day2 = (data / f"tapping/person1-day{day}.nirs" for day in (1, 2))
    model, _ = train([read_recording(day1)], ["1", "rest"], 10)
    model.save(tmp_path / "m.json")
    return day2, [decision.label for decision in predict(model, read_recording(day2))[0]]


@contextlib.contextmanager
def started(dadta, *arguments):
    with dadta.start(*arguments) as process:
        try:
            yield process
        finally:
            process.kill()


def replay(dadta, source, *more):
    options = ("--board", "virtual", "--model", "m.json", "--json", *SPEED, *PATIENT, *more)
    return started(dadta, "run", "replay", "--nirs", source, *options)


def outcome(process):
    said = process.stderr.read()
    assert process.wait() == 0, said
    result = json.loads(process.stdout.read())
    right = sum(a == b for a, b in zip(result["decisions"], result["truth"], strict=True))
    assert result["feeder_pulses"] == right
    return result


def wait_for(process, text):
    assert any(text in line for line in process.stderr)


@contextlib.contextmanager
def null_modem():
    """Two terminals, and what is written to the first comes out of the second."""
    import tty

    (sending, first), (receiving, second) = os.openpty(), os.openpty()
    for end in (first, second):
        tty.setraw(end)

    def carry():
        with contextlib.suppress(OSError):
            while data := os.read(sending, 65536):
                os.write(receiving, data)

    threading.Thread(target=carry, daemon=True).start()
    yield os.ttyname(first), os.ttyname(second)
    for end in (first, second, sending, receiving):
        os.close(end)


@pytest.mark.medium
def test_lsl_gives_the_decisions_of_the_file(dadta, loopback, tapping, tmp_path):
    file, wanted = tapping
    with (
        started(dadta, "play", file, "--to", "lsl:Tap", "--wait", *SPEED),
        replay(dadta, "lsl:Tap") as run,
    ):
        result = outcome(run)
    assert (result["decisions"], result["stream_gaps"]) == (wanted, 0)
    with Record(tmp_path / result["record"]) as record:
        assert np.array_equal(from_record(record).samples, read_recording(file).samples)
        assert record.value("SELECT count(*) FROM quality") > 20


@posix
@pytest.mark.slow
def test_imagent_text_gives_the_decisions_of_the_file(dadta, tapping):
    file, wanted = tapping
    with (
        null_modem() as (first, second),
        replay(dadta, f"serial:{second}", "--rate", 5.0003) as run,
    ):
        wait_for(run, "Connecting")
        with started(dadta, "play", file, "--to", f"serial:{first}", *SPEED):
            assert outcome(run)["decisions"] == wanted


@pytest.mark.parametrize("kind", ["lsl", pytest.param("serial", marks=posix)])
@pytest.mark.medium
def test_killing_the_sender_costs_only_the_windows_it_hit(dadta, loopback, tapping, tmp_path, kind):
    file, wanted = tapping
    with contextlib.ExitStack() as stack:
        ends = stack.enter_context(null_modem()) if kind == "serial" else ("Tap", "Tap")
        send = ("play", file, "--to", f"{kind}:{ends[0]}", "--wait", *SPEED)
        run = stack.enter_context(replay(dadta, f"{kind}:{ends[1]}", "--rate", 5.0003))
        wait_for(run, "Connecting")
        with started(dadta, *send):
            wait_for(run, "   4 ")
        wait_for(run, "The stream has stopped")
        with started(dadta, *send, "--from", 262):
            result = outcome(run)
    assert (result["decisions"][:4], result["decisions"][-6:]) == (wanted[:4], wanted[-6:])
    assert (result["ending"], result["stream_gaps"]) == ("finished", 1)


LISTENER = """
import json, pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "dadta", 1, 60)[0])
heard = []
while sum(text.startswith("outcome") for text, _ in heard) < 2:
    (text,), stamp = inlet.pull_sample(60)
    heard.append((text, stamp))
print(json.dumps(heard))
"""


@pytest.mark.medium
def test_markers_go_out_and_streams_are_listed_and_judged(dadta, loopback, tmp_path):
    recording = Participant(1).record(["task", "rest"] * 6, window_s=4, gap_s=6)
    train([recording], ["task", "rest"], 4)[0].save(tmp_path / "m.json")
    with started(dadta, "play", "sim", "--to", "lsl:Sim", "--speed", 5, "--json") as sender:
        sender.stdout.readline()
        listed = {row["name"]: row["use"] for row in dadta("streams")["streams"]}
        assert listed == {"Sim": "9 sites of light: --nirs lsl:Sim", "Sim-events": "markers"}
        assert dadta("fit", "lsl:Sim", "--seconds", 5)["reseat"] == []
        with subprocess.Popen([sys.executable, "-c", LISTENER], stdout=subprocess.PIPE) as listener:
            settings = ("--set", "trials=2", "--set", "gap_s=1", "--speed", 5, *PATIENT)
            result = dadta(
                "run",
                "cued",
                "--board",
                "virtual",
                "--nirs",
                "lsl:Sim",
                "--model",
                "m.json",
                *settings,
            )
            heard = json.loads(listener.communicate()[0])
        assert "holds markers, not samples" in dadta.refuses("fit", "lsl:Sim-events")
    assert "simulated NIRS" in result["source"]
    for kind, key in (("cue", "truth"), ("decision", "decisions")):
        assert [t.partition("/")[2] for t, _ in heard if t.startswith(kind)] == result[key]


LEGACY_MARKERS = """
import ctypes, time, pylsl
from dadta.nirs.live.lsl import LslSource
from dadta.nirs.montage_file import Hints
from dadta.nirs.live.source import Mark

info = pylsl.StreamInfo("Old", "NIRS", 2, 10, "float32", "")
info.set_channel_labels(["S1-D1 760", "S1-D1 850"])
samples = pylsl.StreamOutlet(info)
markers = pylsl.StreamOutlet(pylsl.StreamInfo("Old-events", "Markers", 1, 0, "string", ""))
source, heard = LslSource("Old", Hints()), []
for text in (b"z\\xe4hlen", b"rest"):
    pylsl.lib.lib.lsl_push_sample_str(markers.obj, (ctypes.c_char_p * 1)(text))
while len(heard) < 2:
    time.sleep(0.05)
    heard += [item.name for item in source.take() if isinstance(item, Mark)]
source.close()
print(ascii(heard))
"""


def test_a_marker_in_a_windows_code_page_is_read_and_so_is_the_next(loopback):
    said = subprocess.check_output([sys.executable, "-c", LEGACY_MARKERS], timeout=120)
    assert said.decode().strip() == ascii(["zählen", "rest"])


@pytest.mark.medium
def test_a_window_in_a_gap_gets_no_decision_and_no_reward_and_the_session_goes_on(tmp_path):
    classes = ["task", "rest"]
    model, _ = train([Participant(1, strength=3).record(classes * 10, 6, 10)], classes, 6)
    participant = Participant(2, strength=3)

    class Performer(Observer):
        def state_entered(self, trial, state, at_us):
            if state.name == "window":
                participant.perform(trial.cue, round(at_us / 1e6 * 31.25 * 0.99), 6)

    with VirtualBench() as bench:
        faults = {"rate_error": -0.01, "burst_s": 0.3, "outages_s": [(44, 70)], "stamps": False}
        stream = LiveStream(FlakySource(participant, bench.now_us, **faults))
        options = {"stream": stream, "model": model, "observers": [Performer()]}
        with rehearse(bench, tmp_path, "cued", {"trials": 10, "gap_s": 10}, **options) as record:
            results, gaps = record.results(), record.rows("SELECT * FROM stream_gaps")
            offline = [decision.label for decision in predict(model, from_record(record))[0]]
    assert [result.number for result in results if result.decision == NO_DECISION] == [2, 3]
    assert [result.decision for result in results] == offline
    assert sum(gap["samples"] for gap in gaps) == pytest.approx(26 * 31.25 * 0.99, abs=3)
    for gap in gaps:  # with no stamps, its start is known only to within a burst
        assert gap["sample"] / 31.25 / 0.99 == pytest.approx(44, abs=0.35)
    assert bench.wires.pulse_counts["feeder"] == sum(r.decision == r.cue for r in results) >= 7
