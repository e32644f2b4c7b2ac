"""The labelled feature vectors of one or more recordings, for training and evaluation."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dadta.decode.classifiers.linear import Array, Labels, usable_features
from dadta.decode.features import Extractor, Layout, lay_out
from dadta.decode.recipes import Recipe
from dadta.decode.windows import Window, check_classes, cut_windows
from dadta.errors import DadtaError
from dadta.nirs.recording import Recording, describe_origin
from dadta.nirs.signals import Signals, describe_faults

_NO_SIGNAL = "with most sites dead (flat, NaN, or light not above zero)"
_TRIAL_WINDOWS, _QUESTION_S = 3, 8


@dataclass(frozen=True, eq=False)
class Examples:
    recipe: Recipe
    layout: Layout
    classes: Sequence[str]
    window_s: float
    features: Array  # windows x features
    labels: Labels  # places in `classes`
    spans: Labels  # for each window: its recording's place, its first sample, and its end
    names: list[str]  # of the recordings
    period_s: float  # the mean time from one window to the next
    origin: str  # "real recordings", for example
    left_out: Counter[str]
    dead_sites: list[str]
    notes: list[str]

    @property
    def counts(self) -> dict[str, int]:
        return {name: int((self.labels == i).sum()) for i, name in enumerate(self.classes)}

    @property
    def remarks(self) -> list[str]:
        dead = f"Left out, for want of a signal: {', '.join(self.dead_sites)}."
        remarks = [*self.notes, describe_left_out(self.left_out), dead if self.dead_sites else ""]
        return [remark.strip() for remark in remarks if remark]

    def of_classes(self, names: Sequence[str]) -> "Examples":
        places = np.array([names.index(name) if name in names else -1 for name in self.classes])
        labels = places[self.labels]
        rows = labels >= 0
        return replace(
            self,
            classes=names,
            features=self.features[rows],
            labels=labels[rows],
            spans=self.spans[rows],
        )

    def require(self, fewest: int, purpose: str) -> None:
        name, count = min(self.counts.items(), key=lambda item: item[1])
        if count < fewest:
            raise DadtaError(
                f"Too few trials: class {name!r} has {count}, and {purpose} needs {fewest} of each "
                f"class. {describe_left_out(self.left_out)}Add recordings, or shorten --window."
            )


def describe_left_out(left_out: Counter[str]) -> str:
    reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.items())
    return f"Windows left out: {reasons}. " if reasons else ""


def _check_together(recordings: Sequence[Recording]) -> None:
    seen: dict[bytes, str] = {}
    for recording in recordings:
        if difference := recordings[0].montage.difference(recording.montage):
            raise DadtaError(
                f"{recording.name} has another montage than {recordings[0].name}: {difference}. "
                "Give recordings from one montage."
            )
        digest = hashlib.sha256(recording.samples.data).digest()
        if digest in seen:
            raise DadtaError(
                f"{recording.name} holds the same samples as {seen[digest]}, so its trials would "
                "be both learnt and tested. Give it once."
            )
        seen[digest] = recording.name


def _trial_around(windows: Sequence[Window], place: int, rate_hz: float) -> tuple[int, int]:
    """As in the three-state paper: a question, and three windows."""
    first = place - place % _TRIAL_WINDOWS
    trial = windows[first : first + _TRIAL_WINDOWS]
    return max(0, trial[0].start - round(_QUESTION_S * rate_hz)), trial[-1].end


def gather(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe,
    *,
    whole_trials: bool = False,
) -> Examples:
    """No label is used here, and no window's features depend on which others are wanted, so this
    may come before the folds. With `whole_trials` it is not causal."""
    check_classes(classes, recordings)
    _check_together(recordings)
    montage = recordings[0].montage
    layout = lay_out(recipe, montage, window_s)
    rows, labels, spans, notes = [], [], [], list(layout.notes)
    steps_s: list[float] = []
    left_out: Counter[str] = Counter()
    for place, recording in enumerate(recordings):
        cut, rate_hz = cut_windows(recording, classes, window_s), recording.rate_hz
        left_out += cut.left_out
        steps_s += (np.diff([window.start for window in cut.windows]) / rate_hz).tolist()
        notes += [f"{recording.name}: {n}" for n in (*recording.notes, *describe_faults(recording))]
        extractor = Extractor(recipe, montage, window_s, recording.montage, rate_hz)
        signals = Signals(recording.montage, rate_hz)
        signals.feed(recording.samples)
        for number, window in enumerate(cut.windows):
            around = _trial_around(cut.windows, number, rate_hz) if whole_trials else None
            row = extractor.extract(signals, window.start, around)
            if row is None:
                left_out[_NO_SIGNAL] += 1
            else:
                rows.append(row)
                labels.append(classes.index(window.label))
                spans.append((place, window.start, window.end))

    features = np.reshape(rows, (len(rows), len(layout.features)))
    usable = usable_features(features) if len(rows) > 1 else np.ones(len(layout.features))
    alive = {layout.features[column].site for column in np.flatnonzero(usable)}
    return Examples(
        recipe,
        layout,
        classes,
        window_s,
        features,
        np.array(labels, dtype=np.intp),
        np.array(spans, dtype=np.intp).reshape(-1, 3),
        [recording.name for recording in recordings],
        max(window_s, float(np.mean(steps_s or [0]))),
        describe_origin(recordings),
        left_out,
        [site.name for site in montage.sites if site.name not in alive],
        notes,
    )
