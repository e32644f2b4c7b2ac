"""The answers to a session's questionnaires, and its workload score."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

from dadta.record.result import Result

_TLX_SCALES, _TLX_PAIRS = 6, 15


def form_scores(results: Sequence[Result]) -> dict[str, float]:
    """Each rated item's mean; and the weighted NASA-TLX, if all of it was answered."""
    ratings, wins = defaultdict(list), Counter[str]()
    for result in results:
        form, item = result.flags.form, result.flags.item
        if result.answer is None:
            continue
        if form == "tlx-weight":
            wins[result.answer] += 1
        elif result.answer.isdecimal():
            name = form if form == "engagement" else ": ".join(filter(None, (form, item)))
            ratings[name or "rating"].append(int(result.answer))
    scores = {str(name): fmean(values) for name, values in ratings.items()}
    scales = {name[5:]: value for name, value in scores.items() if name.startswith("tlx: ")}
    if len(scales) == _TLX_SCALES and wins.total() == _TLX_PAIRS:
        scores["weighted workload"] = sum(wins[name] * v for name, v in scales.items()) / _TLX_PAIRS
    return scores
