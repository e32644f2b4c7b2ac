"""Finds what packages add to dadta through entry points. Its own parts come that way too."""

from functools import cache
from importlib import metadata
from typing import Any

from dadta.errors import DadtaError


@cache
def _entry_points(group: str) -> list[metadata.EntryPoint]:
    return list(metadata.entry_points(group=group))


def _package(entry: metadata.EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


class Registry:
    """One group of entry points. Each is loaded when it is used, so a broken one harms no other."""

    def __init__(self, group: str, what: str) -> None:
        """`what` is the word for one of them in messages."""
        self._group, self._what = group, what

    def _entries(self) -> list[metadata.EntryPoint]:
        entries = _entry_points(self._group)
        if not any(entry.module.startswith("dadta.") for entry in entries):
            raise DadtaError(
                f"This installation of dadta lists no {self._what}. In the dadta folder, run: "
                "pip install ."
            )
        return entries

    def names(self) -> list[str]:
        """Those of dadta itself, and then those of other packages."""
        built_in = self.built_in()
        return [*built_in, *sorted({entry.name for entry in self._entries()} - {*built_in})]

    def built_in(self) -> list[str]:
        """The names of dadta's own."""
        return sorted(entry.name for entry in self._entries() if entry.module.startswith("dadta."))

    def load(self, name: str, kind: type = object) -> Any:
        """The object that has this name, checked to be a `kind`. dadta's own cannot be replaced."""
        entries = [entry for entry in self._entries() if entry.name == name]
        entries = [entry for entry in entries if entry.module.startswith("dadta.")] or entries
        if not entries:  # a checkout that has gained one since it was installed
            raise DadtaError(f"The {self._what} {name} is not installed. Install dadta again.")
        if len({entry.value for entry in entries}) > 1:
            packages = " and ".join(sorted(map(_package, entries)))
            raise DadtaError(f"{packages} each have a {self._what} called {name}. Uninstall one.")
        try:
            if not isinstance(found := entries[0].load(), kind):
                raise TypeError(f"{entries[0].value} is not a {kind.__name__}")
        except Exception as error:
            raise self.failure(name, error) from None
        return found

    def failure(self, name: str, error: Exception) -> DadtaError:
        """A user's message for an exception that came out of another package's code."""
        package = next(_package(entry) for entry in self._entries() if entry.name == name)
        return DadtaError(
            f"The {self._what} {name}, from the package {package}, failed: "
            f"{type(error).__name__}: {error}. Update or uninstall that package."
        )
