"""Loads a protocol's class: by its registered name, or from a user's Python file."""

import hashlib
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType

from dadta.errors import DadtaError
from dadta.protocols.neighbours import PREFIX, Neighbours
from dadta.protocols.protocol import Protocol
from dadta.registry import Registry

PROTOCOLS = Registry("dadta.protocols", "protocol")

_NEIGHBOUR_MARK = "\n\n# ---- The file beside it, "
_BUILT_IN_MARK = "# Built into dadta.\n"
# How the SHA-256 of each built-in module begins, as version 1 records have them, with no mark
_UNMARKED_BUILT_INS = (
    "08b7b2baba66 1957afde165c 397a2e77271e 3b003403e398 4c9cca44e213 541d7bd991af 5bb2214a5c0b "
    "5d113a8d748c 5f6fdcb1548b 77d50ec67e23 af9ed8dce07a b2345595b024 b6578bdf134d de27fc7c934e"
)


def load_registered(name: str) -> type[Protocol]:
    """The protocol that dadta or another package registers under this name."""
    kind = PROTOCOLS.load(name, type)
    if not issubclass(kind, Protocol) or inspect.isabstract(kind):
        raise PROTOCOLS.failure(name, TypeError("it is not a Protocol with a `plan` method"))
    if vars(kind).get("name", name) != name:
        raise PROTOCOLS.failure(name, ValueError(f"its class calls itself {kind.name!r}"))
    return named(kind, name)


def named(kind: type[Protocol], name: str) -> type[Protocol]:
    """The class, given this name unless it has one of its own."""
    if "name" not in vars(kind):
        kind.name = name
    return kind


def source_of(kind: type[Protocol]) -> str:
    """The text of a protocol's module, for the record; or nothing, if it cannot be found."""
    try:
        text = inspect.getsource(sys.modules[kind.__module__])
    except (KeyError, OSError, TypeError):
        text = ""
    return _BUILT_IN_MARK + text if kind.__module__.startswith("dadta.") else text


def is_same_protocol(recorded: str, source: str) -> bool:
    """Whether two texts are of one protocol. A built-in one's may differ between releases."""
    digest = hashlib.sha256(recorded.encode()).hexdigest()[:12]
    was_built_in = recorded.startswith(_BUILT_IN_MARK) or digest in _UNMARKED_BUILT_INS.split()
    alone = source.partition(_NEIGHBOUR_MARK)[0]  # earlier records kept no other file
    return recorded in (source, alone) or (was_built_in and source.startswith(_BUILT_IN_MARK))


def load_file(path: Path, source: str) -> tuple[type[Protocol], str]:
    """Run a user's file. Returns its protocol, and its text with that of the files it imports."""
    neighbours = Neighbours(path, source)
    name = f"{neighbours.package}_main"
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__file__=str(path), __builtins__=neighbours.builtins)
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        at = f"{error.filename or path}, line {error.lineno}"
        raise DadtaError(f"{at}: {error.msg}. Correct it there.") from None
    except Exception as error:
        raise blame(error) or DadtaError(f"{path} cannot be run: {error}.") from None
    kinds = [
        kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, Protocol) and kind.__module__ == name
    ]
    kinds = [kind for kind in kinds if not inspect.isabstract(kind)]
    if len(kinds) != 1:
        raise DadtaError(
            f"{path} has {len(kinds)} subclasses of Protocol with a `plan` method. Give it one."
        )
    for file, text in sorted(neighbours.sources.items()):
        source += f"{_NEIGHBOUR_MARK}{file.relative_to(path.parent).as_posix()}\n{text}"
    return named(kinds[0], path.stem), source


def blame(error: Exception, kind: type[Protocol] | None = None) -> DadtaError | None:
    """A message with the user's own line, for an error that came out of a protocol they wrote."""
    own = kind.__module__ if kind and not kind.__module__.startswith("dadta.") else None
    theirs = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (name := str(frame.f_globals.get("__name__"))) == own or name.startswith(PREFIX)
    ]
    if not theirs:
        return None
    if isinstance(error, DadtaError):
        return DadtaError(f"{theirs[-1]}: {error}")
    if getattr(error, "code", None) == "model-field-missing-annotation":
        setting = str(error).partition("`")[2].partition("`")[0]
        return DadtaError(f"{theirs[-1]}: `{setting}` needs a type, as in `trials: int = 50`.")
    return DadtaError(f"{theirs[-1]}: {type(error).__name__}: {error}. Correct it there.")
