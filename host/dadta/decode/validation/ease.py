"""A user's ratings of how easy each task was."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from dadta.errors import DadtaError, choices
from dadta.nirs.recording import Recording
from dadta.spreadsheets import read_table

_HARDEST, _EASIEST = 1, 5


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def recorded_ease(recordings: Sequence[Recording]) -> dict[str, float]:
    """Each task's mean, over all the ratings that some surveys recorded."""
    ratings: dict[str, list[float]] = defaultdict(list)
    for recording in recordings:
        for task, values in recording.ease.items():
            ratings[task] += values
    return {task: fmean(values) for task, values in ratings.items() if values}


def read_ease(path: Path, tasks: Sequence[str]) -> dict[str, float]:
    """Each task's mean, from a table with the columns `task` and `ease` and a row a rating."""
    known = {_plain(task): task for task in tasks}
    ratings = defaultdict(list)
    with read_table(path, ("task", "ease")) as rows:
        for row in rows:
            name, rating = row.cells["task"], row.number("ease")
            task = name if name in tasks else known.get(_plain(name))
            if task is None:
                raise DadtaError(f"{row.where}: there is no task {name!r}. {choices(name, tasks)}")
            if rating is not None:
                if not _HARDEST <= rating <= _EASIEST:
                    raise DadtaError(
                        f"{row.where}: ease is {rating:g}. Give {_HARDEST} to {_EASIEST}."
                    )
                ratings[task].append(rating)
    if not ratings:
        raise DadtaError(f"{path} has no ratings. Add a row for each.")
    return {task: fmean(values) for task, values in ratings.items()}
