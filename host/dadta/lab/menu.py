"""Describes the protocols and courses that can be run, for the command line and the console."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from dadta.errors import DadtaError
from dadta.lab.courses.curriculum import BUILT_IN_CURRICULA, find_curriculum
from dadta.lab.courses.training import TRAININGS, Plan
from dadta.protocols import Protocol
from dadta.protocols.loading import PROTOCOLS, load_registered
from dadta.settings import Settings


@dataclass(frozen=True)
class Entry:
    """One thing that can be run."""

    about: str
    settings: type[Settings] | None = None
    needs: tuple[str, ...] = ()

    @property
    def defaults(self) -> dict[str, Any]:
        """Each setting's value if none is given, as JSON has it. None if it must be given."""
        fields = self.settings.model_fields if self.settings else {}
        return {name: to_jsonable_python(_default(f), fallback=str) for name, f in fields.items()}


def _default(field: FieldInfo) -> object:
    return None if field.is_required() else field.get_default(call_default_factory=True)


def describe_protocol(kind: type[Protocol]) -> str:
    """The first line of its docstring."""
    return (kind.__doc__ or "").strip().split("\n")[0]


def list_protocols() -> dict[str, Entry]:
    """Every registered protocol, those for the panel first. One that cannot be loaded says why."""
    entries = {}
    for name in PROTOCOLS.names():
        try:
            kind = load_registered(name)
            entries[name] = Entry(describe_protocol(kind), kind, kind.needs)
        except DadtaError as error:
            entries[name] = Entry(str(error))
    return dict(sorted(entries.items(), key=lambda item: bool(item[1].needs)))


def list_courses() -> dict[str, Entry]:
    """The built-in courses: those for the bedside, and then the curricula."""
    entries = {name: Entry(about, Plan, ("nirs", "screen")) for name, about in TRAININGS.items()}
    for name in BUILT_IN_CURRICULA:
        if course := find_curriculum(name):
            entries[name] = Entry(course.file.about)
    return entries


def _as_typed(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _options(field: FieldInfo) -> list[object]:
    if field.annotation is bool:
        return ["true", "false"]
    return list(get_args(field.annotation)) if get_origin(field.annotation) is Literal else []


def describe_settings(
    settings: Settings | type[Settings] | None, defaults: Mapping[str, object] | None = None
) -> list[dict[str, Any]]:
    """Each setting with its value as it would be typed, its meaning, and any options.

    Given a class, the values are its defaults, but for any in `defaults`.
    """
    if settings is None:
        return []
    given = dict(settings) if isinstance(settings, Settings) else defaults or {}
    kind = type(settings) if isinstance(settings, Settings) else settings
    return [
        {
            "name": name,
            "value": _as_typed(given[name] if name in given else _default(field)),
            "about": field.description or "",
            "options": _options(field),
        }
        for name, field in kind.model_fields.items()
        if field.repr
    ]
