"""The bedside by clicks alone, with the record and the wires checked afterwards."""

import contextlib
import re
import time

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from dadta.nirs.montage_file import montage_text
from dadta.record.rows import NoteRow
from dadta.simulation.boards.virtual import RealTimeBench
from dadta.simulation.participant import Participant

NAME = "<img src=x onerror=alert(1)>"
OPEN = "Open the participant's screen"


def add_person(operator, *, practice):
    operator.press("Bedside")
    if practice:
        operator.get_by_label("Practice with the simulator").check()
    operator.field("Add a person").fill(NAME)
    operator.press("Add")
    operator.shows("There is no calibration yet")


def start_other(operator, protocol, **settings):
    operator.step("Calibration")
    operator.get_by_role("radio", name="Other").check()
    operator.field("Protocol").select_option(protocol)
    operator.settings(**settings)
    operator.press("Start")
    operator.control("Pause").wait_for()


@pytest.mark.medium
def test_from_an_empty_folder_to_an_answered_question(console, visit):
    with console("--board", "virtual") as url:
        operator = visit(url)
        add_person(operator, practice=True)
        operator.is_accessible()
        operator.press("Next: the instrument")
        operator.get_by_label("Very clear").check()
        operator.field("Speed").select_option("20")
        participant = operator.open(OPEN)
        expect(participant.locator("#practice")).to_be_visible()

        operator.press("Next: check the fit")
        operator.shows("All 9 sites are good.")
        expect(operator.locator(".site polyline")).to_have_count(18)
        operator.get_by_role("button", name="S2-D2").click()
        operator.shows("8 good · 1 left out")
        operator.shows("All 8 sites are good.")
        operator.is_accessible()

        operator.press("Next: calibration")
        operator.field("Number of questions").fill("8")
        operator.field("Confirm each question").select_option("false")
        operator.settings(window_s=12, gap_s=8, question_s=1, baseline_s=10)
        operator.press("Start")
        expect(operator.tile("Windows")).to_have_text(re.compile(r"\d+ of 24"))
        expect(operator.locator("figcaption").first).to_contain_text("Thinking of anything (")
        expect(operator.banner("has no voice")).to_be_visible()
        operator.is_accessible()
        # The verdict is worked out at low priority, so on a busy machine it waits for other tests.
        expect(operator.get_by_text("Ready for questions").first).to_be_visible(timeout=500_000)
        operator.shows(re.compile(r"95% interval \d+% to \d+%.* chance limit of \d+%"))
        operator.is_accessible()

        operator.press("Go on to use it")
        operator.field("The next question").fill(NAME)
        operator.field("Its answer, if you know it").select_option("yes")
        operator.press("Ask")
        answer = operator.locator(".transcript tbody tr")
        expect(answer).to_contain_text([re.compile(r"Yes: rightYes\d\d% sure")])
        operator.shows("1 right, 0 wrong, 0 unanswered")
        expect(operator.get_by_role("button", name="Reward")).to_have_count(0)
        operator.is_accessible()
        operator.reload()
        operator.press("Stop")
        with operator.record() as record:
            (asked,) = (r.asked for r in record.results() if r.asked and r.asked.is_over)
            assert record.header.provenance.kind == "simulated"
        assert (asked.question, asked.answer, asked.sites_used) == (NAME, "yes", 8)

        operator.step("Person")
        operator.shows("1 answered")
        operator.get_by_label("A real person").check()
        operator.get_by_role("radio", name=NAME).check()
        operator.shows("has no real sessions yet")
        expect(operator.locator(".practice")).to_have_count(0)
        operator.press("Records")
        expect(operator.locator("tbody .chip")).to_have_text(["Practice"] * 2)
        operator.is_accessible()


def test_a_screen_that_goes_marks_the_trial_and_pauses_and_stop_makes_all_safe(console, visit):
    with RealTimeBench() as bench, console("--board", bench.port) as url:
        operator = visit(url)
        add_person(operator, practice=True)
        start_other(operator, "self-regulation", window_s=10, gap_s=0.5, baseline_s=0.1)
        expect(operator.banner("Waiting for the participant's screen")).to_be_visible()
        participant = operator.open(OPEN)
        expect(participant.locator("#heading")).to_contain_text("Move the ball")
        participant.close()
        expect(operator.banner("Paused.")).to_contain_text("screen was closed")
        operator.shows("screen gone")
        participant = operator.open(OPEN)
        expect(participant.locator("#heading")).to_have_text("We are taking a break")
        operator.field("A note").fill(NAME)
        operator.press("Add note")
        expect(operator.locator(".notes")).to_contain_text(NAME)
        operator.press("Go on")
        expect(participant.locator("#heading")).to_contain_text("Move the ball")
        operator.press("Stop")
        with operator.record() as record:
            first, *_, last = record.results()
        bench.sleep(bench.now_us() + 10_000)
    assert (first.finished, first.flags.unseen, last.finished) == (True, True, False)
    lengths = sorted(length for n in (1, 2) for _, length in bench.wires.pulses(f"marker{n}"))
    assert lengths[0] < lengths[1] == 10e6
    assert not bench.wires.outputs_on


@pytest.mark.slow
@pytest.mark.parametrize("held_up", ["the page", "the server"])
def test_a_busy_machine_does_not_pause_a_run(console, visit, held_up):
    with console("--board", "virtual") as url:
        operator = visit(url)
        add_person(operator, practice=True)
        start_other(operator, "self-regulation", window_s=14, gap_s=1, baseline_s=0.1, trials=2)
        participant = operator.open(OPEN)
        expect(participant.locator("#heading")).to_contain_text("Move the ball")
        if held_up == "the page":
            participant.evaluate(
                "() => { const end = Date.now() + 7000; while (Date.now() < end); }"
            )
        else:
            (server,) = (p for p in psutil.Process().children() if "console" in p.cmdline())
            server.suspend()
            time.sleep(7)
            server.resume()
        with operator.record() as record:
            assert [(r.finished, bool(r.flags.unseen)) for r in record.results()] == [
                (True, False)
            ] * 2
            assert not any("screen is gone" in note.text for note in record.read(NoteRow))


@contextlib.contextmanager
def playing(dadta, source, name, *options):
    with dadta.start("play", source, "--to", f"lsl:{name}", "--json", *options) as process:
        try:
            process.stdout.readline()
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_a_real_person_on_an_instrument_that_fails(dadta, console, visit, tmp_path):
    """The instrument is a simulated recording that is not marked so. Its light fails at 75 s."""
    recording = Participant(1).record(["rest"] * 12)
    samples = recording.samples.copy()
    samples[:, list(recording.montage.sites[0].columns)] = 0
    samples[round(75 * recording.rate_hz) :] = 0
    columns = [f"light{place}" for place in range(samples.shape[1])]
    np.savetxt(tmp_path / "head.csv", samples, delimiter=",", header=",".join(columns), comments="")
    montage = montage_text(recording.montage, columns, recording.rate_hz)
    (tmp_path / "cap.toml").write_text(montage, "utf-8")
    (tmp_path / "notepad.toml").write_text(montage, "utf-16")
    with console("--board", "virtual") as url, playing(dadta, "sim", "Sim"):
        operator = visit(url)
        add_person(operator, practice=False)
        operator.press("Next: the instrument")
        expect(operator.get_by_role("radio", name="Sim")).to_be_disabled()
        participant = operator.open(OPEN)
        operator.field("Source").fill("sim")
        operator.press("Next: check the fit")
        expect(operator.banner("Not done.")).to_contain_text("this is a real person")
        operator.step("Instrument")
        operator.field("Load a montage file").set_input_files(tmp_path / "notepad.toml")
        expect(operator.field("Montage")).to_have_value("notepad.toml")
        operator.field("Montage").select_option("")
        with playing(dadta, "head.csv", "Cart", "--montage", "cap.toml") as sender:
            operator.press("Look again")
            operator.get_by_role("radio", name="Cart").check()
            operator.field("Save this one as").fill("Ward 3")
            operator.press("Save")
            expect(operator.control("Ward 3")).to_have_attribute("aria-pressed", "true")
            operator.is_accessible()
            operator.press("Next: check the fit")
            expect(operator.locator(".site.poor")).to_contain_text(["S1-D1"])
            operator.press("Next: calibration", "Start")
            expect(participant.locator("#heading")).to_have_text("Relax")
            expect(participant.locator("#practice")).to_be_hidden()

            operator.page.goto(url)
            expect(operator.locator("h1")).to_have_text(f"Calibration · {NAME}")
            expect(operator.get_by_role("navigation", name="Steps")).to_contain_text("Cart")
            expect(operator.banner("The signal is lost.")).to_be_visible()
            operator.is_accessible()
            sender.kill()
            expect(operator.banner("The stream has stopped.")).to_be_visible()
        operator.press("Stop")
        with operator.record() as record:
            assert record.header.provenance.kind == "real"
        operator.press("Start")
        expect(operator.banner("It could not start.")).to_contain_text("Cart")
    assert len(list((tmp_path / "records").glob("*.dadta"))) == 1
    assert 'source = "lsl:Cart"' in (tmp_path / "records" / "setups.toml").read_text()


@pytest.mark.slow
def test_feedback_and_a_switch_on_a_board(console, visit):
    with RealTimeBench() as bench, console("--board", bench.port, "--nirs", "sim") as url:
        operator = visit(url)
        add_person(operator, practice=True)
        start_other(operator, "online-control", window_s=2, gap_s=1.5, baseline_s=0.5, trials=10)
        participant = operator.open(OPEN)
        expect(participant.locator("#heading")).to_contain_text("Up:")
        expect(participant.locator("#map")).to_be_visible()
        with operator.record() as record:
            cues = [result.cue for result in record.results() if not result.flags.unseen]
        assert sorted(cues) == ["down"] * 5 + ["up"] * 5

        operator.step("Use")
        operator.field("Protocol").select_option("online-control")
        operator.settings(gap_s=4, trials=2)
        operator.press("Start")
        expect(participant.locator("#score")).to_have_text(re.compile("of 1"))
        participant.reload()
        expect(participant.locator("#score")).to_have_text(re.compile("of [12]"))
        participant.is_accessible()
        operator.reload()
        with operator.record() as record:
            results = record.results()
        assert all(result.finished and result.decision in ("up", "down") for result in results)
        assert results[1].ended_us - results[1].started_us == pytest.approx(6e6, abs=5000)
        cues += [result.cue for result in results]

        operator.step("Calibration")
        operator.get_by_role("radio", name="Other").check()
        operator.field("Protocol").select_option("questionnaire")
        operator.locator("[name=scan_s]").fill("0.7")
        operator.press("Start")
        for option in (1, 2, 1):
            lit = f"#options button:nth-child({option}).lit"
            participant.wait_for_function("lit => document.querySelector(lit)", arg=lit, polling=20)
            question = participant.inner_text("#heading")
            participant.keyboard.press("Space") if option == 1 else bench.press("switch")
            expect(participant.locator("#heading")).not_to_have_text(question)
        expect(operator.locator("main")).to_contain_text(participant.inner_text("#heading"))
        operator.press("7")
        expect(operator.locator("tbody tr")).to_have_count(4)
        operator.press("Stop")
        with operator.record() as record:
            results = [result for result in record.results() if result.answer]
        assert [result.response for result in results] == [None, "switch", None, None]
        assert [result.answer for result in results if not result.response] == ["1", "1", "7"]
        assert int(results[1].answer) >= 2

        bench.sleep(bench.now_us() + 10_000)
        for cue, line in (("up", "marker1"), ("down", "marker2")):
            assert [length for _, length in bench.wires.pulses(line)] == [2e6] * cues.count(cue)


@pytest.mark.slow
def test_a_person_who_does_not_respond_gets_no_answer(console, visit, tmp_path):
    with console("--board", "virtual") as url:
        operator = visit(url)
        add_person(operator, practice=True)
        operator.press("Next: the instrument")
        operator.get_by_label("No response").check()
        operator.field("Speed").select_option("20")
        operator.open(OPEN)
        operator.step("Use")
        expect(operator.banner("has no calibration yet")).to_be_visible()
        operator.press("Go to calibration")
        operator.field("Number of questions").fill("4")
        operator.press("Start")
        expect(operator.locator(".headline.poor")).to_be_visible()
        operator.press("Add a block")
        operator.control("Pause").wait_for()
        expect(operator.locator(".headline.poor")).to_be_visible()
        expect(operator.control("Go on to use it")).to_have_count(0)

        operator.step("Use")
        (tmp_path / "my list.csv").write_text("question,known\nIs it winter?,yes\n")
        operator.field("Or load a list").set_input_files(tmp_path / "my list.csv")
        expect(operator.field("List of questions")).to_have_value("records/questions/my_list.csv")
        operator.field("The next question").fill("Are you in pain?")
        operator.press("Ask")
        expect(operator.banner("no better than chance")).to_be_visible()
        expect(operator.locator(".answer")).to_have_text(["No answer"])
        operator.press("Pause", "Go on", "Ask from the list")
        expect(operator.locator(".answer")).to_have_text(["No answer"] * 2)
        operator.shows("Is it winter?")
        operator.press("Stop")
        operator.press("Start with no question yet")
        operator.shows("Ready for a question.")
        operator.press("Pause")
        operator.shows("Paused.")
        operator.press("Stop")
        with operator.record() as record:
            assert not any(result.asked for result in record.results())


@pytest.mark.slow
def test_a_course_says_what_is_due(console, visit):
    with console("--board", "virtual") as url:
        operator = visit(url)
        add_person(operator, practice=True)
        operator.press("Next: the instrument")
        operator.field("Speed").select_option("20")
        operator.open(OPEN)
        operator.step("Calibration")
        operator.get_by_role("radio", name="Bedside course").check()
        operator.settings(blocks=1, repeats=4, window_s=6, gap_s=4)
        operator.press("Start today's session")
        operator.shows("Next: session 2")
        operator.step("Person")
        operator.shows("session 2 of 5")
        operator.is_accessible()
        assert "Ranking of tasks" in operator.open("Ranking of tasks").inner_text("h1")
    with console("--board", "virtual") as url:
        operator = visit(url)
        operator.press("Bedside")
        operator.get_by_label("Practice with the simulator").check()
        operator.get_by_role("radio", name=NAME).check()
        operator.shows("Today's session of the course has been run.")
        operator.step("Calibration")
        operator.get_by_role("radio", name="Bedside course").check()
        expect(operator.locator("[name=blocks]")).to_have_value("1")
