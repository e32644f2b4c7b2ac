"""Finds a protocol by its name, its TOML file, its Python file or its class, with its source."""

import contextlib
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dadta.errors import DadtaError, choices
from dadta.files import read_text, read_toml
from dadta.protocols import Protocol
from dadta.protocols.loading import PROTOCOLS, load_file, load_registered, named, source_of
from dadta.session.block import Block
from dadta.settings import Origin, check

Named = str | type[Protocol] | Protocol  # any way of saying which protocol


class Found(NamedTuple):
    """A protocol's class and its text, with any settings that came with it."""

    kind: type[Protocol]
    source: str
    values: Mapping[str, Any] = {}  # from a TOML file, or an instance
    file: Path | None = None  # that TOML file


def _from_python(protocol: type[Protocol] | Protocol) -> Found:
    kind, source = type(protocol) if isinstance(protocol, Protocol) else protocol, ""
    if inspect.isabstract(kind):
        raise DadtaError(f"{kind.__name__} has no `plan` method. Give it one.")
    with contextlib.suppress(OSError, TypeError):  # one typed at a prompt has no text to keep
        source = inspect.getsource(kind)
    if kind.__module__.startswith("dadta."):
        source = source_of(kind)
    values = dict(protocol) if isinstance(protocol, Protocol) else {}
    return Found(named(kind, kind.__name__), source, values)


def find_kind(name: Named, folder: Path = Path()) -> Found:
    """Find a protocol's class. A file's name is taken from `folder`."""
    if not isinstance(name, str):
        return _from_python(name)
    values: dict[str, Any] = {}
    file, at = None, ""
    if name.lower().endswith(".toml"):
        file = folder / name
        values, folder, at = read_toml(file), file.parent, f"{Origin(file).place(['protocol'])}: "
        name = str(values.pop("protocol", ""))
        if not name:
            raise DadtaError(f'{file} names no protocol. Add a line like protocol = "shaping".')
    if name.lower().endswith(".py"):
        return Found(*load_file(folder / name, read_text(folder / name)), values, file)
    if name not in PROTOCOLS.names():
        remedy = f"{choices(name, PROTOCOLS.names())} Or name a .toml or .py file."
        raise DadtaError(f"{at}There is no protocol {name!r}. {remedy}")
    kind = load_registered(name)
    return Found(kind, source_of(kind), values, file)


def find_protocol(
    name: Named, settings: Mapping[str, object] | None = None, origin: Origin | None = None
) -> Block:
    """A protocol with its settings checked, ready to run.

    `settings` win over those of a TOML file. `origin` says where both were written, if that was
    not on the command line.
    """
    folder = origin.path.parent if origin and origin.path else Path()
    kind, source, values, file = find_kind(name, folder)
    if origin is None or (file and not settings):
        origin = Origin(file, typed=frozenset(settings or ()))
    return Block(check(kind, {**values, **(settings or {})}, origin), source, origin=origin)
