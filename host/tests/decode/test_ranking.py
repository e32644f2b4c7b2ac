"""The ranking of tasks, and the table of ease ratings."""

import numpy as np
import pytest

from dadta.decode.scores import chance_limit
from dadta.decode.validation.ease import read_ease
from dadta.decode.validation.ranking import Growth, rank, ws_score
from dadta.errors import DadtaError
from dadta.simulation.participant import Participant

SIZES = {"up": 1, "down": -1, "weak": 0.15, "none": 0}


class Known(Participant):
    def _pattern(self, task):
        return np.linspace(0.3, 1, 9) * SIZES[task]


@pytest.fixture(scope="module")
def blocks():
    cues = [np.random.default_rng(n).permutation(list(SIZES) * 5).tolist() for n in range(4)]
    return [Known(n, strength=2).record(some, 15, 20) for n, some in enumerate(cues)]


def test_the_ws_score_uses_the_population_deviation():
    assert ws_score(np.array([1.0, 3.0])) == 2


def test_the_ranking_finds_the_planted_order(blocks):
    ranking = rank(blocks, list(SIZES), 15, ease={"up": 2, "down": 5})
    assert [task.name for task in ranking.tasks] == ["up", "weak", "none", "down"]
    assert ranking.sets[-1].tasks == ("weak", "none")
    (pair,) = [item for item in ranking.sets if item.tasks == ("up", "down")]
    assert pair.score.balanced_accuracy > 0.9
    assert pair.ease == 3.5
    assert pair.ws_difference == ranking.tasks[0].ws_score - ranking.tasks[-1].ws_score
    assert pair.score.chance_limit == chance_limit([20, 20], 0.05 / 6)
    assert ranking.ws_growth.blocks == [1, 2, 3, 4]
    assert ranking.ws_growth.values[-1][0] == ranking.tasks[0].ws_score


def test_sets_of_three(blocks):
    ranking = rank(blocks, list(SIZES), 15, size=3)
    assert len(ranking.sets) == 4
    assert {"up", "down"} < set(ranking.sets[0].tasks)


@pytest.mark.parametrize(
    ("values", "block"),
    [
        ([0.5, 0.7, 0.72, 0.69, 0.9], 4),
        ([0.5, 0.52, 0.6, 0.62], None),
        ([0.5, 0.5], None),
        ([], None),
    ],
)
def test_the_enough_data_rule(values, block):
    assert Growth(list(range(1, len(values) + 1)), [[v, 0] for v in values]).enough_after == block


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("task,ease\nzählen,2\nzählen,3\nrest,4.5\n", "utf-8"),
        (
            "My ratings\r\n\r\nDay;Task; EASE\r\n1;Zählen;2,5\r\n;;\r\n1;rest;4,5\r\n2;rest;",
            "cp1252",
        ),
        ('task\tease\n"zählen"\t2.5\nrest\t4.5', "utf-16"),
    ],
)
def test_ratings_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "e.csv").write_bytes(text.encode(encoding))
    assert read_ease(tmp_path / "e.csv", ["zählen", "rest"]) == {"zählen": 2.5, "rest": 4.5}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("task,ease\nrset,3", "line 2.*Did you mean 'rest'"),
        ("task,ease\nrest,7", "Give 1 to 5"),
        ("task,ease\nrest,easy", "Give a number"),
        ("task,ease\nrest,4,5", "more cells than the header"),
        ("name,score\nrest,4", "no row of headings"),
        ("task,ease\n", "no ratings"),
    ],
)
def test_a_mistake_in_the_ratings(tmp_path, text, said):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(DadtaError, match=said):
        read_ease(tmp_path / "e.csv", ["rest"])
