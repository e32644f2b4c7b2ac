"""The reports of an evaluation and of a ranking."""

from collections.abc import Mapping, Sequence

from dadta.analysis.pages import render
from dadta.analysis.plots import decoding as plots
from dadta.analysis.plots.drawing import Plot
from dadta.analysis.plots.responses import site_responses
from dadta.decode.validation.days import Row
from dadta.decode.validation.evaluation import Evaluation
from dadta.decode.validation.ranking import Ranking


def evaluation_plots(evaluation: Evaluation) -> list[Plot]:
    """Those of an evaluation's plots that it has the figures for."""
    found = [
        plots.permutations(evaluation),
        plots.reliability(evaluation),
        plots.chosen(evaluation.chosen),
        *site_responses(evaluation.responses),
    ]
    return [plot for plot in found if plot]


def ranking_plots(ranking: Ranking) -> list[Plot]:
    """The tasks' curves and, given several blocks, how the figures settled."""
    return [plot for plot in (plots.task_curves(ranking), plots.growth(ranking)) if plot]


def render_evaluation(
    evaluation: Evaluation, tables: Mapping[str, Sequence[Row]], classifier: object = None
) -> str:
    """An evaluation's page. `tables` are those of `Days`, by their titles."""
    curves = [rows for rows in tables.values() if "training windows" in rows[0].setting]
    return render(
        "evaluation.html",
        evaluation=evaluation,
        examples=evaluation.examples,
        classifier=classifier,
        plots=[*evaluation_plots(evaluation), *map(plots.learning_curve, curves)],
        tables=tables,
    )


def render_ranking(ranking: Ranking) -> str:
    """A ranking's page."""
    return render(
        "ranking.html",
        ranking=ranking,
        examples=ranking.examples,
        curves=plots.task_curves(ranking),
        growth=plots.growth(ranking),
    )
