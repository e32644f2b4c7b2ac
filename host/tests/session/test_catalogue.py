"""Protocols by name, TOML file and Python file, and the mistakes in each."""

from collections import Counter

import pytest

from dadta.board.rig import default_rig
from dadta.errors import DadtaError
from dadta.lab.catalogue import find_protocol
from dadta.protocols import Progress
from dadta.session.block import Block
from dadta.session.planner import Planner

HEAD = "from dadta.protocols import *\nclass Mine(Protocol):\n    def plan(self, progress):\n"


def test_set_wins_over_the_toml_file(tmp_path):
    path = tmp_path / "day.toml"
    path.write_text('protocol = "discrimination"\ntrials = 7\npanels = ["panel1", "panel2"]')
    protocol = find_protocol(str(path), {"trials": "9"}).protocol
    assert (protocol.trials, protocol.panels) == (9, ("panel1", "panel2"))


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        ("discrimnation", {}, "Did you mean 'discrimination'"),
        ("discrimination", {"trails": "3"}, "Did you mean 'trials'"),
        ("discrimination", {"trials": "many"}, "trials is 'many'"),
        ("discrimination", {"response_s": "nan"}, "response_s is 'nan'"),
        ("discrimination", {"symbols": "3,3"}, "lists one twice"),
        ("discrimination", {"panels": "panel1,panel17"}, "no panel 'panel17'"),
        ("replay", {}, "needs a model"),
        ("cued", {}, "Give --nirs"),
        ("absent.py", {}, "does not exist"),
    ],
)
def test_a_mistake_in_the_choice(name, settings, said):
    with pytest.raises(DadtaError, match=said):
        Planner(Block(find_protocol(name, settings).protocol), default_rig(), None)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEAD + "        return 1 / 0", "mine.py, line 4: ZeroDivisionError"),
        (HEAD + "        return (", "mine.py, line 4"),
        (HEAD + "        return 3", "Return a Trial"),
        (HEAD + "        return Trial(Table([State('a', [])]))", "mine, trial 1: .*never end"),
        ("x = 1", "0 subclasses"),
    ],
)
def test_a_mistake_in_a_python_file_shows_before_the_session(tmp_path, text, said):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(DadtaError, match=said):
        Planner(Block(find_protocol(str(tmp_path / "mine.py")).protocol), default_rig(), None)


def test_the_rewarded_symbol_visits_every_panel_equally():
    protocol, rig = find_protocol("discrimination").protocol, default_rig()
    shown = [protocol.plan(Progress(n, [], rig)).table.states[0].display for n in range(48)]
    places = Counter(panel for display in shown for panel, symbol in display.items() if symbol == 3)
    assert places == dict.fromkeys(rig.panels, 3)


@pytest.mark.parametrize(
    ("states", "said"),
    [
        ("[ok,\n State('b', out)]", "line 8: State 'b' cannot be reached"),
        ("[State('a', [after(1, to='b')]),\n State('b', [])]", "line 8: From state 'b'"),
        ("[State('a', [on_press('levr', to=END)])]", "line 7: .*Did you mean 'lever'"),
        ("[State(str(n), out) for n in range(70)]", "line 7: There are 70 states"),
        ("[State('a', out[0])]", "wrong type"),
    ],
)
def test_a_bad_table_in_a_late_trial_shows_before_the_session(tmp_path, states, said):
    body = (
        "        out = [after(1, to=END)]\n        ok = State('a', out)\n"
        "        if progress.number < 30: return Trial(Table([ok]))\n"
        f"        return Trial(Table({states}))"
    )
    (tmp_path / "mine.py").write_text(HEAD + body)
    with pytest.raises(DadtaError, match=f"trial 31: .*{said}"):
        Planner(find_protocol(str(tmp_path / "mine.py")), default_rig(), None)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("trails = 3", "line 4: there is no setting trails"),
        ("trials = -1", "line 4: trials is '-1'"),
        ('panels = ["panel6", "lever"]', "line 4: .*no panel 'lever'"),
        ("intensities = [0.25]", "2.5 ms of a 10 ms flicker"),
    ],
)
def test_a_mistake_in_a_settings_file_and_its_line(tmp_path, line, said):
    path = tmp_path / "day.toml"
    path.write_text(f'# trials = 5, panels = 2\nprotocol = "detection"\n\n{line}\n')
    with pytest.raises(DadtaError, match=f"day.toml.*{said}"):
        Planner(find_protocol(str(path)), default_rig(), None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_windows_editors_save_them(tmp_path, encoding):
    path = tmp_path / "day.toml"
    path.write_bytes('# 10 µl für M7\r\nprotocol = "shaping"\r\nlit = 4\r\n'.encode(encoding))
    assert find_protocol(str(path)).protocol.lit == 4
    path.write_bytes('protocol = "shaping"\r\nreward = "Düse"\r\n'.encode("cp1252"))
    with pytest.raises(DadtaError, match="line 2: this is not UTF-8"):
        find_protocol(str(path))
