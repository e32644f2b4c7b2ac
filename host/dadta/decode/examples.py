"""The labelled feature vectors of one or more recordings, for training and evaluation."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dadta.decode.classifiers.linear import Array, Labels, usable_features
from dadta.decode.features import Extractor, Layout, lay_out
from dadta.decode.gate import too_few
from dadta.decode.independence import (
    FINGERPRINT_SIZE,
    are_among,
    describe_order,
    describe_overlaps,
    fingerprint,
)
from dadta.decode.recipes import Recipe
from dadta.decode.windows import Window, check_classes, cut_windows, describe_overruns
from dadta.errors import DadtaError
from dadta.nirs.measures import Flags, Measures, Meter
from dadta.nirs.recording import Recording, describe_origin
from dadta.nirs.signals import Signals, describe_faults
from dadta.nirs.time_notes import holds_loss, overlaps
from dadta.record.names import subject_key

_LOST = "the stream lost samples"
_OFF_RATE = "the stream was off its rate"
_NO_SIGNAL = "with most sites dead (flat, NaN, or light not above zero)"
_TRIAL_WINDOWS, _QUESTION_S = 3, 8


class _Source:
    """The recordings, for features that draw on several sites and so change when one goes."""

    def __init__(self, recordings: Sequence[Recording], extractors: Sequence[Extractor]) -> None:
        self._recordings, self._extractors = recordings, extractors
        self.arounds: dict[tuple[int, int], tuple[int, int] | None] = {}  # by recording and start
        self._signals: dict[int, Signals] = {}
        self._rows: dict[tuple[int, int, bytes], Array | None] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_signals": {}, "_rows": {}}  # a cluster's worker makes its own

    def extract(self, place: int, start: int, sites: Flags) -> Array | None:
        if (key := (place, start, sites.tobytes())) not in self._rows:
            if place not in self._signals:
                self._signals[place] = signals_of(self._recordings[place])
            signals, around = self._signals[place], self.arounds[place, start]
            self._rows[key] = self._extractors[place].extract(signals, start, around, sites)
        return self._rows[key]


@dataclass(frozen=True, eq=False)
class Examples:
    """Windows with their features and classes, and an account of what was left out."""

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
    sites: list[str]  # all of the montage's
    left_out_by_hand: list[str]
    measures: Measures  # of each window's signal, for the gate
    fingerprints: Array  # of each window
    _source: _Source | None  # none if each feature is of one site
    kinds: frozenset[str] = frozenset()  # of the recordings' provenance

    @property
    def counts(self) -> dict[str, int]:
        return {name: int((self.labels == i).sum()) for i, name in enumerate(self.classes)}

    @property
    def remarks(self) -> list[str]:
        by_hand = self.left_out_by_hand
        dead = [site for site in self.dead_sites if site not in by_hand]
        remarks = [
            *self.notes,
            describe_order(self.labels),
            describe_overlaps(self.spans, self.labels),
            describe_left_out(self.left_out),
            f"Left out, for want of a signal: {', '.join(dead)}." if dead else "",
            describe_by_hand(by_hand),
        ]
        return [remark.strip() for remark in remarks if remark]

    def take(self, rows: Labels) -> "Examples":
        """Only some of the windows."""
        names = ("features", "labels", "spans", "measures", "fingerprints")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def of_classes(self, names: Sequence[str]) -> "Examples":
        places = np.array([names.index(name) if name in names else -1 for name in self.classes])
        labels = places[self.labels]
        return replace(self, classes=names, labels=labels).take(np.flatnonzero(labels >= 0))

    def using(self, sites: Flags) -> "Examples":
        """With features from only some of each window's live sites: windows x sites."""
        changed = np.flatnonzero((sites != self.measures.live).any(axis=1))
        if not len(changed):
            return self
        features = self.features.copy()
        if self._source is None:
            places = {name: place for place, name in enumerate(self.sites)}
            features[~sites[:, [places[feature.site] for feature in self.layout.features]]] = np.nan
        else:
            for row in changed:
                place, start, _ = self.spans[row].tolist()
                features[row] = self._source.extract(place, start, sites[row])
        return replace(self, features=features, measures=replace(self.measures, live=sites))

    def find_dead_sites(self) -> list[str]:
        """Those with no feature that a classifier can use."""
        if len(self.features) < 2:
            return self.left_out_by_hand
        columns = np.flatnonzero(usable_features(self.features))
        alive = {self.layout.features[column].site for column in columns}
        return [site for site in self.sites if site not in alive]

    def require(self, fewest: int, purpose: str) -> None:
        name, count = min(self.counts.items(), key=lambda item: item[1])
        if count < fewest:
            raise DadtaError(
                f"Too few trials: class {name!r} has {count}, and {purpose} needs {fewest} of each "
                f"class. {describe_left_out(self.left_out)}Add recordings, or shorten --window."
            )


def describe_left_out(left_out: Counter[str]) -> str:
    """A sentence on the windows that were left out; empty if there were none."""
    reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.items())
    return f"Windows left out: {reasons}. " if reasons else ""


def describe_by_hand(sites: Sequence[str]) -> str:
    """A sentence on the sites that the user left out; empty if there were none."""
    return f"Left out by hand: {', '.join(sites)}." if sites else ""


def signals_of(recording: Recording) -> Signals:
    """The haemoglobin of a whole recording."""
    signals = Signals(recording.montage, recording.rate_hz)
    signals.feed(recording.samples)
    return signals


def _check_together(recordings: Sequence[Recording]) -> None:
    seen: dict[bytes, str] = {}
    for recording in recordings:
        if difference := recordings[0].montage.difference(recording.montage):
            raise DadtaError(
                f"{recording.name} has another montage than {recordings[0].name}: {difference}. "
                "Give recordings from one montage."
            )
        digest = hashlib.sha256(np.ascontiguousarray(recording.samples).data).digest()
        if digest in seen:
            raise DadtaError(
                f"{recording.name} holds the same samples as {seen[digest]}, so its trials would "
                "be both learnt and tested. Give it once."
            )
        seen[digest] = recording.name


def _describe_people(recordings: Sequence[Recording]) -> list[str]:
    """A note, if the recordings are known to be of more than one person."""
    names = filter(None, (recording.provenance.subject for recording in recordings))
    people = list({subject_key(name): name for name in names}.values())
    if len(people) < 2:
        return []
    return [
        f"The recordings are of {len(people)} people ({', '.join(people)}), and are pooled. "
        "The result holds for none of them alone."
    ]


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
    leave_out: Sequence[str] = (),
) -> Examples:
    """Cut recordings into windows, and work out each window's features.

    No label is used here, and no window's features depend on which others are wanted, so this may
    come before the folds. With `whole_trials` it is not causal. `leave_out` names sites.
    """
    check_classes(classes, recordings)
    _check_together(recordings)
    montage = recordings[0].montage
    layout = lay_out(recipe, montage, window_s)
    sites, wanted = [s.name for s in montage.sites], np.array(montage.sites_other_than(leave_out))
    extractors = [Extractor(recipe, montage, window_s, r.montage, r.rate_hz) for r in recordings]
    source = _Source(recordings, extractors)
    measures = [Measures.unknown(np.zeros((0, len(sites)), dtype=bool))]
    rows, labels, spans, notes = [], [], [], [*layout.notes, *_describe_people(recordings)]
    fingerprints: list[list[float]] = []
    steps_s: list[float] = []
    left_out: Counter[str] = Counter()
    for place, recording in enumerate(recordings):
        cut, rate_hz = cut_windows(recording, classes, window_s), recording.rate_hz
        left_out += cut.left_out
        steps_s += (np.diff([window.start for window in cut.windows]) / rate_hz).tolist()
        overruns = describe_overruns(recording, cut.windows)
        own_notes = (*recording.notes, *describe_faults(recording), *overruns)
        notes += [f"{recording.name}: {note}" for note in own_notes]
        earlier = np.array(fingerprints)
        extractor, signals = extractors[place], signals_of(recording)
        meter = Meter(recording.montage, rate_hz, extractor.length)
        for number, window in enumerate(cut.windows):
            if overlaps(recording.untimed, window.start, window.end):
                is_lost = holds_loss(recording.untimed, window.start, window.end)
                left_out[_LOST if is_lost else _OFF_RATE] += 1
                continue
            stretch = signals.stretch(window.start, window.end)
            if stretch is None or too_few(live := stretch.live & wanted, wanted):
                left_out[_NO_SIGNAL] += 1
                continue
            if are_among(np.array([own := fingerprint(stretch)]), earlier)[0]:
                left_out[f"of {recording.name} that an earlier file holds too"] += 1
                continue
            fingerprints.append(own)
            around = _trial_around(cut.windows, number, rate_hz) if whole_trials else None
            source.arounds[place, window.start] = around
            rows.append(extractor.extract(signals, window.start, around, live))
            measures.append(meter.measure(signals, window.start, live))
            labels.append(classes.index(window.label))
            spans.append((place, window.start, window.end))

    examples = Examples(
        recipe,
        layout,
        classes,
        window_s,
        np.array(rows, dtype=float).reshape(len(rows), len(layout.features)),
        np.array(labels, dtype=np.intp),
        np.array(spans, dtype=np.intp).reshape(-1, 3),
        [recording.name for recording in recordings],
        max(window_s, float(np.mean(steps_s or [0]))),
        describe_origin(recordings),
        left_out,
        [],
        notes,
        sites,
        [site for site in sites if site in leave_out],
        Measures.join(measures),
        np.array(fingerprints).reshape(-1, FINGERPRINT_SIZE),
        source if {feature.site for feature in layout.features} - set(sites) else None,
        frozenset(recording.provenance.kind for recording in recordings),
    )
    return replace(examples, dead_sites=examples.find_dead_sites())
