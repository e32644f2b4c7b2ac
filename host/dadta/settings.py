"""Checked settings, with mistakes told in the user's terms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from dadta.errors import DadtaError, choices
from dadta.files import read_text
from dadta.plain import plain

_MISTAKES_SHOWN = 8


class Settings(BaseModel):
    """A frozen group of values in which an unknown name is an error."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    # For the console's form: the few settings that come first, and those given only during a run
    main_settings: ClassVar[tuple[str, ...]] = ()
    run_time_settings: ClassVar[tuple[str, ...]] = ()


@dataclass(frozen=True)
class Origin:
    """Where settings were written: under some keys of a TOML file, or after --set."""

    path: Path | None = None
    within: tuple[str | int, ...] = ()
    typed: frozenset[str] = frozenset()  # the names that came from --set

    def place(self, keys: Sequence[str | int] = ()) -> str:
        if keys and keys[0] in self.typed:
            return "--set"
        if self.path is None:
            return "By default (see --set)" if keys else "--set"
        line = _line_of(self.path, (*self.within, *keys))
        return str(self.path) if line is None else f"{self.path}, line {line + 1}"


def _line_of(path: Path, keys: Sequence[str | int]) -> int | None:
    """The line of the innermost key that is written. tomllib keeps no positions."""
    lines = read_text(path, fallback="ascii").split("\n")
    found, end, name = None, len(lines), ""
    for key in keys:
        if isinstance(key, int):
            heads = [n for n, line in enumerate(lines) if re.match(rf"\s*\[\[\s*{name}\s*]]", line)]
            if key < len(heads):
                found, end = heads[key], [*heads, len(lines)][key + 1]
            continue
        name = re.escape(key)
        written = re.compile(rf"""([^#]*[\s\[{{,.])?["']?{name}["']?\s*[=.\]]""")
        line = next((n for n in range(found or 0, end) if written.match(lines[n])), None)
        if line is None:
            break
        found = line
    return found


def parse_pairs(pairs: Sequence[str], option: str) -> dict[str, str]:
    """Read the KEY=VALUE pairs that were typed after an option."""
    for pair in pairs:
        if "=" not in pair:
            raise DadtaError(f"{option} has {pair!r}. Write KEY=VALUE.")
    return {key.strip(): value.strip() for key, _, value in (p.partition("=") for p in pairs)}


_Model = TypeVar("_Model", bound=BaseModel)


def check(model: type[_Model], values: object, source: object, context: object = None) -> _Model:
    """Build `model` from `values`. `source` says where they came from."""
    try:
        return model.model_validate(plain(values), context=context)
    except ValidationError as error:
        if isinstance(source, Path) and source.suffix.lower() == ".toml":
            source = Origin(source)
        lines = []
        inside = {mistake["loc"][:-1] for mistake in error.errors()}
        # A list whose items are wrong is then also too short, which is no news.
        mistakes = [m for m in error.errors() if m["type"] != "too_short" or m["loc"] not in inside]
        for mistake in mistakes[:_MISTAKES_SHOWN]:
            keys = mistake["loc"][: -1 if mistake["type"] == "missing" else None]
            place = source.place(keys) if isinstance(source, Origin) else source
            lines.append(f"{place}: {_describe(model, mistake)}")
        raise DadtaError("\n".join(lines)) from None


def _describe(model: type[BaseModel], mistake: Mapping[str, Any]) -> str:
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in mistake["loc"])
    if mistake["type"] == "extra_forbidden":
        known = _names_beside(model, mistake["loc"][:-1])
        return f"there is no setting {place}. {choices(str(mistake['loc'][-1]), known)}"
    if mistake["type"] == "missing":
        return f"{place} is missing. Add it."
    reason = mistake["msg"].removeprefix("Value error, ").removesuffix(".")
    if not place or isinstance(mistake["input"], dict):
        return f"{place}: {reason}." if place else f"{reason}."
    return f"{place} is {str(mistake['input'])[:60]!r}. {reason[0].upper()}{reason[1:]}."


def _names_beside(model: type[BaseModel], path: tuple[object, ...]) -> list[str]:
    for part in path:
        field = model.model_fields.get(str(part))
        if field is not None:
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    model = kind
    return list(model.model_fields)
