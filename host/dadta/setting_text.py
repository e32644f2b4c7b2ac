"""A setting as people read and type it: its label, its unit, and its value as text."""

import contextlib
import json
from collections.abc import Collection, Iterator
from enum import Enum
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

_UNITS = {  # by the end of a setting's name, the longer first
    "cm_per_s": "cm/s",
    "degrees_per_s": "°/s",
    "per_s": "/s",
    "s": "s",
    "ms": "ms",
    "us": "µs",
    "minutes": "min",
    "days": "days",
    "ul": "µl",
    "ml": "ml",
    "hz": "Hz",
    "mm": "mm",
    "cm": "cm",
    "degrees": "°",
    "g": "g",
}
_MOST_EXACT = 2**53  # up to which a float holds every whole number


def _suffix(name: str) -> str:
    return next((end for end in _UNITS if name.endswith(f"_{end}")), "")


def unit_of(name: str) -> str:
    """The unit that a setting's name ends in, or "" if there is none."""
    return _UNITS.get("minutes" if name == "minutes" else _suffix(name), "")


def readable(name: str) -> str:
    """A name from code as words, with a capital."""
    words = name.replace("_", " ").replace("-", " ").strip()
    return words[:1].upper() + words[1:]


def label_of(name: str, field: FieldInfo) -> str:
    """A setting's title; or else its name as words, without its unit."""
    return field.title or readable(name.removesuffix(f"_{_suffix(name)}"))


def types_of(annotation: Any) -> list[Any]:
    """The types that an annotation allows, with unions opened and constraints left off."""
    if get_origin(annotation) is Annotated:
        return types_of(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for part in get_args(annotation) for kind in types_of(part)]
    return [annotation]


def is_subclass(kind: Any, parents: Any) -> bool:
    """Like `issubclass`, for any annotation. `list[int]` counts as `list`."""
    kind = get_origin(kind) or kind
    return isinstance(kind, type) and issubclass(kind, parents)


def fixed_values(annotation: Any) -> list[object]:
    """The values that an annotation's Literals and Enums allow."""
    values: list[object] = []
    for kind in types_of(annotation):
        if get_origin(kind) is Literal:
            values += get_args(kind)
        elif is_subclass(kind, Enum):
            values += list(kind)
    return values


def item_type(annotation: Any) -> Any:
    """What a tuple, list or set holds. None if the annotation is not one, or does not say."""
    for kind in types_of(annotation):
        if is_subclass(kind, tuple | list | set | frozenset) and get_args(kind):
            return get_args(kind)[0]
    return None


def as_text(value: object) -> str:
    """A value as it would be typed, with nothing lost. A list is `a,b`, or JSON if it must be."""
    value = to_jsonable_python(value, fallback=str)
    if isinstance(value, list):
        parts = [as_text(item) for item in value]
        is_flat = not any(isinstance(item, list | dict) for item in value)
        if is_flat and all(p and p == p.strip() and not set(p) & set(",[{") for p in parts):
            return ",".join(parts)
    if isinstance(value, list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float) and value.is_integer() and abs(value) < _MOST_EXACT:
        return str(int(value))
    return "" if value is None else str(value)


def _fixed_value(text: str, annotation: Any) -> object:
    return next((value for value in fixed_values(annotation) if as_text(value) == text), text)


def readings(text: str, field: FieldInfo) -> Iterator[object]:
    """What some typed text may mean for a setting, the likeliest first. It undoes `as_text`."""
    kinds = types_of(field.annotation)
    if not text.strip() and type(None) in kinds and field.default not in ("", (), []):
        yield None
    has_parts = any(
        is_subclass(kind, Collection | BaseModel) and not is_subclass(kind, str | bytes)
        for kind in kinds
    )
    if has_parts and text.lstrip().startswith(("[", "{")):
        with contextlib.suppress(ValueError, RecursionError):
            yield json.loads(text)
    yield text
    yield _fixed_value(text, field.annotation)
    if has_parts:
        parts = text.split(",") if text.strip() else []
        yield [_fixed_value(part.strip(), item_type(field.annotation)) for part in parts]


def describe_value(name: str, field: FieldInfo, value: object) -> str:
    """A setting and its value in words, such as "Time to respond is 5 s"."""
    if isinstance(value, bool):
        words = "on" if value else "off"
    elif isinstance(value, tuple | list):
        words = ", ".join(map(as_text, value))
    else:
        words = as_text(value)
    words = f"{words} {unit_of(name)}".strip() if words else "not set"
    return f"{label_of(name, field)} is {words}"
