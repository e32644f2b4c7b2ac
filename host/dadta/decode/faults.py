"""Why a site is left out, or a window gets no decision, in words for a clinician."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from enum import IntEnum

_SITES_SHOWN = 8


class Fault(IntEnum):
    """Why a site is left out of a window."""

    NONE = 0
    NO_SIGNAL = 1
    SATURATED = 2
    DARK = 3
    NO_PULSE = 4
    NOISY = 5
    FLAT = 6
    MOVED = 7

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


# Each reason follows "No decision: "
SAMPLES_MISSING = "the window's samples did not all arrive"
SAMPLES_LOST = "the stream lost samples in or beside the window"
OFF_RATE = "the stream was off its rate, so the window has the wrong length"
UNSURE = "the decoder was not sure enough"
MISSING = "most sites have no signal"
PULSE_LOST = "the pulse has gone, so the headband may be off"
UNLIKE = "the signal is unlike any in training"
TOO_FEW = {
    Fault.NO_SIGNAL: MISSING,
    Fault.SATURATED: "most sites are saturated with light",
    Fault.DARK: "most sites are dark, so the headband may be off",
    Fault.NO_PULSE: PULSE_LOST,
    Fault.NOISY: "most sites are far noisier than in training, so the headband may be off",
    Fault.FLAT: "most sites are far flatter than in training, so the headband may be off",
    Fault.MOVED: "the head or the headband moved",
}


def count_faults(faults: Iterable[tuple[str, str]]) -> dict[str, dict[str, int]]:
    """From pairs of a site and its fault: how often each site had each, the worst site first."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for site, fault in faults:
        counts[site][fault] += 1
    worst = sorted(counts, key=lambda site: (-counts[site].total(), site))
    return {site: dict(counts[site].most_common()) for site in worst}


def describe_site_faults(counts: Mapping[str, Mapping[str, int]]) -> str:
    """A sentence on what `count_faults` found; empty if that was nothing."""
    sites = [
        f"{site} ({', '.join(f'{fault} in {count}' for fault, count in faults.items())})"
        for site, faults in counts.items()
    ]
    more = f", and {len(sites) - _SITES_SHOWN} more" if len(sites) > _SITES_SHOWN else ""
    shown = ", ".join(sites[:_SITES_SHOWN])
    return f"Left out of some windows, for want of a signal: {shown}{more}." if sites else ""
