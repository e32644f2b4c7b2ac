"""Describes the protocols and courses that can be run, for the command line and the console."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from types import NoneType
from typing import Any, get_args

from pydantic import PydanticUserError, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from dadta.errors import DadtaError
from dadta.lab.catalogue import find_kind
from dadta.lab.courses.curriculum import BUILT_IN_CURRICULA, find_curriculum
from dadta.lab.courses.training import TRAININGS, Plan, TrainingCourse
from dadta.protocols import TASKS, Protocol, TaskName
from dadta.protocols.loading import PROTOCOLS, load_registered
from dadta.setting_text import (
    as_text,
    fixed_values,
    is_subclass,
    item_type,
    label_of,
    readable,
    types_of,
    unit_of,
)
from dadta.settings import Settings

_MAIN_BY_DEFAULT = 4
_TASK_CHECK = get_args(TaskName)[1]  # the validator that marks a setting as a task's name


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


def _is_task(annotation: Any) -> bool:
    parts = get_args(annotation)
    return _TASK_CHECK in parts or (item_type(annotation) is None and any(map(_is_task, parts)))


def _options(annotation: Any) -> dict[str, str]:
    """The values that an annotation allows, each with its words. Empty if they are not few."""
    if _is_task(annotation):
        return {name: words[0] for name, words in TASKS.items()}
    kinds = [kind for kind in types_of(annotation) if kind is not NoneType]
    if kinds == [bool]:
        return {"true": "On", "false": "Off"}
    if not all(map(fixed_values, kinds)):
        return {}
    return {text: readable(text) or "None" for text in map(as_text, fixed_values(annotation))}


def _kind_and_options(field: FieldInfo) -> tuple[str, dict[str, str]]:
    kinds = types_of(field.annotation)
    if options := _options(item_type(field.annotation)):
        return "several", options
    if options := _options(field.rebuild_annotation()):
        unset = {"": "Not set"} if NoneType in kinds else {}
        return "switch" if kinds == [bool] else "choice", unset | options
    return "number" if all(kind in (int, float, NoneType) for kind in kinds) else "text", {}


def _checked(field: FieldInfo, value: object) -> object:
    """A raw value as the setting would hold it, so that it matches an option. A bad one stays."""
    try:
        return TypeAdapter(field.rebuild_annotation()).validate_python(value)
    except (ValidationError, PydanticUserError):
        return value


def _main_settings(kind: type[Settings]) -> list[str]:
    """Those that it names; or else the first few of the nearest class that has fields."""
    shown = {name for name, field in kind.model_fields.items() if field.repr}
    if kind.main_settings:
        return [name for name in kind.main_settings if name in shown]
    shown -= set(kind.run_time_settings)
    own = ([n for n in inspect.get_annotations(c) if n in shown] for c in kind.__mro__)
    return next(filter(None, own), [])[:_MAIN_BY_DEFAULT]


def _describe_field(name: str, field: FieldInfo, value: object) -> dict[str, Any]:
    kind, options = _kind_and_options(field)
    extra = field.json_schema_extra
    words = extra.get("option_labels") if isinstance(extra, dict) else None
    is_path = any(is_subclass(each, PurePath) for each in types_of(field.annotation))
    return {
        "name": name,
        "value": as_text(value),
        "about": field.description or "",
        "options": list(options),
        "option_labels": options | words if isinstance(words, dict) else options,
        "label": label_of(name, field),
        "unit": unit_of(name),
        "kind": kind,
        "file": is_path or (kind == "text" and name.split("_")[-1] in ("file", "path")),
    }


def describe_settings(
    settings: Settings | type[Settings] | None, defaults: Mapping[str, object] | None = None
) -> list[dict[str, Any]]:
    """A row of a form for each setting, the main ones first.

    Given a class, the values are its defaults, but for any in `defaults`. Each `value` is text
    that gives the same setting when it is sent back. A `kind` is "number", "text", "switch",
    "choice" (one of `options`) or "several" (some of `options`, in order, between commas).
    """
    if settings is None:
        return []
    kind = type(settings) if isinstance(settings, Settings) else settings
    fields = {name: field for name, field in kind.model_fields.items() if field.repr}
    if isinstance(settings, Settings):
        given = dict(settings)
    else:
        given = {n: _checked(fields[n], v) for n, v in (defaults or {}).items() if n in fields}
    main = _main_settings(kind)
    return [
        _describe_field(name, fields[name], given.get(name, _default(fields[name])))
        | {"main": name in main, "run_time": name in kind.run_time_settings}
        for name in dict.fromkeys([*main, *fields])
    ]


def _merge(protocols: Iterable[Protocol]) -> list[dict[str, Any]]:
    """One row for each setting of several stages. One that they do not agree on `varies`."""
    rows: dict[str, dict[str, Any]] = {}
    for protocol in protocols:
        for row in describe_settings(protocol):
            first = rows.setdefault(row["name"], row | {"main": False, "varies": False})
            if (first["value"], first["kind"]) != (row["value"], row["kind"]):
                first.update(value="", varies=True)
    return list(rows.values())


def _training_takes(name: str, row: Mapping[str, Any]) -> bool:
    """Whether a bedside course leaves this setting of its protocols to the operator."""
    try:
        TrainingCourse(name, {row["name"]: row["value"]})
    except DadtaError:
        return False
    return True


def describe_course_settings(
    name: str, given: Mapping[str, object] | None = None, folder: Path = Path()
) -> list[dict[str, Any]]:
    """As `describe_settings`, for all that a course takes: its own settings, and its stages'.

    Each row also has `varies`. If that is true, the stages have different values and `value` is
    empty: send that setting back only if it is filled in. `name` may also be a protocol's, or a
    file's in `folder`, since a TOML file can hold either a course or a protocol.
    """
    given = given or {}
    if name in TRAININGS:
        training = TrainingCourse(name, given)
        own = [row | {"varies": False} for row in describe_settings(training.plan)]
        theirs = _merge(block.protocol for block in training.blocks_to_check())
        others = [row for row in theirs if row["name"] not in Plan.model_fields]
        return own + [row for row in others if _training_takes(name, row)]
    if course := find_curriculum(name, given, folder):
        return _merge(block.protocol for block in course.blocks_to_check())
    found = find_kind(name, folder)
    rows = describe_settings(found.kind, {**found.values, **given})
    return [row | {"varies": False} for row in rows]


def without_blinding(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A form's rows. If they hold a blinded study's key, that and `sham` are left out."""
    is_blinded = any(row["name"] == "blind" and row["value"] for row in rows)
    return [row for row in rows if not (is_blinded and row["name"] in ("blind", "sham"))]
