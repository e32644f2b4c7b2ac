"""Lets a protocol's file import the Python files beside it.

They become modules of a private package, so they hide nothing from dadta or from another protocol,
and are read afresh each time that the protocol is.
"""

import ast
import builtins
import contextlib
import importlib.abc
import importlib.util
import itertools
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from dadta.files import read_text

PREFIX = "dadta_protocol_file"  # of the name of every module that came from a user's file
_numbers = itertools.count()


class Neighbours(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """The files that a protocol's file imports from its folder, directly or through each other."""

    def __init__(self, path: Path, source: str) -> None:
        self.package = f"{PREFIX}_{next(_numbers)}"
        self.sources: dict[Path, str] = {}
        self.builtins = vars(builtins) | {"__import__": self._import}  # for each of the modules
        self._folder, self._own_name = path.parent, path.stem
        self._places: dict[str, Path] = {}  # by module's name: its file, or a bare folder
        self._gather(source, "")
        if self._places:
            self._places[""] = self._folder
            sys.meta_path.insert(0, self)

    def _gather(self, source: str, package: str) -> None:
        for name in _imported(source, package):
            for module in itertools.accumulate(name.split("."), "{}.{}".format):
                if module not in self._places and not self._add(module):
                    break

    def _add(self, module: str) -> bool:
        if module in (*sys.stdlib_module_names, "dadta", self._own_name):
            return False
        place = self._folder.joinpath(*module.split("."))
        for file in (place / "__init__.py", place.with_name(f"{place.name}.py")):
            if file.is_file():
                self._places[module] = file
                self.sources[file] = read_text(file) if file.stat().st_size else ""
                package = module if file.parent == place else module.rpartition(".")[0]
                self._gather(self.sources[file], package)
                return True
        if any(place.glob("*.py")) and ("." in module or not _is_installed(module)):
            self._places[module] = place
        return module in self._places

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        first = name.partition(".")[0]
        if level or first not in self._places:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{first}"]

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != self.package or name not in self._places:
            return None
        place = self._places[name]
        is_package = place not in self.sources or place.name == "__init__.py"
        return importlib.util.spec_from_loader(fullname, self, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        if (file := self._places[module.__name__.partition(".")[2]]) in self.sources:
            vars(module).update(__file__=str(file), __builtins__=self.builtins)
            exec(compile(self.sources[file], str(file), "exec"), vars(module))


def _is_installed(name: str) -> bool:
    with contextlib.suppress(ImportError, ValueError):
        return (spec := importlib.util.find_spec(name)) is not None and spec.origin is not None
    return False


def _imported(source: str, package: str) -> Iterator[str]:
    """Every module that a text may import. A mistake in it shows when it is run."""
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                above = package.rsplit(".", node.level - 1)[0] if node.level else None
                base = ".".join(filter(None, (above, node.module)))
                yield from (f"{base}.{alias.name}" for alias in node.names)
