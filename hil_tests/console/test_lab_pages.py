"""The lab by clicks alone, with the records, the files and the wires checked afterwards."""

import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

from dadta.board.designs import design
from dadta.board.rig import load_rig
from dadta.record.reader import Record
from dadta.record.rows import BlockRow
from dadta.simulation.boards.virtual import RealTimeBench

NAME = "<img src=x onerror=alert(1)>"
ROOM = """# The north room
[station.box1]
board = "{port}"
protocol = "shaping"
subject = "M1"
settings = {{ lit = 4, trials = 10, reward = "valve" }}

[station.box2]
board = "virtual"
protocol = "shaping"
subject = "M2"
settings = {{ lit = 4, trials = 10, interval_s = 0.2 }}

[station.box3]
board = "virtual"
protocol = "detection-course"
subject = "M3"
simulate = "learner"
"""


def start(operator, protocol, **settings):
    operator.press("Lab", "Set up")
    operator.field("Subject").fill(NAME)
    operator.field("Protocol").select_option(protocol)
    for name, value in settings.items():
        control = operator.locator(f"[name={name}]")
        control.wait_for(state="attached")
        if control.is_hidden():
            operator.get_by_text("More settings").click()
        control.fill(str(value))
    operator.press("Start")


@pytest.mark.medium
def test_a_room_of_four_through_a_day(console, visit, tmp_path):
    with RealTimeBench() as bench:
        (tmp_path / "room.toml").write_text(ROOM.format(port=bench.port))
        with console("--stations", "room.toml") as url:
            operator = visit(url)
            operator.press("box1", "Valves")
            operator.field("Open for").fill("0.4")
            operator.press("Flush")
            operator.shows("valve was open for 0.4 s")
            operator.field("Size of one reward").fill("6")
            operator.field("Pulses in each train").fill("2")
            operator.press("Give 2 pulses")
            operator.shows("Gave 2 pulses of 20 ms")
            for train, total_ul in enumerate((4, 8, 16), 1):
                operator.field(f"Total from train {train}").fill(str(total_ul))
            operator.press("Save the calibration")
            operator.shows("opens valve for 60 ms, which gives 6 µl")
            operator.is_accessible()
            operator.field("Output").select_option("feeder")
            operator.press("It gives pellets", "Yes, one pellet a reward")
            operator.shows("opens feeder for 50 ms, which gives 1 pellet.")
            operator.press("Session")
            operator.field("Most water in a day").fill("500")
            operator.field("Flag as quiet after").fill("0.05")

            operator.press("Lab", "box2")
            expect(operator.field("Number of lit panels")).to_have_value("4")
            expect(operator.field("Trials")).to_have_value("10")
            operator.field("Number of lit panels").fill("1O")
            operator.keyboard.press("Enter")  # which starts nothing
            operator.shows("“Number of lit panels” is '1O'. Give a whole number.")
            operator.field("Number of lit panels").fill("12")  # the protocol's default
            operator.is_accessible()
            operator.press("Lab", "Add a station")
            operator.field("Name").fill("box4")
            operator.press("Add")
            operator.field("Subject").fill(NAME)
            operator.field("Protocol").select_option("go-no-go")
            operator.field("Who presses").select_option("observer")
            operator.press("Lab", "Save the room")
            operator.shows("The room is saved")
            operator.reload()

            operator.press("Start all (4)")
            box1, box2 = (operator.get_by_role("region", name=f"box{n}") for n in (1, 2))
            expect(box1).to_contain_text("Gone quiet.")
            expect(operator.locator(".station", has_text="Gone quiet.")).to_have_count(1)
            expect(operator.locator(".station", has_text="Practice")).to_have_count(4)
            expect(box2).to_contain_text(re.compile("Finished.*Trials10"))
            expect(operator.control("Start all")).to_be_disabled()
            operator.is_accessible()

            operator.press("box1")
            lit = operator.locator(".panel button", has_text=re.compile(".")).first
            bench.press(lit.get_attribute("aria-label").split()[0])
            expect(operator.tile("Rewards")).to_have_text("16 µl")  # one reward, and its size
            operator.press("Reward from valve")
            expect(operator.tile("Rewards")).to_have_text("212 µl")
            operator.field("Trials").fill("none")
            operator.press("Apply from the next trial")
            expect(operator.banner("Not done.")).to_contain_text("“Trials” is 'none'")
            expect(operator.field("Trials")).to_have_value("10")
            operator.is_accessible()
            operator.press("Lab", "Stop all")
            expect(operator.get_by_role("link", name="Report")).to_have_count(4)

            operator.press("M1")
            operator.field("Weight").fill("24.5")
            operator.press("Log")
            operator.shows("24.5 g on")
            operator.shows("Today: 2 rewards, and 12 µl (at most 500 µl).")
            expect(operator.locator("figure")).to_have_count(3)
            operator.is_accessible()
            expect(operator.open("Progress").locator("h1")).to_have_text("Progress of M1")
        bench.sleep(bench.now_us() + 10_000)
        pulses_ms = [length_us / 1000 for _, length_us in bench.wires.pulses("valve")]
    assert pulses_ms == pytest.approx([400, 20, 20, 60, 60], abs=1.1)

    settings = {}
    for path in (tmp_path / "records").glob("*.dadta"):
        with Record(path) as record:
            settings[record.header.subject] = record.read(BlockRow)[0].settings
    assert set(settings) == {"M1", "M2", "M3", NAME}
    assert [(settings[name]["lit"], settings[name]["trials"]) for name in ("M1", "M2")] == [
        (4, 10),
        (12, 10),
    ]
    saved = (tmp_path / "room.toml").read_text()
    assert all(
        text in saved
        for text in ("# The north room", "box1-rig.toml", "quiet_minutes = 0.05", "[station.box4]")
    )


def test_panel_trials_on_a_monitor_with_no_hardware(console, visit, tmp_path):
    from PIL import Image

    Image.new("RGB", (8, 8), "orange").save(tmp_path / "pear.png")
    rig = (design("pico").folder / "rig.toml").read_text()
    (tmp_path / "rig.toml").write_text(
        rig + '[monitor]\nphotodiode = "photodiode"\npictures = { 3 = "pear.png" }'
    )
    with console("--board", "virtual", "--rig", "rig.toml") as url:
        operator = visit(url)
        start(operator, "discrimination", trials=2, interval_s=2, response_s=100)
        monitor = operator.open("Open the monitor")
        for symbol in ("3", "8"):
            expect(monitor.locator("#ports img")).to_have_js_property("naturalWidth", 8)
            expect(monitor.locator("#patch")).to_have_class("")
            operator.locator(".panel button", has_text=symbol).click()
            if symbol == "3":
                expect(operator.locator("tbody tr")).to_have_count(1)
                operator.press("Reward from feeder")
                expect(operator.locator(".lamps")).to_contain_text("feeder \u00d7 2")
        with operator.record() as record:
            assert [(r.symbol, r.rewards) for r in record.results()] == [(3, 1), (8, 0)]
            assert "photodiode" in {r.flags.onset for r in record.results()}
        operator.press("Records")
        report = operator.open("Report")
        expect(report.locator("h1")).to_contain_text(f"Session of {NAME}")
        report.is_accessible()
        with operator.expect_download() as download:
            operator.press("CSV")
        assert len(zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()) == 2


@pytest.mark.slow
def test_a_wheel_moves_what_the_monitor_shows(console, visit, tmp_path, manual_tasks):
    (tmp_path / "protocols").mkdir()
    (tmp_path / "protocols" / "steering.py").write_text(manual_tasks["steering.py"], "utf-8")
    rig = manual_tasks["fixed.toml"].replace('photodiode = "photodiode"', "")
    (tmp_path / "rig.toml").write_text(rig, "utf-8")
    with (
        RealTimeBench(load_rig(tmp_path / "rig.toml")) as bench,
        console("--board", bench.port, "--rig", "rig.toml") as url,
    ):
        operator = visit(url)
        start(operator, "protocols/steering.py", degrees=90)
        monitor = operator.open("Open the monitor")
        monitor.is_accessible()
        first_x = monitor.locator("#ports .green").bounding_box()["x"]
        bench.turn("wheel", 45, length_ms=100)
        half_a_port = 0.84 * monitor.evaluate("innerWidth") / 3 / 2
        monitor.wait_for_function(
            "x => Math.abs(document.querySelector('.green')?.getBoundingClientRect().x - x) < 1",
            arg=first_x + half_a_port,
        )


@pytest.mark.slow
def test_a_room_that_is_built_on_the_page_is_there_the_next_day(console, visit):
    with console() as url:
        operator = visit(url)
        operator.is_accessible()
        for number in (1, 2, 3):
            operator.press("Lab", "Add a station")
            operator.field("Name").fill(f"box{number}")
            operator.is_accessible()
            operator.press("Add")
            operator.field("Subject").fill(f"M{min(number, 2)}")
            operator.field("Protocol").select_option("discrimination")
            operator.field("Who presses").select_option("learner")
            operator.field("Speed").select_option("20")
            operator.field("Trials").fill("20")
        operator.press("Lab", "Start all (3)")
        expect(operator.banner("Not done.")).to_contain_text("box2 and box3 have the same subject")
        operator.press("Save the room")
        expect(operator.banner("Not done.")).to_contain_text("box2 has the subject M2 too")
        operator.press("box3")
        operator.field("Subject").fill("M3")
        operator.press("Lab", "virtual", "Remove this station", "Save the room")
        operator.shows("The room is saved")
        operator.press("Start all (3)")
        expect(operator.get_by_role("link", name="Report")).to_have_count(3)
    with console() as url:
        operator = visit(url)
        expect(operator.locator(".station h2")).to_have_text(["box1", "box2", "box3"])
        operator.press("box2")
        expect(operator.field("Trials")).to_have_value("20")
        expect(operator.field("Who presses")).to_contain_text("As its file says: learner")
        operator.press("Subjects")
        operator.shows("M3")
        operator.is_accessible()
        operator.press("Records")
        operator.get_by_label("Tick all").check()
        study = operator.open("Study of 3 sessions")
        expect(study.locator("h1")).to_contain_text("A study of 3")
