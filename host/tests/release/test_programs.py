"""Programs that use what the manual of the release 4763b82 names: fixtures, calls and routes."""

import json
import signal
import sys
import urllib.request
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.sync.client import connect

import dadta as api
from dadta.bench import Participant
from dadta.protocols import END, State, Table, after, on_press

CLASSES = ["task", "rest"]


def test_the_plug_ins_options(request):
    options = [request.config.getoption(name) for name in ("--board", "--rig", "--vcd")]
    assert options[0]


def test_the_fixtures_bench_and_driver(bench, driver, rig):
    assert "panel16" in rig.inputs
    lit = State("lit", [on_press("lever", to="paid")], {"panel1": 3}, hold=["tone"])
    driver.queue(Table([lit, State("paid", [after(200, to=END)], reward=True)]))
    driver.run(20)
    assert (bench.wires.outputs_on, bench.wires.display) == ({"tone"}, {"panel1": 3})
    bench.press("lever", at_us=bench.now_us() + 1000, hold_ms=10)
    bench.set_input("spare", down=True)
    driver.run(300)
    assert len(driver.find("press", "lever")) == len(bench.wires.pulses("feeder")) == 1
    driver.stop()
    bench.inject("reset")


def test_the_fixtures_looped_and_make_bench(looped, make_bench, tmp_path):
    output = next(iter(looped.board.rig.outputs))
    looped.queue(Table([State("on", [after(20, to=END)], hold=[output])]))
    looped.run(50)
    assert looped.find("press", output.replace("out", "in"))
    (tmp_path / "rig.toml").write_text('board = "pico-mini"\n[inputs]\nbeam = { line = 4 }')
    assert list(make_bench(tmp_path / "rig.toml").rig.inputs) == ["beam"]


def test_the_fixture_run_protocol_and_the_calls_on_its_record(run_protocol, tmp_path):
    settings = {"trials": 10, "window_s": 4, "gap_s": 4}
    first = run_protocol("cued", settings, seed=1, stream=Participant(1, strength=4))
    assert first.rows("SELECT count(*) FROM trials")[0][0] == len(first.results()) == 10

    recording = api.read_recording(first.path)
    assert (recording.samples.shape[1], recording.rate_hz, recording.simulated) == (18, 31.25, True)
    assert (len(recording.onsets), list(recording.notes)) == (10, [])
    model, examples = api.train([recording], CLASSES, window_s=4, recipe="default", seed=0)
    assert examples.counts == recording.event_counts == {"task": 5, "rest": 5}
    assert (model.classes, model.window_s, examples.remarks) == (CLASSES, 4, [])
    model.save(tmp_path / "model.json")
    model.save(tmp_path / "model.json", replace=True)
    decisions, cut = api.predict(api.load_model(tmp_path / "model.json"), recording)
    assert (len(decisions), len(cut.windows), cut.left_out.total()) == (10, 10, 0)
    assert (set(decisions[0].probabilities), decisions[0].dead_sites) == (set(CLASSES), [])
    found = api.evaluate([recording], CLASSES, 4, folds="order", permutations=1, seed=0)
    assert (found.score.trials, set(found.score.per_class)) == (10, set(CLASSES))
    assert (found.confusion.sum(), found.p_value in (0.5, 1)) == (10, True)
    assert 0 < found.score.balanced_accuracy <= 1 > found.score.chance_limit

    record = api.load_record(first.path)
    assert (record.meta()["seed"], len(record.trials()), len(record.raw().ch_names)) == (1, 10, 18)
    ours_s = record.sync_pulses_s()
    alignment = api.align(ours_s, ours_s * 1.0001 + 60, tolerance_s=0.02)
    times_s = record.events().time_s
    assert alignment.to_ours(alignment.to_theirs(times_s)) == pytest.approx(np.array(times_s))
    assert (round(alignment.drift_ppm), alignment.error_s < 1e-6) == (100, True)
    with pytest.raises(api.DadtaError):
        api.read_recording(tmp_path / "absent.snirf")


def test_a_correction_trial_is_read_as_it_was(run_protocol):
    record = run_protocol("discrimination", {"trials": 20, "corrections": 1, "interval_s": 0.3})
    marked = [result.conditions["correction"] for result in record.results()]
    assert marked == [result.conditions.get("correction") for result in record.results()]
    assert api.load_record(record.path).trials().correction.tolist() == marked
    assert marked.count(False) == 20 < len(marked)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_the_consoles_routes(dadta):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def call(path, **body):
        data = json.dumps(body).encode() if body else None
        request = urllib.request.Request(url + path, data, {"Content-Type": "application/json"})
        with opener.open(request) as answer:
            return answer.read()

    def open_socket(path):
        return connect(f"ws://{urlsplit(url).netloc}/{path}", proxy=None)

    def wait_for(done):
        while not done():
            topics.update(json.loads(live.recv())["topics"])
            live.send('"ready"')

    with dadta.start("console", "--port", 0, "--board", "virtual", "--json") as process:
        try:
            url, topics = json.loads(process.stdout.readline())["url"], {}
            for page in ("", "participant/virtual", "display/virtual"):
                assert b"<html" in call(page)
            about = json.loads(call("api/about"))
            assert set(about) >= {"stations", "screen_token", "protocols", "models"}
            station = about["stations"]["virtual"]
            assert set(station) >= {"board", "monitor", "subject", "protocol", "nirs"}
            assert set(about["protocols"]["shaping"]) >= {"group", "about", "settings", "nirs"}
            setting = about["protocols"]["shaping"]["settings"][0]
            assert set(setting) >= {"name", "value", "about", "options"}
            for role, topic in (("participant", "screen"), ("display", "display")):
                with open_socket(f"screen/virtual/{role}") as screen:
                    assert set(json.loads(screen.recv())["topics"]) >= {"layout", topic}

            form = {"protocol": "magazine", "subject": "M1", "settings": {"presses": "5"}}
            with open_socket("api/live") as live:
                call("api/stations/virtual/start", **form, nirs="", model="", simulate="nobody")
                wait_for(lambda: topics.get("display/virtual"))
                for order in (
                    {"kind": "input", "text": "panel1", "down": True},
                    {"kind": "answer", "trial": 1, "option": 0},
                    {"kind": "set", "settings": {"symbol": "2"}},
                    {"kind": "note", "text": "ate"},
                    *({"kind": kind} for kind in ("pause", "go", "reward")),
                ):
                    call("api/stations/virtual/order", **order)
                said = ("Changed", "ate", "Going on", "by hand")
                wait_for(lambda: all(word in str(topics.get("notes/virtual")) for word in said))
                wait_for(lambda: topics["trials/virtual"]["count"] == 1)
                call("api/stations/virtual/order", kind="stop")
                wait_for(lambda: "ending" in topics["status/virtual"])
            status, (row,) = topics["status/virtual"], json.loads(call("api/records"))
            assert (status["state"], status["ending"], status["subject"]) == (
                "idle",
                "stopped",
                "M1",
            )
            assert set(row) >= {"file", "subject", "started", "board", "ran", "trials", "nirs"}
            assert (row["file"], row["ending"]) == (status["record"], "stopped")
            assert b"Session of M1" in call(f"api/records/{row['file']}/report")
            assert call(f"api/records/{row['file']}/csv").startswith(b"PK")
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()
