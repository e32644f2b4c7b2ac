"""What a protocol may do as it plans, and what the check before a session finds."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from dadta.board.compiler import compile_table
from dadta.board.rig import default_rig
from dadta.errors import DadtaError
from dadta.lab.catalogue import find_protocol
from dadta.protocols import (
    END,
    Flicker,
    Protocol,
    Screen,
    State,
    Table,
    Train,
    Trial,
    after,
    on_press,
)
from dadta.session.block import Block
from dadta.session.planner import Planner

RIG = default_rig()
TABLE = Table([State("s", [after(10, to=END)])])
FILE = """from dadta.protocols import *
import itertools, random
{top}
class Mine(Protocol):
    {inside}
    def plan(self, progress):
        if progress.number >= 40:
            return None
        {body}
        return Trial(Table([State("s", [after(10, to=END)], outcome=str(value))]))
"""


def drawn(draw, trials=240, seed=1):
    """What a function of `progress` gives in each trial of a session."""

    class Drawing(Protocol):
        def plan(self, progress):
            return Trial(TABLE, conditions=dict(enumerate(draw(progress))))

    planner = Planner(Block(Drawing.model_construct()), RIG, None, foreseen=0)
    plans = [planner.plan(n, [], (seed, 1), 0, frozenset())[0] for n in range(trials)]
    return [tuple(trial.conditions.values()) for trial in plans]


@pytest.fixture(autouse=True)
def _named(monkeypatch):
    monkeypatch.setattr(Protocol, "name", "drawing", raising=False)


def either(progress):
    return progress.balanced([0, 1])


@pytest.mark.parametrize(
    "draw",
    [
        lambda p: (p.balanced([0, 1]), p.balanced([0, 1])),
        lambda p: (p.balanced([0, 1], 3), p.balanced([0, 1], 3)),
        lambda p: [p.balanced(factor) for factor in ([0, 1], [0, 1])],
        lambda p: (either(p), either(p)),
        lambda p: (p.balanced([0, 1]), p.at(p.number).balanced([0, 1])),
        lambda p: (p.at(p.number).balanced([0, 1]), p.at(p.number).balanced([0, 1])),
        lambda p: [either(same) for same in [p.at(p.number)] * 2],
        lambda p: (p.at(p.number + 1).balanced([0, 1]), p.at(p.number + 1).balanced([1, 0])),
    ],
)
def test_two_calls_are_each_balanced_and_independent(draw):
    cells = Counter(drawn(draw))
    table = np.array([[cells[a, b] for b in (0, 1)] for a in (0, 1)])
    assert np.abs(np.array([table.sum(0), table.sum(1)]) - 120).max() <= 1
    assert chi2_contingency(table / 2).pvalue > 0.01  # in blocks of two, half the trials are free


def test_a_call_keeps_its_sequence_when_another_comes_and_goes():
    def draw(progress):
        probe = progress.balanced("xyz") if progress.number % 3 == 1 else "-"
        return probe, progress.balanced("LR")

    assert [side for _, side in drawn(draw)] == [
        side for (side,) in drawn(lambda p: p.balanced("LR"))
    ]


@pytest.mark.parametrize("alone", [True, False])
def test_a_call_that_only_some_trials_make_is_balanced_over_those(alone):
    def draw(progress):
        lit = progress.number % 7 in (0, 3, 5) if alone else progress.balanced([True, False], 3)
        return [progress.balanced("LR", 3) if lit else "-"]

    sides = [side for (side,) in drawn(draw, 140) if side != "-"]
    assert sides.count("L") == sides.count("R") >= 30
    assert max(len(list(run)) for _, run in itertools.groupby(sides)) <= 3


def test_asking_about_another_trial_gives_what_that_one_drew():
    def draw(progress):
        before = progress.number and progress.at(progress.number - 1).balanced("LR", 3)
        return before, progress.balanced("AB"), progress.balanced("LR", 3)

    trials = drawn(draw, 60)
    assert [t[0] for t in trials[1:]] == [t[2] for t in trials[:-1]]


@pytest.mark.parametrize(
    ("longest_run", "released"),
    [
        (None, "LCRLLRLCLLCRLLRCLCLRRCLLLRLCLCRLLRLCLCRL"),
        (3, "CLLRRLCCLLLRLRRCCLRLLLCLLLRCLCLRCLLRRLLL"),
    ],
)
def test_one_call_draws_what_the_first_release_drew(longest_run, released):
    assert "".join(t[0] for t in drawn(lambda p: p.balanced("LLRC", longest_run), 40)) == released


def test_crossed_factors_fill_every_cell():
    trials = drawn(lambda p: p.crossed("LR", [True, False], np.arange(3), longest_run=3))
    assert list(Counter(trials).values()) == [20] * 12
    assert max(len(list(run)) for _, run in itertools.groupby(t[0] for t in trials)) == 3


@pytest.mark.parametrize("share", [0.1, 0.75, 0.9])
def test_a_lopsided_go_no_go_falls_into_no_pattern(share):
    protocol = find_protocol("go-no-go", {"go_shares": share, "trials": 2000})
    planner = Planner(protocol, RIG, None, foreseen=0)
    go = [planner.plan(n, [], (1, 1), 0, frozenset())[0].conditions["signal"] for n in range(1000)]
    rare = np.flatnonzero(np.array(go) != (share > 0.5))
    gaps = np.diff(rare)
    assert np.mean(go) == share
    assert max(Counter(gaps).values()) < 0.35 * len(gaps)
    assert abs(np.corrcoef(gaps[2:], gaps[:-2])[0, 1]) < 0.35


def check(folder, top="", inside="pass", body="value = 1"):
    (folder / "mine.py").write_text(FILE.format(top=top, inside=inside, body=body))
    return Planner(find_protocol(str(folder / "mine.py")), RIG, None)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("value = [1, 2, 3][progress.number // 10]", "trial 31: .*mine.py, line 9: IndexError"),
        ("value = progress.memory.setdefault('a', {1: 2})", r"memory\['a'\] has the key 1"),
        ("value = progress.memory['a'] = {1, 2}", r"memory\['a'\] holds a set"),
        ("value = progress.balanced([])", "nothing to balance"),
        ("value = on_press(['a', 'b'], to=END)", "line 9: .* one by one"),
    ],
)
def test_a_mistake_in_any_trial_is_found_beforehand(tmp_path, body, said):
    with pytest.raises(DadtaError, match=said):
        check(tmp_path, body=body)


def test_a_mistake_that_the_time_limit_comes_before_is_none(tmp_path):
    assert check(
        tmp_path, inside="minutes: float = 0.004", body="value = [1, 2, 3][progress.number // 10]"
    )


@pytest.mark.parametrize(
    ("top", "inside", "body", "name"),
    [
        ("order = list(range(99))", "pass", "value = order.pop()", "order"),
        ("take = list(range(99)).pop", "pass", "value = take()", "take"),
        ("turns = itertools.cycle('abc')", "pass", "value = next(turns)", "turns"),
        ("count = 0", "pass", "global count; value = count = count + 1", "count"),
        ("", "_count: int = 0", "value = self._count = self._count + 1", "self._count"),
        ("", "seen: list = []", "self.seen.append(1); value = len(self.seen)", "self.seen"),
        (
            "def bump(box=[0]): box[0] += 1; return box[0]",
            "pass",
            "value = bump()",
            "a default of bump",
        ),
        ("from beside import bump", "pass", "value = bump()", "total"),
        (
            "",
            "_level: int = 0",
            "value = self._level = self._level + 1 if progress.number else 0",
            "self._level",
        ),
    ],
)
def test_a_protocol_that_keeps_state_is_refused_by_name(tmp_path, top, inside, body, name):
    (tmp_path / "beside.py").write_text(
        "total = 0\ndef bump():\n global total; total += 1; return total"
    )
    with pytest.raises(DadtaError, match=f"keeps state of its own in {name}: .*progress.memory"):
        check(tmp_path, top, inside, body)


def test_state_that_shows_only_in_the_session_ends_it(tmp_path):
    planner = check(
        tmp_path,
        "order = list(range(99))",
        body="value = progress.subject or progress.seed != (0,) and order.pop()",
    )
    with pytest.raises(DadtaError, match="keeps state of its own in order"):
        planner.plan(0, [], (1, 1), 0, frozenset())


def test_state_that_changes_once_is_refused_again_when_the_trial_is_asked_for_again(tmp_path):
    body = "value = self._level = 2 if progress.history == ['a result'] else self._level"
    planner = check(tmp_path, inside="_level: int = 1", body=body)
    planner.plan(0, [], (1, 1), 0, frozenset())
    for _ in range(2):
        with pytest.raises(DadtaError, match=r"keeps state of its own in self\._level"):
            planner.plan(1, ["a result"], (1, 1), 0, frozenset())


def test_a_cache_is_no_state_and_other_chance_gets_a_warning(tmp_path):
    assert not check(
        tmp_path, "known = {}", body="value = known.setdefault(progress.number, 1)"
    ).warnings
    assert "Draw only from" in check(tmp_path, body="value = random.random()").warnings[0]


@pytest.mark.parametrize(
    ("does", "said"),
    [
        ({"on": "flash", "off": "flash"}, "both `on` and `off`"),
        ({"reward": True, "pulses": {"feeder": 9}}, "its length in `pulses` is not used"),
        ({"hold": "feeder"}, "longer than its max_on_ms"),
        ({"outcome": "Correct"}, "know the outcome 'correct'"),
        ({"cancel": "lockout"}, "No state starts a timer 'lockout' in the trials"),
    ],
)
def test_a_likely_slip_gets_one_warning(does, said):
    class Slip(Protocol):
        def plan(self, progress):
            return Trial(Table([State("s", [after(60_000, to=END)], **does)]))

    (warning,) = Planner(Block(Slip()), RIG, None, foreseen=5).warnings
    assert said in warning


def test_the_made_up_subject_gives_results_that_a_real_one_could():
    seen = []

    class Reader(Protocol):
        adaptive = True

        def plan(self, progress):
            seen.extend(progress.history)
            loop = [on_press("lever", to="wait")] * 15 + [on_press("panel1", to="delay")]
            pay = State("pay", [after(90, to=END)], reward=True, outcome="correct")
            return Trial(
                Table(
                    [State("wait", loop, {"panel1": 4}), State("delay", [after(5, to="pay")]), pay]
                )
            )

    Planner(Block(Reader()), RIG, None, foreseen=100)
    assert {(r.outcome, r.response, r.symbol, r.rewards, len(r.choices)) for r in seen} == {
        ("correct", "panel1", 4, 1, 1)
    }
    assert all(r.latency_ms > 0 and r.ended_us > r.started_us for r in seen)


def test_numpy_values_make_the_same_trial():
    def trial(whole, number, text, flag, many):
        ways = [on_press(text("lever"), to=text(END), count=whole(2)), after(whole(185), to=END)]
        state = State(
            text("s"),
            ways,
            {text("panel1"): whole(3)},
            Flicker(many(["panel1"]), whole(1), whole(2)),
            hold=many(["tone", "flash"]),
            pulses={"sync": whole(5)},
            reward=flag(True),
            marker=whole(3),
            trains={"left_lamp": Train(number(12.1), whole(5), whole(3))},
            start={"t": whole(9)},
        )
        conditions = {"a": whole(1), "b": number(0.1), "c": flag(True), "d": text("x")}
        return Trial(
            Table(many([state])), conditions=conditions, screens={"s": Screen(lit=whole(1))}
        )

    ours, theirs = (
        trial(int, float, str, bool, list),
        trial(np.int16, np.float32, np.str_, np.bool_, np.array),
    )
    assert repr(theirs) == repr(ours)
    assert compile_table(theirs.table, RIG, 1) == compile_table(ours.table, RIG, 1)
    settings = {"trials": np.int64(3), "pays": np.array([1, 0]), "reversed": np.True_}
    assert find_protocol("discrimination", settings).protocol.pays == (1, 0)


def test_a_task_imports_the_files_beside_it_and_the_record_gets_them(tmp_path):
    def load(folder, number):
        (folder / "lib").mkdir(parents=True, exist_ok=True)
        (folder / "helper.py").write_text(
            "from lib import deep\ndef get(): return deep.N", "utf-16"
        )
        if number > 7:
            (folder / "lib" / "__init__.py").touch()
        (folder / "lib" / "deep.py").write_text("from .deeper import N")
        (folder / "lib" / "deeper.py").write_text(f"N = {number}")
        (folder / "random.py").write_text("raise SystemExit")
        planner = check(folder, body="import helper; value = helper.get()")
        return planner, planner.block.source

    (one, source), (other, _) = load(tmp_path / "a", 7), load(tmp_path / "b", 8)
    edited, new_source = load(tmp_path / "a", 9)
    outcomes = [
        p.plan(0, [], (1,), 0, frozenset())[0].table.states[0].outcome for p in (one, other, edited)
    ]
    assert outcomes == ["7", "8", "9"]
    assert all(text in source for text in ("class Mine", "lib/deeper.py\nN = 7", "def get()"))
    assert new_source != source
    with pytest.raises(ModuleNotFoundError):
        __import__("helper")


@pytest.mark.parametrize(
    ("text", "said"), [("\nx = (", "line 2"), ("\n\ndef get(): 1 / 0", "line 3: ZeroDiv")]
)
def test_a_mistake_in_a_file_beside_it_is_placed_there(tmp_path, text, said):
    (tmp_path / "helper.py").write_text(text)
    with pytest.raises(DadtaError, match=f"helper.py, {said}"):
        check(tmp_path, "import helper", body="value = helper.get()")
