"""Reading recordings, and training, applying and judging decoders, from Python."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dadta.api import arguments
from dadta.api.arguments import PathLike, Recordings
from dadta.decode import decoder
from dadta.decode import model as models
from dadta.decode.decoder import Decision
from dadta.decode.examples import Examples
from dadta.decode.model import Model
from dadta.decode.recipes import Recipe, find_recipe
from dadta.decode.validation import evaluation, ranking
from dadta.decode.validation.ease import read_ease
from dadta.decode.validation.evaluation import Evaluation
from dadta.decode.validation.ranking import Ranking
from dadta.decode.validation.runner import Runner
from dadta.decode.windows import Cut
from dadta.errors import DadtaError, checked_call, choices
from dadta.nirs import readers
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Recording


class Trained(NamedTuple):
    """What `train` returns: a model, and the windows that it learnt from."""

    model: Model
    examples: Examples

    def __repr__(self) -> str:
        """What it learnt from, with the remarks that `dadta train` would print."""
        about = f"<Trained on windows of {self.model.window_s:g} s: {self.examples.counts}>"
        return "\n".join([about, *(f"Note: {remark}" for remark in self.examples.remarks)])

    def save(self, path: PathLike, *, replace: bool | None = None) -> None:
        """Write the model as a JSON file."""
        self.model.save(arguments.as_path("path", path), replace=replace)


def _as_recipe(recipe: object, confidence: float | None = None) -> Recipe:
    if not isinstance(recipe, Recipe | Path | str):
        raise arguments.wrong("recipe", recipe, "a recipe's name, or a .toml file")
    return find_recipe(recipe, confidence)


@checked_call
def read_recording(
    path: PathLike,
    hints: Hints | None = None,
    *,
    montage: PathLike | None = None,
    rate: float | None = None,
    rate_hz: float | None = None,
    events: PathLike | None = None,
    stream: str | None = None,
    marker_stream: str | None = None,
) -> Recording:
    """Read a NIRS file: SNIRF, a maker's export, XDF, a table, a session's record, or a plug-in's.

    Args:
        path: The file; or a NIRx, Hitachi or BIDS folder that holds one recording.
        hints: A `dadta.plugins.Hints`, in place of the arguments below.
        montage: A montage file or "forehead", if the file does not say what it measures.
        rate: Samples in a second, if the file does not say.
        rate_hz: Another name for `rate`.
        events: A table with the columns onset and label, in place of the file's own events.
        stream: The name of the stream to read, if an XDF file holds several.
        marker_stream: The name of the stream of markers to take, if it holds several.

    Returns:
        A `Recording`. Read its `notes`, which say what had to be assumed or mended.

    Example:
        >>> import dadta
        >>> recording = dadta.read_recording("day1.snirf")
        >>> recording.samples.shape[1], round(recording.rate_hz, 2)
        (18, 31.25)
    """
    given = arguments.as_optional(
        "hints", hints, Hints, "a montage as montage=, and a rate as rate="
    )
    if None not in (rate, rate_hz) and rate != rate_hz:
        raise DadtaError(f"rate is {rate!r}, and rate_hz is {rate_hz!r}. Give only one.")
    others = (montage, rate_hz if rate is None else rate, events, stream, marker_stream)
    if given and any(other is not None for other in others):
        raise DadtaError("hints takes the place of the other arguments. Give one or the other.")
    hints = given or arguments.as_hints(*others)
    return readers.read_recording(arguments.as_path("path", path), hints)


@checked_call
def train(
    recordings: Recordings,
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe | Path | str = "default",
    *,
    seed: int = 0,
    confidence: float | None = None,
    subject: str | None = None,
    leave_out: Sequence[str] | None = None,
) -> Trained:
    """Train a model on the events of some recordings, as `dadta train` does.

    Args:
        recordings: A `Recording`, a path or a pattern such as "day*.snirf"; or a list of those.
            They must be all real or all simulated.
        classes: The events to tell apart. "rest", if no event has that name, is the window before
            each of the others.
        window_s: The length of a window, in seconds from each event's onset.
        recipe: "default", "three-state", "intersession", "personalised", "online", or a .toml file.
        seed: Fixes all that is left to chance.
        confidence: Give no decision below this probability.
        subject: Whose the recordings are, for files that do not say.
        leave_out: Sites not to use, such as ["S1-D1"].

    Returns:
        A pair, `(model, examples)`. The model has `classes`, `window_s`, `subjects`, `simulated`
        and `save(path, replace=False)`. The examples are the windows that it learnt from, with
        their `counts` by class and any `remarks`.

    Example:
        >>> import dadta
        >>> model, examples = dadta.train("day1.snirf", ["task", "rest"], window_s=10)
        >>> examples.counts, model.subjects
        ({'task': 6, 'rest': 6}, ['P1'])
        >>> model.save("mine.json")
    """
    trained = models.train(
        arguments.as_recordings(recordings),
        arguments.as_classes(classes),
        arguments.as_number("window_s", window_s),
        _as_recipe(recipe, confidence),
        seed=arguments.as_count("seed", seed),
        subject=arguments.as_text("subject", subject),
        leave_out=arguments.as_sites(leave_out),
    )
    return Trained(*trained)


@checked_call
def load_model(path: PathLike) -> Model:
    """Read a model that `dadta train` or a model's `save` wrote.

    Args:
        path: Its JSON file.

    Returns:
        The model, as from `train`.

    Example:
        >>> import dadta
        >>> dadta.load_model("model.json").classes
        ['task', 'rest']
    """
    return models.load_model(arguments.as_path("path", path))


@checked_call
def predict(
    model: Model | PathLike,
    recording: Recording | PathLike,
    *,
    allow_simulated_model: bool = False,
    leave_out: Sequence[str] | None = None,
) -> tuple[list[Decision], Cut]:
    """Decide each window of a recording, exactly as a live session would.

    If the model is known to be another person's, there is a warning.

    Args:
        model: One from `train`, or its file.
        recording: A `Recording`, or a path.
        allow_simulated_model: Let a model that was trained on simulated NIRS decide on real NIRS.
        leave_out: Sites not to use, beyond those that the model leaves out.

    Returns:
        A pair, `(decisions, cut)`. Each decision has `label`, `probabilities`, `sites_used`, and
        `dead_sites` with their `faults`. A window that is refused has the label "no decision", a
        `reason` and no probabilities. `cut.windows` has the same windows, each with its true
        `label`, and `cut.left_out` counts the events that gave no window.

    Example:
        >>> import dadta
        >>> decisions, cut = dadta.predict("model.json", "day1.snirf")
        >>> len(decisions), decisions[0].label == cut.windows[0].label
        (12, True)
    """
    trained, samples = arguments.as_model(model), arguments.as_recording("recording", recording)
    trained = trained.leaving_out(arguments.as_sites(leave_out))
    found = decoder.predict(trained, samples, allow_simulated_model=allow_simulated_model)
    if mismatch := trained.describe_mismatch(samples.provenance.subject):
        warnings.warn(mismatch, stacklevel=3)
    return found


@checked_call
def evaluate(
    recordings: Recordings,
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe | Path | str = "default",
    *,
    classifier: Any = None,
    folds: str = "order",
    k: int | None = None,
    repeats: int | None = None,
    permutations: int = 0,
    shuffle_labels: bool = False,
    whole_trials: bool = False,
    seed: int = 0,
    runner: Runner | None = None,
    confidence: float | None = None,
    jobs: int = 1,
    leave_out: Sequence[str] | None = None,
) -> Evaluation:
    """Cross-validate a recipe, as `dadta evaluate` does. All that learns is fitted inside the fold.

    Args:
        recordings: As for `train`.
        classes: As for `train`.
        window_s: As for `train`.
        recipe: As for `train`.
        classifier: A scikit-learn classifier, in place of the recipe's.
        folds: "order" for folds in recording order, "file" for one a file, or "shuffled".
        k: How many folds.
        repeats: How often shuffled folds are drawn.
        permutations: How many times a permutation test shuffles the labels, to give `p_value`.
        shuffle_labels: Shuffle the labels first. This is a control, which should score at chance.
        whole_trials: Normalise each window by its whole trial, as the three-state paper did. That
            uses later samples, which a live session would not have.
        seed: Fixes all that is left to chance.
        runner: For dadta's own use, in place of `jobs`.
        confidence: Give no decision below this probability.
        jobs: How many threads to use, or -1 for one on each processor.
        leave_out: As for `train`.

    Returns:
        An evaluation, which `figures` and `report` take. Its `score` has `balanced_accuracy`,
        `per_class`, `chance_limit` and `trials`. It also has `confusion`, `p_value`, and
        `examples.remarks`, which say what was assumed or left out.

    Example:
        >>> import dadta
        >>> score = dadta.evaluate("day1.snirf", ["task", "rest"], window_s=10).score
        >>> score.trials, score.balanced_accuracy > score.chance_limit
        (12, True)
    """
    if not isinstance(folds, str):
        raise arguments.wrong("folds", folds, "'order', 'file' or 'shuffled'; their number is k")
    if classifier is not None and (isinstance(classifier, type) or not hasattr(classifier, "fit")):
        raise arguments.wrong("classifier", classifier, "a scikit-learn instance, as in SVC()")
    return evaluation.evaluate(
        arguments.as_recordings(recordings),
        arguments.as_classes(classes),
        arguments.as_number("window_s", window_s),
        _as_recipe(recipe, confidence),
        classifier=classifier,
        folds=folds,
        k=arguments.as_optional_count("k", k, 2),
        repeats=arguments.as_optional_count("repeats", repeats, 1),
        permutations=arguments.as_count("permutations", permutations),
        shuffle_labels=shuffle_labels,
        whole_trials=whole_trials,
        leave_out=arguments.as_sites(leave_out),
        seed=arguments.as_count("seed", seed),
        runner=runner or Runner(arguments.as_count("jobs", jobs, -1)),
    )


@checked_call
def rank(
    recordings: Recordings,
    classes: Sequence[str] | None = None,
    window_s: float | None = None,
    recipe: Recipe | Path | str = "personalised",
    *,
    size: int = 2,
    k: int = 6,
    ease: Mapping[str, float] | PathLike | None = None,
    select: int | None = None,
    block_trials: int | None = None,
    seed: int = 0,
    runner: Runner | None = None,
    jobs: int = 1,
    leave_out: Sequence[str] | None = None,
) -> Ranking:
    """Rank a person's mental tasks, alone and in sets, as `dadta rank` does.

    Args:
        recordings: As for `train`.
        classes: The tasks. By default, all the events.
        window_s: Seconds from each event's onset. It must be given.
        recipe: As for `train`.
        size: How many tasks make a set.
        k: How many folds.
        ease: Each task's rating from 1 to 5; or a table with the columns task and ease. A task
            that it leaves out has the mean of its ratings in the surveys' records.
        select: How many features to select, in place of the recipe's number.
        block_trials: How many windows make a block. By default, each recording is one block.
        seed: Fixes all that is left to chance.
        runner: For dadta's own use, in place of `jobs`.
        jobs: How many threads to use, or -1 for one on each processor.
        leave_out: As for `train`.

    Returns:
        `tasks`, from the most rising to the most falling, each with `name`, `ws_score` and `ease`;
        and `sets`, the most accurate first, each with `tasks` and `score`. `figures` and `report`
        take it.

    Example:
        >>> import dadta
        >>> ranking = dadta.rank("day1.snirf", window_s=10, k=3)
        >>> ranking.sets[0].tasks
        ('rest', 'task')
    """
    found, chosen = arguments.as_recordings(recordings), _as_recipe(recipe)
    known = sorted({name for recording in found for name in recording.event_counts})
    names = known if classes is None else arguments.as_classes(classes)
    if not isinstance(ease, Mapping | None):
        ease = read_ease(arguments.as_path("ease", ease), sorted({*known, *names}))
    for task in map(str, ease or {}):
        if task not in (*known, *names):
            raise DadtaError(f"ease has the task {task!r}. {choices(task, names)}")
    return ranking.rank(
        found,
        names,
        arguments.as_number("window_s", window_s),
        chosen if select is None else chosen.changed("--select", select=select),
        size=arguments.as_count("size", size, 2),
        k=arguments.as_count("k", k, 2),
        ease={
            str(task): arguments.as_number("ease", value) for task, value in (ease or {}).items()
        },
        block_trials=arguments.as_optional_count("block_trials", block_trials, 1),
        leave_out=arguments.as_sites(leave_out),
        seed=arguments.as_count("seed", seed),
        runner=runner or Runner(arguments.as_count("jobs", jobs, -1)),
    )
