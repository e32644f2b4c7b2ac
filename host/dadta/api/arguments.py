"""Takes an argument in any natural form, and names what is wrong with any other."""

import glob
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

from dadta.decode.model import Model, load_model
from dadta.errors import CallError, DadtaError
from dadta.nirs.formats.bids import as_runs
from dadta.nirs.markers import marker_name
from dadta.nirs.montage_file import Hints, make_hints
from dadta.nirs.readers import read_recording
from dadta.nirs.recording import Recording

_Value = TypeVar("_Value")

PathLike = str | os.PathLike[str]
Recordings = Recording | PathLike | Iterable[Recording | PathLike]
Paths = PathLike | Iterable[PathLike]


def wrong(name: str, value: object, wanted: str) -> CallError:
    """The error for an argument of the wrong kind."""
    plain = isinstance(value, str | Real | None)
    shown = repr(value)[:60] if plain else f"a {type(value).__name__}"
    return CallError(f"{name} is {shown}. Give {wanted}.")


def as_path(name: str, value: object) -> Path:
    """A path, from text or anything that stands for one."""
    if not isinstance(value, str | os.PathLike):
        raise wrong(name, value, "a path")
    return Path(os.path.expanduser(value))


def as_optional_path(name: str, value: object) -> Path | None:
    """A path, or None."""
    return None if value is None else as_path(name, value)


def as_text(name: str, value: object) -> str | None:
    """Text or None. A whole number, such as a subject's, is taken as its digits."""
    if isinstance(value, bool) or not isinstance(value, str | Integral | None):
        raise wrong(name, value, "text")
    return None if value is None else str(value)


def as_names(name: str, value: object) -> list[str]:
    """Names, from one or a list."""
    names = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not all(isinstance(each, str) for each in names):
        raise wrong(name, value, "a name, or a list of them")
    return list(map(str, names))


def as_count(name: str, value: object, least: int = 0) -> int:
    """A whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise wrong(name, value, f"a whole number, {least} or more")
    return int(value)


def as_optional_count(name: str, value: object, least: int = 0) -> int | None:
    """A whole number, or None."""
    return None if value is None else as_count(name, value, least)


def as_number(name: str, value: Any) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise wrong(name, value, "a number")
    return int(value) if isinstance(value, Integral) else float(value)


def as_optional_number(name: str, value: object) -> float | None:
    """A finite number, or None."""
    return None if value is None else as_number(name, value)


def as_optional(name: str, value: object, kind: type[_Value], wanted: str) -> _Value | None:
    """An instance of a class, or None."""
    if value is not None and not isinstance(value, kind):
        raise wrong(name, value, wanted)
    return value


def as_settings(value: object) -> dict[str, object]:
    """A protocol's settings, from a dictionary or None."""
    if not isinstance(value, Mapping | None):
        raise wrong("settings", value, "a dictionary, as in {'trials': 20}")
    return {
        str(name): os.fspath(item) if isinstance(item, os.PathLike) else item
        for name, item in (value or {}).items()
    }


def as_hints(
    montage: object,
    rate: object,
    events: object,
    stream: object = None,
    marker_stream: object = None,
) -> Hints:
    """What is said about a source: its montage file, rate, table of events and streams."""
    rate_hz = None if rate is None else as_number("rate", rate)
    return make_hints(
        as_optional_path("montage", montage),
        rate_hz,
        as_optional_path("events", events),
        as_optional("stream", stream, str, "a name"),
        as_optional("marker_stream", marker_stream, str, "a name"),
    )


def _matches(item: object) -> list[object]:
    """The files that a pattern such as "records/*.dadta" stands for; or else the item itself."""
    if not isinstance(item, str | os.PathLike) or os.path.lexists(path := os.path.expanduser(item)):
        return [item]
    return [*sorted(glob.glob(path))] or [item]


def _as_list(name: str, value: object, wanted: str) -> list[object]:
    if isinstance(value, str | os.PathLike | Recording):
        return _matches(value)
    is_table = isinstance(value, Mapping) or getattr(value, "ndim", 1) != 1
    if is_table or not isinstance(value, Iterable):
        raise wrong(name, value, wanted)
    if not (items := list(value)):
        raise DadtaError(f"{name} is empty. Give {wanted}.")
    return [match for item in items for match in _matches(item)]


def as_paths(name: str, value: object) -> list[Path]:
    """Paths, from one or many."""
    return [as_path(name, item) for item in _as_list(name, value, "a path, or a list of them")]


def as_recording(name: str, value: object) -> Recording:
    """A recording, from itself, a path, or a list of one."""
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, Recording):
        return value
    if isinstance(value, str | os.PathLike):
        return read_recording(as_path(name, value))
    raise wrong(name, value, "a path, or a Recording, as from Recording.from_array or from_mne")


def as_recordings(value: object) -> list[Recording]:
    """Recordings, from one or many, each a recording or a path."""
    wanted = "paths or Recordings, as from Recording.from_array or from_mne"
    items: list[object] = []
    for item in _as_list("recordings", value, wanted):
        is_path = isinstance(item, str | os.PathLike)
        items += as_runs([as_path("recordings", item)]) if is_path else [item]
    return [as_recording("recordings", item) for item in items]


def as_classes(value: object) -> list[str]:
    """The names of classes, from a list or from "a,b". A number is taken as its digits."""
    if isinstance(value, str):
        return [name.strip() for name in value.split(",")]
    if not isinstance(value, Iterable) or isinstance(value, set | frozenset):
        raise wrong("classes", value, "a list of the events' names, such as ['task', 'rest']")
    return [marker_name(name) if isinstance(name, float) else str(name) for name in value]


def as_sites(value: object) -> list[str]:
    """The names in `leave_out`, from a list, from "a,b" or from None."""
    if not isinstance(value, Iterable | None):
        raise wrong("leave_out", value, "a list of sites, such as ['S1-D1']")
    names = value.split(",") if isinstance(value, str) and value else value
    return [] if names is None else [str(name).strip() for name in names]


def as_model(value: object) -> Model:
    """A model, from itself, its file, or the pair that `train` returns."""
    if isinstance(value, tuple) and value:
        value = value[0]
    if isinstance(value, Model):
        return value
    if isinstance(value, str | os.PathLike):
        return load_model(as_path("model", value))
    raise wrong("model", value, "one from dadta.train, or the path of its file")
