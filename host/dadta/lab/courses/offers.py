"""Turns a survey into the tasks that are offered to the participant, or to the researcher."""

from collections.abc import Sequence
from typing import Any

from scipy.ndimage import gaussian_filter1d

from dadta.decode.recipes import Recipe
from dadta.decode.validation.ranking import Ranking, TaskScore, rank
from dadta.nirs.formats.record import recordings_of
from dadta.protocols.bedside.questionnaire import ANOTHER_PAIR, Offer
from dadta.protocols.tasks import TASKS
from dadta.record.history import PastBlock

_TASKS_OFFERED, _PAIRS_OFFERED = 3, 6
_PAIRS_ON_SCREEN = 5  # the participant's, which has room for a sixth card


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


def _best_pairs(ranking: Ranking, count: int, heading: str) -> Offer:
    best = pairs(ranking)[:count]
    cards = [
        _card(
            pair,
            "Accuracy {} in {} trials".format(*some.score.cells[::2]),
            f"Chance limit {some.score.cells[1]}",
            f"WS-scores {pair[0].ws_score:+.2f} and {pair[1].ws_score:+.2f}",
        )
        for pair, some in zip(best, ranking.sets, strict=False)
    ]
    return Offer(
        item="pair",
        heading=heading,
        values=[",".join(task.name for task in pair) for pair in best],
        titles=[" and ".join(TASKS[task.name][0] for task in pair) for pair in best],
        cards=cards,
    )


def for_researcher(ranking: Ranking) -> tuple[Offer, ...]:
    """One private choice among the most accurate pairs."""
    offer = _best_pairs(ranking, _PAIRS_OFFERED, "Choose the pair of tasks")
    return (offer.model_copy(update={"private": True}),)


def for_participant(ranking: Ranking) -> tuple[Offer, ...]:
    """The most accurate pairs; and, if none is taken, the most rising and most falling tasks."""
    best = _best_pairs(ranking, _PAIRS_ON_SCREEN, "Which pair of tasks will you use?")
    or_another = {
        "text": "The best come first. In each pair, the first task moves the ball up.",
        "values": [*best.values, ANOTHER_PAIR],
        "titles": [*best.titles, "Another pair"],
        "cards": [*best.cards, _card([], "Choose each task yourself")],
    }
    count = min(_TASKS_OFFERED, len(ranking.tasks) // 2)
    return best.model_copy(update=or_another), *(
        Offer(
            item=way,
            heading=f"Which task will you use to move the ball {way}?",
            values=[task.name for task in tasks],
            titles=[TASKS[task.name][0] for task in tasks],
            cards=[_card([task], f"WS-score {task.ws_score:+.2f}") for task in tasks],
        )
        for way, tasks in (("up", ranking.tasks[:count]), ("down", ranking.tasks[::-1][:count]))
    )
