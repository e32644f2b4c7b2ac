"""Finds a protocol by its name, its TOML file or its Python file, and keeps its source."""

import inspect
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, NamedTuple, get_args, get_origin

from dadta.errors import DadtaError, choices
from dadta.files import read_text, read_toml
from dadta.protocols import Protocol
from dadta.protocols.bedside.control import OnlineControl, SelfRegulation
from dadta.protocols.bedside.cued import Cued
from dadta.protocols.bedside.questionnaire import ChooseTasks, Questionnaire
from dadta.protocols.bedside.questions import Questions
from dadta.protocols.bedside.replay import Replay
from dadta.protocols.bedside.survey import Bedside, TaskSurvey
from dadta.protocols.bedside.yes_no import YesNo
from dadta.protocols.panel.colour_form import ColourForm
from dadta.protocols.panel.detection import Detection, GoNoGo
from dadta.protocols.panel.discrimination import Discrimination
from dadta.protocols.panel.five_choice import FiveChoice
from dadta.protocols.panel.matching import MatchToSample, NonMatchToSample
from dadta.protocols.panel.schedule import Schedule
from dadta.protocols.panel.shaping import Magazine, Shaping
from dadta.session.block import Block
from dadta.settings import Origin, Settings, check

BUILT_IN: dict[str, type[Protocol]] = {
    kind.name: kind
    for kind in (
        Magazine,
        Shaping,
        Discrimination,
        Detection,
        GoNoGo,
        ColourForm,
        Schedule,
        MatchToSample,
        NonMatchToSample,
        FiveChoice,
        Questions,
        TaskSurvey,
        OnlineControl,
        SelfRegulation,
        Bedside,
        YesNo,
        Questionnaire,
        ChooseTasks,
        Cued,
        Replay,
    )
}

_FILE_MODULE = "dadta_protocol_file"


class Found(NamedTuple):
    kind: type[Protocol]
    source: str
    values: dict[str, Any]  # from a TOML file
    file: Path | None  # that file


def find_kind(name: str, folder: Path = Path()) -> Found:
    """A file's name is taken from `folder`."""
    values: dict[str, Any] = {}
    file, at = None, ""
    if name.lower().endswith(".toml"):
        file = folder / name
        values, folder, at = read_toml(file), file.parent, f"{Origin(file).place(['protocol'])}: "
        name = str(values.pop("protocol", ""))
        if not name:
            raise DadtaError(f'{file} names no protocol. Add a line like protocol = "shaping".')
    if name.lower().endswith(".py"):
        source = read_text(folder / name)
        return Found(_run_file(folder / name, source), source, values, file)
    if name not in BUILT_IN:
        remedy = f"{choices(name, BUILT_IN)} Or name a .toml or .py file."
        raise DadtaError(f"{at}There is no protocol {name!r}. {remedy}")
    kind = BUILT_IN[name]
    return Found(kind, inspect.getsource(sys.modules[kind.__module__]), values, file)


def find_protocol(
    name: str, settings: Mapping[str, object] | None = None, origin: Origin | None = None
) -> Block:
    """`settings` win over those of a TOML file. `origin` says where both were written, if not
    on the command line."""
    folder = origin.path.parent if origin and origin.path else Path()
    kind, source, values, file = find_kind(name, folder)
    if origin is None or (file and not settings):
        origin = Origin(file, typed=frozenset(settings or ()))
    return Block(check(kind, values | dict(settings or {}), origin), source, origin=origin)


def describe_protocol(kind: type[Protocol]) -> str:
    return (kind.__doc__ or "").strip().split("\n")[0]


def _as_typed(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def describe_settings(settings: Settings) -> list[dict[str, Any]]:
    """Each with its value as it would be typed, its meaning, and any options."""
    return [
        {
            "name": name,
            "value": _as_typed(getattr(settings, name)),
            "about": field.description or "",
            "options": ["true", "false"]
            if field.annotation is bool
            else list(get_args(field.annotation))
            if get_origin(field.annotation) is Literal
            else [],
        }
        for name, field in type(settings).model_fields.items()
        if field.repr
    ]


def blame(error: Exception) -> DadtaError | None:
    """A user's message for an error that came out of their own protocol file."""
    theirs = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == _FILE_MODULE
    ]
    if not theirs:
        return None
    if isinstance(error, DadtaError):
        return DadtaError(f"{theirs[-1]}: {error}")
    return DadtaError(f"{theirs[-1]}: {type(error).__name__}: {error}. Correct it there.")


def _run_file(path: Path, source: str) -> type[Protocol]:
    module = sys.modules[_FILE_MODULE] = ModuleType(_FILE_MODULE)
    module.__file__ = str(path)
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        raise DadtaError(f"{path}, line {error.lineno}: {error.msg}. Correct it there.") from None
    except Exception as error:
        raise blame(error) or DadtaError(f"{path} cannot be run: {error}.") from None
    kinds = [
        kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, Protocol) and kind.__module__ == _FILE_MODULE
    ]
    kinds = [kind for kind in kinds if not inspect.isabstract(kind)]
    if len(kinds) != 1:
        raise DadtaError(
            f"{path} has {len(kinds)} subclasses of Protocol with a `plan` method. Give it one."
        )
    if "name" not in vars(kinds[0]):
        kinds[0].name = path.stem
    return kinds[0]
