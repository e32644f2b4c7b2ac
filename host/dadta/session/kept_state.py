"""Finds the variables that a user's protocol changes as it plans."""

import itertools
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from dadta.protocols import Protocol
from dadta.protocols.neighbours import PREFIX

_DEPTH = 6
_MOST_ITEMS = 2000  # that are looked at in one list


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _digest(value: object, depth: int = _DEPTH) -> object:
    """Something that is equal for as long as the value is unchanged."""
    if isinstance(value, int | float | str | bytes | None):
        return repr(value)
    if isinstance(value, Iterator):
        return object()  # its place cannot be seen, so it may always have moved
    if isinstance(value, np.ndarray):
        return value.shape, value.flat[:_MOST_ITEMS].tobytes()
    if not depth or isinstance(value, type | ModuleType | FunctionType):
        return None
    if isinstance(value, MethodType | BuiltinMethodType):
        return _digest(value.__self__, depth - 1)
    if isinstance(value, Mapping | list | tuple | set | deque | bytearray):
        items = value.items() if isinstance(value, Mapping) else value
        return len(value), [_digest(x, depth - 1) for x in itertools.islice(items, _MOST_ITEMS)]
    if type(value).__module__ == "random":
        return None
    return getattr(value, "shape", None), _digest(getattr(value, "__dict__", None), depth - 1)


class KeptState:
    """Watches all that a protocol's code can reach: its fields, its class and its globals."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._module = protocol, type(protocol).__module__
        self._before = self._look()

    def _is_theirs(self, module: object) -> bool:
        return module == self._module or str(module).startswith(PREFIX)

    def _inside(self, value: object) -> Mapping[str, object]:
        """The variables of one of the user's own functions, classes or modules."""
        value = getattr(value, "__func__", getattr(value, "fget", value))
        if isinstance(value, FunctionType) and self._is_theirs(value.__module__):
            code, known = value.__code__, value.__globals__
            cells = zip(code.co_freevars, value.__closure__ or (), strict=True)
            return {
                **{name: known[name] for name in _names(code) if name in known},
                **{name: getattr(cell, "cell_contents", None) for name, cell in cells},
                f"a default of {value.__name__}": (value.__defaults__, value.__kwdefaults__),
                **vars(value),
            }
        if isinstance(value, type):
            kinds = [kind for kind in value.__mro__ if self._is_theirs(kind.__module__)]
            return {name: item for kind in kinds[::-1] for name, item in vars(kind).items()}
        if isinstance(value, ModuleType) and self._is_theirs(value.__name__):
            return vars(sys.modules[value.__name__])
        return {}

    def _look(self) -> dict[tuple[int, str], object]:
        protocol = self._protocol
        own = {**vars(protocol), **(protocol.__pydantic_private__ or {})}
        found = {(0, f"self.{name}"): _digest(value) for name, value in own.items()}
        waiting: list[object] = [type(protocol)]
        seen = {id(type(protocol))}
        while waiting:
            for name, value in self._inside(owner := waiting.pop()).items():
                if name.startswith("__"):
                    continue
                found[id(owner), name] = _digest(value)
                if id(value) not in seen and not isinstance(value, tuple):
                    seen.add(id(value))
                    waiting.append(value)
        return found

    def take_changes(self) -> list[str]:
        """The names of the variables that have changed since this was last asked."""
        before, self._before = self._before, self._look()
        changed = (key for key, value in self._before.items() if before.get(key, key) != value)
        return list(dict.fromkeys(name for _, name in changed))
