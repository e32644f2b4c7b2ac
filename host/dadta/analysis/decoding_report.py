"""The reports of an evaluation and of a ranking."""

from collections.abc import Mapping, Sequence

from dadta.analysis.pages import render
from dadta.analysis.plots import decoding as plots
from dadta.decode.validation.days import Row
from dadta.decode.validation.evaluation import Evaluation
from dadta.decode.validation.ranking import Ranking


def render_evaluation(
    evaluation: Evaluation, tables: Mapping[str, Sequence[Row]], classifier: object = None
) -> str:
    """`tables` are those of `Days`, by their titles."""
    found = [
        plots.permutations(evaluation),
        plots.reliability(evaluation),
        plots.chosen(evaluation.chosen),
    ]
    curves = [rows for rows in tables.values() if "training windows" in rows[0].setting]
    return render(
        "evaluation.html",
        evaluation=evaluation,
        examples=evaluation.examples,
        classifier=classifier,
        plots=[plot for plot in (*found, *map(plots.learning_curve, curves)) if plot],
        tables=tables,
    )


def render_ranking(ranking: Ranking) -> str:
    return render(
        "ranking.html",
        ranking=ranking,
        examples=ranking.examples,
        curves=plots.task_curves(ranking),
        growth=plots.growth(ranking),
    )
