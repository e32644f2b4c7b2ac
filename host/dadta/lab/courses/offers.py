"""Turns a survey into the tasks that are offered to the participant, or to the researcher."""

from collections.abc import Sequence
from typing import Any

from scipy.ndimage import gaussian_filter1d

from dadta.decode.recipes import Recipe
from dadta.decode.validation.ranking import Ranking, TaskScore, rank
from dadta.nirs.formats.record import recordings_of
from dadta.protocols.bedside.questionnaire import Offer
from dadta.protocols.tasks import TASKS
from dadta.record.history import PastBlock

_TASKS_OFFERED, _PAIRS_OFFERED = 3, 6


def rank_survey(blocks: Sequence[PastBlock], recipe: Recipe, folds: int) -> Ranking:
    """Rank the tasks of a survey's blocks, with the participant's ratings of their ease."""
    tasks = sorted({cue for block in blocks for cue in block.cues})
    trials = [result.cue for block in blocks for result in block.results if result.finished]
    k = max(2, min(folds, *map(trials.count, tasks)))
    return rank(recordings_of(blocks), tasks, blocks[-1].window_s, recipe, k=k)


def _card(tasks: Sequence[TaskScore], *facts: str) -> dict[str, Any]:
    eases = [f"{task.ease:.1f}" for task in tasks if task.ease is not None]
    return {
        "facts": [*facts, *([f"Ease {' and '.join(eases)} of 5"] if eases else [])],
        "curves": [
            gaussian_filter1d(task.curve_um, 4, mode="nearest")[::2].round(4).tolist()
            for task in tasks
        ],
    }


def pairs(ranking: Ranking) -> list[list[TaskScore]]:
    """The pairs, the most accurate first. In each, the more rising task comes first."""
    return [[task for task in ranking.tasks if task.name in some.tasks] for some in ranking.sets]


def for_researcher(ranking: Ranking) -> tuple[Offer, ...]:
    """One private choice among the most accurate pairs."""
    best = pairs(ranking)[:_PAIRS_OFFERED]
    cards = [
        _card(
            pair,
            "Accuracy {}, chance limit {}, {} trials".format(*some.score.cells),
            f"WS-scores {pair[0].ws_score:+.2f} and {pair[1].ws_score:+.2f}",
        )
        for pair, some in zip(best, ranking.sets, strict=False)
    ]
    offer = Offer(
        item="pair",
        heading="Choose the pair of tasks",
        values=[",".join(task.name for task in pair) for pair in best],
        titles=[" and ".join(TASKS[task.name][0] for task in pair) for pair in best],
        cards=cards,
        private=True,
    )
    return (offer,)


def for_participant(ranking: Ranking) -> tuple[Offer, ...]:
    """Two choices: among the most rising tasks, and among the most falling."""
    count = min(_TASKS_OFFERED, len(ranking.tasks) // 2)
    return tuple(
        Offer(
            item=way,
            heading=f"Which task will you use to move the ball {way}?",
            values=[task.name for task in tasks],
            titles=[TASKS[task.name][0] for task in tasks],
            cards=[_card([task], f"WS-score {task.ws_score:+.2f}") for task in tasks],
        )
        for way, tasks in (("up", ranking.tasks[:count]), ("down", ranking.tasks[::-1][:count]))
    )
