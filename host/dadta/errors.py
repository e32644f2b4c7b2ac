"""The one kind of error that reaches a user."""

import difflib
import functools
import importlib.util
import inspect
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class DadtaError(Exception):
    """Something that the user can put right.

    Its one argument is the message, which names the thing, the cause and the remedy. Where that
    names an option of a command, such as --max-rewards, Python has the argument `max_rewards`.

    Example:
        >>> import dadta
        >>> try:
        ...     dadta.read_recording("absent.snirf")
        ... except dadta.DadtaError as error:
        ...     print(error)
        absent.snirf does not exist. Check the name and the folder.
    """

    exit_code = 2


class SessionError(DadtaError):
    """A session that had started could not go on. Its outputs are safe and its record is whole."""

    exit_code = 1


class CallError(DadtaError, TypeError):
    """A public function was called with an argument that it lacks, or of the wrong kind."""


def checked_call(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Make a public function raise a DadtaError for a misspelt or missing argument.

    It also refuses text in place of True or False.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        for name in named.keys() - signature.parameters.keys():
            remedy = choices(name, signature.parameters)
            raise CallError(f"{function.__name__} has no argument {name!r}. {remedy}")
        try:
            given = signature.bind(*arguments, **named).arguments
        except TypeError as error:
            names = ", ".join(signature.parameters)
            raise CallError(f"{function.__name__}: {error}. It takes: {names}.") from None
        for name, value in given.items():  # "no" and "False" would count as true
            if isinstance(signature.parameters[name].default, bool) and isinstance(value, str):
                raise CallError(f"{name} is {value!r}. Give True or False, with no quotes.")
        return function(*arguments, **named)

    return call


def choices(wrong: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among the known ones."""
    names = list(known)
    if not names:
        return "There are none to choose from."
    by_lower = {name.lower(): name for name in reversed(names)}
    close = difflib.get_close_matches(wrong.lower(), by_lower, n=1)
    guess = f"Did you mean {by_lower[close[0]]!r}? " if close else ""
    return f"{guess}Choose from: {', '.join(names)}."


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise DadtaError(
                f"This needs the package {module}, which is not installed. "
                f'In the dadta folder, run: pip install ".[{extra}]"'
            )
