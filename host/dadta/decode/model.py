"""A trained model: plain data that carries its montage, saved as JSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dadta.decode.classifiers.fitting import Classifier, fit_classifier
from dadta.decode.examples import Examples, gather
from dadta.decode.features import lay_out
from dadta.decode.recipes import Recipe, find_recipe
from dadta.decode.windows import REST
from dadta.errors import DadtaError
from dadta.files import check_version, read_text, write_new
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording
from dadta.settings import Settings, check

MODEL_VERSION = 1
_FEWEST_TRIALS = 3
_LARGEST_VALUE = 1e50  # a few such can be multiplied and squared


class Model(Settings):
    format: Literal["dadta model"] = "dadta model"
    version: Literal[1] = 1
    classes: list[str] = Field(min_length=2)
    window_s: float = Field(gt=0)
    recipe: Recipe
    trials: dict[str, int]  # that it learnt from
    simulated: bool  # whether any of those were
    rest_is_event: bool = False  # or `rest` was the window before each task
    sites_left_out: list[str]
    montage: Montage
    classifier: Classifier

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        wanted = len(self.classes), len(lay_out(self.recipe, self.montage, self.window_s).features)
        if self.classifier.shape != wanted or len(set(self.classes)) < len(self.classes):
            raise ValueError("its classifier does not fit its classes and montage; train it again")
        return self

    def save(self, path: Path | str, *, replace: bool | None = None) -> None:
        write_new(Path(path), _lines(self.model_dump(mode="json")), replace=replace)

    def check_montage(self, montage: Montage, source: str) -> None:
        if difference := self.montage.difference(montage):
            raise DadtaError(
                f"The model was trained on another montage than that of {source}: {difference}. "
                "Train a model on this montage."
            )


def _lines(values: dict[str, object]) -> str:
    """JSON with a line for each key, so that what a person wants to see comes first."""
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _moderate(text: str) -> float:
    if abs(value := float(text)) > _LARGEST_VALUE:
        raise ValueError(f"no model holds the number {text[:30]}")
    return value


def load_model(path: Path | str) -> Model:
    try:
        values = json.loads(read_text(Path(path)), parse_float=_moderate)
    except (ValueError, RecursionError) as error:
        raise DadtaError(
            f"{path} is cut off, or is not a model ({error}). Make one with `dadta train`."
        ) from None
    if not isinstance(values, dict) or values.get("format") != "dadta model":
        raise DadtaError(f"{path} is not a model. Make one with `dadta train`.")
    check_version(path, "model", values.get("version"), MODEL_VERSION)
    return check(Model, values, path)


def train(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe | Path | str = "default",
    *,
    seed: int = 0,
) -> tuple[Model, Examples]:
    """The model, and what it learnt from."""
    chosen = find_recipe(recipe)
    examples = gather(recordings, classes, window_s, chosen)
    examples.require(_FEWEST_TRIALS, "training")
    model = Model(
        classes=list(classes),
        window_s=window_s,
        recipe=chosen,
        trials=examples.counts,
        simulated=any(recording.simulated for recording in recordings),
        rest_is_event=any(REST in recording.event_counts for recording in recordings),
        sites_left_out=examples.dead_sites,
        montage=recordings[0].montage,
        classifier=fit_classifier(
            chosen, examples.layout, examples.features, examples.labels, np.random.default_rng(seed)
        ),
    )
    return model, examples
