"""The name of the event that a marker stands for, whichever stream or file it came in."""

from numbers import Integral, Real

import numpy as np

from dadta.files import decode_text


def marker_name(value: object) -> str:
    """Whole numbers in full, other numbers by their shortest exact digits, and text as it was sent.

    Example:
        >>> [marker_name(value) for value in (0, 20240001, 2.0, 0.25, "007")]
        ['0', '20240001', '2', '0.25', '007']
    """
    if isinstance(value, bytes):
        return decode_text(value)
    if isinstance(value, Integral | np.bool_):
        return str(int(value))
    if isinstance(value, Real) and float(value).is_integer():
        return str(int(float(value)))
    return str(value)  # a NumPy float32 gives its own digits: 0.1, not 0.10000000149
