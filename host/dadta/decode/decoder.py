"""Applies a model to a stream. A recording is decided by streaming it through the same object."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dadta.decode.classifiers.fitting import ABSTAINED, decide
from dadta.decode.classifiers.linear import Labels
from dadta.decode.faults import MISSING, OFF_RATE, SAMPLES_LOST, SAMPLES_MISSING, UNSURE, Fault
from dadta.decode.features import Extractor
from dadta.decode.gate import too_few
from dadta.decode.independence import one_for_each_trial
from dadta.decode.model import Model
from dadta.decode.scores import Score, score
from dadta.decode.windows import REST, Cut, cut_windows
from dadta.errors import DadtaError
from dadta.nirs.measures import Flags, Meter
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording, Samples
from dadta.nirs.signals import Signals
from dadta.nirs.time_notes import Span, holds_loss, overlaps

NO_DECISION = "no decision"
_LATEST_S = 300  # after its end, that a live window can still be decided


@dataclass(frozen=True)
class Decision:
    """What the decoder made of one window."""

    label: str = NO_DECISION
    probabilities: dict[str, float] = field(default_factory=dict)  # none from a vote
    dead_sites: list[str] = field(default_factory=list)  # in this window, and not in training
    reason: str = ""  # why there is no decision, to follow "No decision: "
    faults: dict[str, str] = field(default_factory=dict)  # why each of `dead_sites` was left out
    sites_used: int = 0


class Decoder:
    """Takes a stream's samples as they come, and decides any window of them."""

    def __init__(self, model: Model, montage: Montage, rate_hz: float, source: str) -> None:
        """`source` names the stream in messages."""
        model.check_montage(montage, source)
        self.model, montage = model, model.as_it_numbers(montage)
        if not any(site.distance_mm for site in montage.sites):  # it lies as it did in training
            montage = model.montage.model_copy(update={"channels": montage.channels})
        self._extractor = Extractor(model.recipe, model.montage, model.window_s, montage, rate_hz)
        self.length = self._extractor.length
        self._sites = [site.name for site in montage.sites]
        self._wanted = ~np.isin(self._sites, model.left_out_by_hand)
        self._learnt = ~np.isin(self._sites, model.sites_left_out)
        self._meter = Meter(montage, rate_hz, self.length)
        self._history = max(self._extractor.history, self._meter.history)
        keep = self._history + round(_LATEST_S * rate_hz)
        self._signals = Signals(montage, rate_hz, keep=keep)

    def feed(self, block: Samples) -> None:
        self._signals.feed(block)

    def ready(self, start: int) -> bool:
        return self._signals.count >= start + self.length

    def decide(self, start: int, untimed: Sequence[Span] = ()) -> Decision:
        """The class of the window from sample `start`. No later sample has any part in it.

        `untimed` is where the stream was off its rate, or hid a loss.
        """
        end, model = start + self.length, self.model
        if overlaps(untimed, start, end):
            return Decision(reason=SAMPLES_LOST if holds_loss(untimed, start, end) else OFF_RATE)
        window = self._signals.stretch(start, end)
        if window is None or not self._signals.holds(max(0, end - self._history), end):
            return Decision(reason=SAMPLES_MISSING)
        used, found, reason = self._judge(start, window.live & self._wanted)
        faults = {
            self._sites[site]: str(Fault(found[site]))
            for site in np.flatnonzero(found * self._learnt)
        }
        if reason:
            return Decision(dead_sites=list(faults), reason=reason, faults=faults)
        features = self._extractor.extract(self._signals, start, sites=used)
        assert features is not None
        (place,), probabilities = decide(model.classifier, features[None], model.recipe.confidence)
        chances = [] if probabilities is None else probabilities[0].tolist()
        return Decision(
            NO_DECISION if place == ABSTAINED else model.classes[place],
            dict(zip(model.classes, chances, strict=False)),
            list(faults),
            UNSURE if place == ABSTAINED else "",
            faults,
            int((used & self._learnt).sum()),
        )

    def _judge(self, start: int, live: Flags) -> tuple[Flags, Labels, str]:
        """The sites to use, each site's `Fault`, and any reason to give no decision."""
        wanted = self._wanted & self._learnt if self.model.gate else self._wanted
        missing = MISSING if too_few(live & wanted, wanted) else ""
        if missing or self.model.gate is None:
            return live, np.where(live, Fault.NONE, Fault.NO_SIGNAL), missing
        measures = self._meter.measure(self._signals, start, live)
        verdict = self.model.gate.judge(measures, self._wanted)
        return verdict.used[0], verdict.faults[0], verdict.reasons[0]


def windows_for(model: Model, recording: Recording) -> Cut:
    """A recording's windows of the model's classes. It is an error if there are none."""
    model.check_montage(recording.montage, recording.name)
    cut = cut_windows(recording, model.classes, model.window_s)
    if not cut.windows:
        wanted = ", ".join(name for name in model.classes if name != REST)
        found = ", ".join(recording.event_counts) or "none"
        raise DadtaError(
            f"{recording.name} has no whole window of the model's classes ({wanted}). "
            f"Its events are: {found}. Use a model trained on those."
        )
    return cut


def score_windows(model: Model, cut: Cut, decisions: Sequence[Decision]) -> Score | None:
    """How right the decisions on a recording were. None unless it has each of the classes."""
    truth = [window.label for window in cut.windows]
    spans = np.array([(0, window.start, window.end) for window in cut.windows])
    labels = np.array([model.classes.index(name) for name in truth])
    trials = [truth[place] for place in one_for_each_trial(spans, labels)]
    return score(truth, [decision.label for decision in decisions], model.classes, trials)


def predict(
    model: Model, recording: Recording, *, allow_simulated_model: bool = False
) -> tuple[list[Decision], Cut]:
    """A decision for each window of the model's classes, and those windows."""
    cut = windows_for(model, recording)
    model.check_use(recording.name, recording.provenance, allow_simulated=allow_simulated_model)
    decoder = Decoder(model, recording.montage, recording.rate_hz, recording.name)
    decoder.feed(recording.samples)
    return [decoder.decide(window.start, recording.untimed) for window in cut.windows], cut
