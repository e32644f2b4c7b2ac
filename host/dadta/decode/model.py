"""A trained model: plain data that carries its montage, saved as JSON."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dadta.decode.classifiers.fitting import Classifier
from dadta.decode.examples import Examples, gather, signals_of
from dadta.decode.features import lay_out
from dadta.decode.gate import Gate
from dadta.decode.independence import FINGERPRINT_SIZE, are_among, fingerprint
from dadta.decode.recipes import Recipe, find_recipe
from dadta.decode.screening import without_bad_windows
from dadta.decode.skill import Skill, learn
from dadta.decode.windows import REST, cut_windows
from dadta.errors import DadtaError
from dadta.files import check_version, read_text, write_new
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording, check_not_mixed
from dadta.printing import counted
from dadta.record.names import subject_key, tidy_name
from dadta.record.provenance import Provenance
from dadta.settings import Settings, check

MODEL_VERSION = 3
FEWEST_TRIALS = 3
IDLE_TASKS = ("no-control", REST)
_LARGEST_VALUE = 1e50  # a few such can be multiplied and squared

_Fingerprint = Annotated[
    list[float], Field(min_length=FINGERPRINT_SIZE, max_length=FINGERPRINT_SIZE)
]


class Model(Settings):
    """What `train` makes. docs/decoding.md describes its file."""

    format: Literal["dadta model"] = "dadta model"
    version: Literal[3] = 3
    classes: list[str] = Field(min_length=2)
    window_s: float = Field(gt=0)
    recipe: Recipe
    trials: dict[str, int]  # that it learnt from
    simulated: bool  # whether any of those were
    sources: list[Provenance]  # each different one that its recordings had
    rest_is_event: bool = False  # or `rest` was the window before each task
    tasks: dict[str, str] = Field(default_factory=dict)  # the mental task of a class, if known
    sites_left_out: list[str]
    left_out_by_hand: list[str] = Field(default_factory=list)  # among those
    skill: Skill | None = None  # none before version 3
    montage: Montage
    gate: Gate | None = None  # none before version 3
    classifier: Classifier
    fingerprints: list[_Fingerprint] = Field(default_factory=list)  # of the windows it learnt from

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, values: Any) -> Any:
        """Version 1 knew only whether its NIRS was simulated. Version 2 lacks optional parts."""
        if not isinstance(values, dict):
            return values
        if values.get("version", 1) == 1 and "sources" not in values:
            simulated = values.get("simulated") is True
            return {**values, "version": 3, "sources": [Provenance(None, simulated, simulated)]}
        return {**values, "version": 3} if values.get("version") == 2 else values

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        wanted = len(self.classes), len(lay_out(self.recipe, self.montage, self.window_s).features)
        if self.classifier.shape != wanted or len(set(self.classes)) < len(self.classes):
            raise ValueError("its classifier does not fit its classes and montage; train it again")
        if self.skill and len(self.skill.scores[0]) != len(self.classes):
            raise ValueError("its held-out scores do not fit its classes; train it again")
        sites = [site.name for site in self.montage.sites]
        if self.gate and len(self.gate.sites) != len(sites):
            raise ValueError("its signal quality does not fit its montage; train it again")
        if not set(self.left_out_by_hand) <= set(sites):
            raise ValueError("it leaves out a site that its montage lacks; train it again")
        return self

    def leaving_out(self, sites: Sequence[str]) -> "Model":
        """A copy that does not use these sites, and says so. It is not trained again."""
        if not sites:
            return self
        self.montage.sites_other_than(sites)
        names = [site.name for site in self.montage.sites]
        unused = [name for name in names if name in (*sites, *self.sites_left_out)]
        if unused == names:
            raise DadtaError("--leave-out names every site that the model uses. Keep at least one.")
        by_hand = [name for name in names if name in (*sites, *self.left_out_by_hand)]
        return self.model_copy(update={"sites_left_out": unused, "left_out_by_hand": by_hand})

    def save(self, path: Path | str, *, replace: bool | None = None) -> None:
        """Write it as a JSON file. One that exists is replaced only with `replace`."""
        write_new(Path(path), _lines(self.model_dump(mode="json")), replace=replace)

    @property
    def subjects(self) -> list[str]:
        """Those whose data it is known to have learnt from."""
        names = [source.subject for source in self.sources if source.subject]
        return list({subject_key(name): name for name in names}.values())

    @property
    def idle_classes(self) -> list[str]:
        """Those in which the participant did no task."""
        return [
            name for name in self.classes if self.tasks.get(name, name).casefold() in IDLE_TASKS
        ]

    def count_learnt(self, recording: Recording) -> int:
        """How many of a recording's windows it was trained on. They are no test of it."""
        signals = signals_of(recording)
        windows = cut_windows(recording, self.classes, self.window_s).windows
        stretches = (signals.stretch(window.start, window.end) for window in windows)
        found = np.array([fingerprint(stretch) for stretch in stretches if stretch])
        return int(are_among(found, np.array(self.fingerprints)).sum())

    def describe_learnt(self, recording: Recording) -> str | None:
        """A warning, if it was trained on any of a recording's windows."""
        if not (count := self.count_learnt(recording)):
            return None
        return (
            f"The model was trained on {counted(count, 'window')} of this recording, so an "
            f"accuracy on it would be too high. Go by the one from training. {self.skill}."
        )

    def describe_age(self) -> str | None:
        """A warning, if it is from before models knew their own accuracy."""
        if self.skill:
            return None
        return (
            "The model is from an earlier release. It is too sure of itself, and does not notice a "
            "headband that has come off. Train it again."
        )

    def describe_mismatch(self, subject: str | None) -> str | None:
        """A warning, if it is known to have learnt from someone other than this subject."""
        if subject and {subject_key(name) for name in self.subjects} - {subject_key(subject)}:
            return f"The model was trained on {' and '.join(self.subjects)}, and this is {subject}."
        return None

    def check_use(
        self, source: str, provenance: Provenance, *, allow_simulated: bool = False
    ) -> list[str]:
        """Refuse to decide for a real person from a simulator's data. Returns any warnings."""
        warnings, subject, real = [], provenance.subject, not provenance.nirs_simulated
        if self.simulated and real:
            if not allow_simulated:
                raise DadtaError(
                    f"The model was trained on simulated NIRS, and {source} is real, so its "
                    "decisions would mean nothing. Train one on this person's own recordings. To "
                    "try it out all the same, add --allow-simulated-model."
                )
            warnings.append(
                "The model was trained on simulated NIRS, so its decisions here mean nothing."
            )
        elif provenance.kind == "real" and any(each.played_back for each in self.sources):
            warnings.append(
                "The model was trained on a session in which a file was played back, so it has not "
                "learnt from this person."
            )
        sites = zip(self.montage.sites, self.gate.sites, strict=True) if self.gate else ()
        if any(usual and site.name in self.left_out_by_hand for site, usual in sites):
            warnings.append(
                "The model was trained with sites that are now left out, so it may be less "
                "accurate than it says. Train it without them."
            )
        if mismatch := self.describe_mismatch(subject):
            warnings.append(mismatch)
        elif real and self.subjects and not subject:
            whose = " and ".join(self.subjects)
            warnings.append(f"The model was trained on {whose}. Check that it suits this person.")
        elif real and subject and not self.subjects:
            warnings.append(f"The model does not say whose it is. Check that it is {subject}'s.")
        return warnings

    def as_it_numbers(self, montage: Montage) -> Montage:
        """A model from before version 3 knows a SNIRF file's optodes by place, and not by label."""
        return montage if self.gate else montage.numbered_by_place()

    def check_montage(self, montage: Montage, source: str) -> None:
        """Refuse a montage other than the one that it was trained on."""
        if difference := self.montage.difference(self.as_it_numbers(montage)):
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
    """Read a model's file, of any version so far."""
    try:
        values = json.loads(read_text(Path(path), fallback="ascii"), parse_float=_moderate)
    except (ValueError, RecursionError) as error:
        raise DadtaError(
            f"{path} is cut off, or is not a model ({error}). Make one with `dadta train`."
        ) from None
    if not isinstance(values, dict) or values.get("format") != "dadta model":
        raise DadtaError(f"{path} is not a model. Make one with `dadta train`.")
    read_text(Path(path))  # now that it is known to be a model, name any line that is not UTF-8
    check_version(path, "model", values.get("version"), MODEL_VERSION)
    return check(Model, values, path)


def _sources(recordings: Sequence[Recording], subject: str | None) -> list[Provenance]:
    sources = []
    for recording in recordings:
        own = recording.provenance.subject
        if own and subject and subject_key(own) != subject_key(subject):
            raise DadtaError(f"{recording.name} is of {own}, not {subject}. Leave out --subject.")
        sources.append(replace(recording.provenance, subject=own or subject))
    return list(dict.fromkeys(sources))


def _tasks(recordings: Sequence[Recording], classes: Sequence[str]) -> dict[str, str]:
    """Each class's mental task, where all the recordings that have the class agree on one."""
    found = {
        name: {each.tasks.get(name, "") for each in recordings if name in each.event_counts}
        for name in classes
    }
    return {name: min(tasks) for name, tasks in found.items() if len(tasks) == 1 and min(tasks)}


def train(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe | Path | str = "default",
    *,
    seed: int = 0,
    subject: str | None = None,
    leave_out: Sequence[str] = (),
) -> tuple[Model, Examples]:
    """Fit a recipe to some recordings. Returns the model, and the windows that it learnt from.

    `subject` says whose the recordings are, for those that do not say. `leave_out` names sites.
    """
    check_not_mixed(recordings, "a model")
    sources = _sources(recordings, None if subject is None else tidy_name(subject))
    chosen = find_recipe(recipe)
    examples = gather(recordings, classes, window_s, chosen, leave_out=leave_out)
    examples.require(FEWEST_TRIALS, "training")
    gate, examples = without_bad_windows(examples)
    examples.require(FEWEST_TRIALS, "training")
    rows = np.arange(len(examples.labels))
    classifier, skill = learn(examples, rows, examples.labels, np.random.default_rng(seed))
    model = Model(
        classes=list(classes),
        window_s=window_s,
        recipe=chosen,
        trials=examples.counts,
        simulated=any(recording.simulated for recording in recordings),
        sources=sources,
        rest_is_event=any(REST in recording.event_counts for recording in recordings),
        sites_left_out=examples.dead_sites,
        left_out_by_hand=examples.left_out_by_hand,
        montage=recordings[0].montage,
        gate=gate,
        tasks=_tasks(recordings, classes),
        skill=skill,
        classifier=classifier,
        fingerprints=examples.fingerprints.tolist(),
    )
    return model, examples
