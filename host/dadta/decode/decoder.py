"""Applies a model to a stream. A recording is decided by streaming it through the same object."""

from dataclasses import dataclass, field

from dadta.decode.classifiers.fitting import ABSTAINED, decide
from dadta.decode.features import Extractor
from dadta.decode.model import Model
from dadta.decode.windows import REST, Cut, cut_windows
from dadta.errors import DadtaError
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording, Samples
from dadta.nirs.signals import Signals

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
        self.model = model
        if not any(site.distance_mm for site in montage.sites):  # it lies as it did in training
            montage = model.montage.model_copy(update={"channels": montage.channels})
        self._extractor = Extractor(model.recipe, model.montage, model.window_s, montage, rate_hz)
        self.length = self._extractor.length
        self._sites = [site.name for site in montage.sites]
        keep = self._extractor.history + round(_LATEST_S * rate_hz)
        self._signals = Signals(montage, rate_hz, keep=keep)

    def feed(self, block: Samples) -> None:
        self._signals.feed(block)

    def ready(self, start: int) -> bool:
        return self._signals.count >= start + self.length

    def decide(self, start: int) -> Decision:
        """The class of the window from sample `start`. No later sample has any part in it."""
        stretch = self._signals.stretch(start, start + self.length)
        if stretch is None:
            return Decision()
        dead = [
            name
            for name, live in zip(self._sites, stretch.live, strict=True)
            if not live and name not in self.model.sites_left_out
        ]
        features = self._extractor.extract(self._signals, start)
        if features is None:
            return Decision(dead_sites=dead)
        model = self.model
        (place,), probabilities = decide(model.classifier, features[None], model.recipe.confidence)
        chances = [] if probabilities is None else probabilities[0].tolist()
        label = NO_DECISION if place == ABSTAINED else model.classes[place]
        return Decision(label, dict(zip(model.classes, chances, strict=False)), dead)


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


def predict(
    model: Model, recording: Recording, *, allow_simulated_model: bool = False
) -> tuple[list[Decision], Cut]:
    """A decision for each window of the model's classes, and those windows."""
    cut = windows_for(model, recording)
    model.check_use(recording.name, recording.provenance, allow_simulated=allow_simulated_model)
    decoder = Decoder(model, recording.montage, recording.rate_hz, recording.name)
    decoder.feed(recording.samples)
    return [decoder.decide(window.start) for window in cut.windows], cut
