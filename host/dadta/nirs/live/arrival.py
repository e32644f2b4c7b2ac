"""What comes from an instrument: samples and markers, with their stamps and times of arrival."""

import math
from typing import NamedTuple

from dadta.nirs.recording import Samples


class Arrival(NamedTuple):
    """One sample, as it came from an instrument."""

    stamp_s: float
    values: Samples  # one sample
    counter: float = math.nan  # the instrument's, if it has one
    arrived_s: float = math.nan  # by default, when it is taken from its source


class Mark(NamedTuple):
    """An event that came with a stream."""

    stamp_s: float
    name: str
    arrived_s: float = math.nan  # by default, when it is taken from its source
