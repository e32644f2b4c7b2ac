"""Describes all that a program can use of dadta: names, signatures, commands and settings.

Run at a release, it writes that release's `surface.json`. test_surface.py compares today's with it.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import typer

from dadta.cli import app

MODULES = ("dadta", "dadta.protocols", "dadta.decode.estimators", "dadta.bench")


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    plain = isinstance(parameter.default, bool | int | float | str | tuple | None)
    return repr(parameter.default) if plain else "some"


def _arguments(function):
    """Each as its name, its kind and its default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, _default(p)] for p in parameters if p.name != "self"]


def _members(kind):
    """The public methods and fields that dadta itself gives a class."""
    found = {field.name: None for field in getattr(kind, "__dataclass_fields__", {}).values()}
    for parent in kind.__mro__:
        if parent.__module__.startswith("dadta"):
            for name, value in vars(parent).items():
                if inspect.isfunction(value) and not name.startswith(("_", "model_")):
                    found.setdefault(name, _arguments(value))
                elif isinstance(value, property):
                    found.setdefault(name, None)
    return {name: value for name, value in found.items() if not name.startswith("_")}


def describe_name(value):
    if isinstance(value, int | str):
        return {"value": value}
    if inspect.isfunction(value):
        return {"arguments": _arguments(value)}
    if not inspect.isclass(value):
        return {}
    built = dataclasses.is_dataclass(value) or inspect.isfunction(value.__init__)
    return {"arguments": _arguments(value) if built else [], "members": _members(value)}


def names():
    modules = map(importlib.import_module, MODULES)
    return {
        f"{module.__name__}.{name}": describe_name(getattr(module, name))
        for module in modules
        for name in module.__all__
    }


def commands(group=None, prefix="dadta"):
    """Each command's options by their flags, and its arguments by their places."""
    group = group or typer.main.get_command(app)
    found = {prefix: {}}
    for parameter in group.params:
        about = {
            "required": parameter.required,
            "default": str(parameter.default),
            "repeats": bool(parameter.multiple or parameter.nargs == -1),
            "is_flag": bool(getattr(parameter, "is_flag", False)),
            "variable": parameter.envvar,
        }
        flags = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            flags = [f"argument {sum(key.startswith('argument') for key in found[prefix]) + 1}"]
        found[prefix] |= dict.fromkeys(flags, about)
    for word, command in getattr(group, "commands", {}).items():
        found |= commands(command, f"{prefix} {word}")
    return found


if __name__ == "__main__":
    sections = {"names": names(), "commands": commands()}
    lines = [
        f"{json.dumps(section)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n}"
        for section, items in sections.items()
    ]
    Path(sys.argv[1]).write_text("{" + ",\n".join(lines) + "}\n", "utf-8")
