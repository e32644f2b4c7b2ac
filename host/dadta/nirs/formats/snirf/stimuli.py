"""Reads the onsets in a SNIRF stimulus table, whichever way round it was stored."""

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]

_COLUMNS = 3  # onset, duration and value; more may follow


def _likeness(table: Table) -> int:
    """How many signs it has of a row for each event."""
    rising = bool((np.diff(table[:, 0]) > 0).all())
    return rising + sum(bool((column == column[0]).all()) for column in table.T[1:_COLUMNS])


def _is_transposed(table: Table, labels: int) -> bool | None:
    """Whether it has a column for each event. None if that cannot be told."""
    rows, columns = table.shape
    if labels >= _COLUMNS and rows != columns and labels in table.shape:
        return bool(labels == rows)
    if columns == _COLUMNS and rows > _COLUMNS:
        return _likeness(table.T) > max(1, _likeness(table))
    if rows == 1:  # one event, or a list of onsets
        rising = columns > 2 and (np.diff(table[0]) > 0).all() and table[0, 2] != 1
        return bool(rising) if columns != _COLUMNS or not rising else None
    if columns == 1:  # a list of onsets, or one event
        return rows == _COLUMNS and not (np.diff(table[:, 0]) > 0).all()
    as_stored, turned = _likeness(table), _likeness(table.T)
    if as_stored == turned and rows == _COLUMNS != columns:
        return None
    return turned > as_stored


def onsets_of(name: str, stored: Table, labels: int, notes: list[str]) -> list[float]:
    """`labels` is the number of its columns' names, if it has any."""
    table = np.atleast_2d(np.squeeze(stored) if stored.ndim > 2 else stored).astype(float)
    transposed = _is_transposed(table, labels)
    if transposed:
        notes.append(f"The table of {name!r} has a column for each event, and is read that way.")
    elif transposed is None:
        notes.append(
            f"The table of {name!r} could be read either way round. It is taken to have a row for "
            "each event. If that is wrong, give --events."
        )
    table = table.T if transposed else table
    onsets, values = table[:, 0], table[:, 2:_COLUMNS]
    if (rejected := int(np.isin(values, (-1, -2)).sum())) and np.isin(values, (1, -1, -2)).all():
        notes.append(
            f"{rejected} events {name!r} have a value below 0, as Homer marks a rejected trial. "
            "They are kept. To do without them, give --events."
        )
    if unknown := int((~np.isfinite(onsets)).sum()):
        notes.append(f"{unknown} events {name!r} have no onset, and are left out.")
    return [float(onset) for onset in onsets if np.isfinite(onset)]
