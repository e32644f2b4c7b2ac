"""The reports of an evaluation and of a ranking."""

from collections.abc import Mapping, Sequence

from dadta.analysis.pages import render
from dadta.analysis.plots import decoding as plots
from dadta.analysis.plots.drawing import Plot, stamp
from dadta.analysis.plots.responses import site_responses
from dadta.analysis.practice import practice_of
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
    return stamp(found, practice_of(evaluation.examples.kinds))


def ranking_plots(ranking: Ranking) -> list[Plot]:
    """The tasks' curves and, given several blocks, how the figures settled."""
    found = plots.task_curves(ranking), plots.growth(ranking)
    return stamp(found, practice_of(ranking.examples.kinds))


def render_evaluation(
    evaluation: Evaluation, tables: Mapping[str, Sequence[Row]], classifier: object = None
) -> str:
    """An evaluation's page. `tables` are those of `Days`, by their titles."""
    curves = [rows for rows in tables.values() if "training windows" in rows[0].setting]
    practice = practice_of(evaluation.examples.kinds)
    return render(
        "evaluation.html",
        stem="evaluation",
        practice=practice,
        evaluation=evaluation,
        examples=evaluation.examples,
        classifier=classifier,
        plots=[*evaluation_plots(evaluation), *stamp(map(plots.learning_curve, curves), practice)],
        tables=tables,
    )


def render_ranking(ranking: Ranking) -> str:
    """A ranking's page."""
    return render(
        "ranking.html",
        stem="ranking",
        practice=practice_of(ranking.examples.kinds),
        ranking=ranking,
        examples=ranking.examples,
        plots=ranking_plots(ranking),
    )
