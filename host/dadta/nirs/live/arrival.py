"""What comes from an instrument: samples and markers, with their stamps and times of arrival."""

import math
from typing import NamedTuple

from dadta.nirs.recording import Samples


class Loss(NamedTuple):
    """Samples that were lost before one that came, though its sender did not show it."""

    length_s: float  # 0 if an earlier loss turns out to have been a delay, at least in part
    before: int  # how many earlier samples are in doubt, as to when they were taken
    after: int  # the same, from this one on


class Arrival(NamedTuple):
    """One sample, as it came from an instrument."""

    stamp_s: float
    values: Samples  # one sample
    counter: float = math.nan  # the instrument's, if it has one
    arrived_s: float = math.nan  # by default, when it is taken from its source
    loss: Loss | None = None  # found by dadta, as is the next
    is_backlog: bool = False  # it was held up on its way, so its lag says nothing of its stamp


class Mark(NamedTuple):
    """An event that came with a stream."""

    stamp_s: float
    name: str
    arrived_s: float = math.nan  # by default, when it is taken from its source
