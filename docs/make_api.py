"""Writes api.md from the docstrings of dadta's public names. Run it after changing one."""

import ast
import importlib
import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from dadta.api.loaded import LoadedRecord

PAGE = Path(__file__).with_name("api.md")
WIDTH = 110

INTRODUCTION = """\
<!-- make_api.py writes this page from the docstrings. Change those, and run it. -->

# API reference

This page lists dadta's application programming interface (API): the Python names that later
releases keep working. Anything else in the package is private. In Python, `help()` on a function or
a class shows the same text with an example. To get started, read [the guide](python.md).

Arguments after a `*` must be given by name, and `...` stands for a default that is empty. A name
that ends in `_s`, `_ms` or `_us` is in seconds, milliseconds or microseconds. NIRS is near-infrared
spectroscopy, and HbO and HbR are haemoglobin with and without oxygen. [Files](files.md) and
[the record](record.md#exports) spell out the names of the formats."""

MODULES = {
    "dadta": "Run sessions, read records and recordings, and train and judge decoders.",
    "dadta.protocols": "Write a task. [Writing a protocol](writing-protocols.md) is the guide.",
    "dadta.plugins": "Add a file reader or a live source. [Plug-ins](plugins.md) is the guide.",
    "dadta.decode.estimators": "Use dadta's selectors and classifiers in scikit-learn. A selector "
    "has `fit`, `transform` and `get_support`, and a classifier has `fit` and `predict`.",
    "dadta.bench": "Simulate a participant. [The test bench](test-bench.md) has the fixtures.",
}
# The methods and properties that are public. Those of `load_record` belong to what it returns.
MEMBERS = {
    "Asking": "ask rate",
    "Choosing": "choice",
    "Controls": "stop pause go reward change note send",
    "Hints": "rate",
    "LiveSource": "read mark disconnect",
    "Mental": "window_trial",
    "Participant": "record",
    "Progress": "count shuffled balanced crossed reward_ms at",
    "Protocol": "plan",
    "Recording": "from_array from_mne duration_s event_counts",
    "Result": "correct counts response_in confidence",
    "Rewarded": "ending trial",
    "Scored": "scored",
    "Weigher": "can_answer count weigh forecast",
    "load_record": "summary provenance meta trials events transcript sensor raw sync_pulses_s",
}


def _wrapped(text: str, indent: str = "") -> str:
    """A paragraph. No line is broken inside backticks."""
    held = re.sub(r"`[^`]*`", lambda code: code[0].replace(" ", "\0"), " ".join(text.split()))
    lines = textwrap.wrap(held, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def _entries(section: str) -> str:
    """The lines `name: meaning` of a docstring's section, as a list."""
    found = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", section, re.M)
    return "\n".join(_wrapped(f"- `{name}`: {meaning}", "  ") for name, meaning in found)


def _paragraphs(docstring: str) -> Iterator[str]:
    for part in docstring.partition("Example:")[0].strip().split("\n\n"):
        if part.startswith("Args:"):
            yield _entries(part)
        elif part.startswith("Returns:"):
            yield _wrapped(part.replace("Returns:", "**Returns:**"))
        else:
            yield _wrapped(part)


def _default(value: object) -> str:
    is_plain = isinstance(value, str | int | float | tuple | None)
    return repr(value).replace("'", '"') if is_plain else "..."


def _parameters(value: Any) -> Iterator[str]:
    if inspect.isclass(value) and issubclass(value, BaseModel):
        yield "*"
        for name, field in value.model_fields.items():
            yield name if field.is_required() else f"{name}={_default(field.default)}"
        return
    if inspect.isclass(value) and issubclass(value, Exception):
        yield "message"
        return
    starred = False
    for name, each in inspect.signature(value).parameters.items():
        if each.kind is each.KEYWORD_ONLY and not starred:
            yield "*"
        starred = each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL)
        if name != "self":
            bare = str(each.replace(annotation=each.empty, default=each.empty))
            yield bare if each.default is each.empty else f"{bare}={_default(each.default)}"


def _result(function: Any) -> str:
    """The type that a function returns, as its source spells it."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    assert isinstance(node, ast.FunctionDef)
    assert node.returns
    spelt = re.sub(r"\w+\.|'|\b_", "", ast.unparse(node.returns))
    return "" if spelt in ("None", "Any") else f" -> {spelt}"


def _signature(name: str, value: Any) -> str:
    if isinstance(value, property):
        text = name
    elif inspect.isclass(value):
        text = f"class {name}({', '.join(_parameters(value))})"
    else:
        text = f"{name}({', '.join(_parameters(value))}){_result(value)}"
    return "\n".join(["```python", _wrapped(text, "    "), "```"])


def _described(name: str, value: Any) -> Iterator[str]:
    yield _signature(name, value)
    yield from _paragraphs(inspect.getdoc(value) or "")


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    yield from _described(name, value)
    owner = LoadedRecord if name == "load_record" else value
    for member in MEMBERS.get(name, "").split():
        yield from _described(f"{owner.__name__}.{member}", getattr(owner, member))


def _section(path: str, anchors: Counter[str]) -> Iterator[str]:
    """A module's functions and classes, and then the other names that its docstring lists."""
    module, links = importlib.import_module(path), []
    values = {name: getattr(module, name) for name in sorted(module.__all__, key=str.casefold)}
    entries = {n: v for n, v in values.items() if inspect.isfunction(v) or inspect.isclass(v)}
    for name in entries:
        earlier = anchors[name.lower()]
        links.append(f"[`{name}`](#{name.lower()}{f'-{earlier}' if earlier else ''})")
        anchors[name.lower()] += 1
    yield from (f"## {path}", _wrapped(MODULES[path]), _wrapped(", ".join(links)))
    for name, value in entries.items():
        yield from _entry(name, value)
    if others := _entries(inspect.cleandoc(module.__doc__ or "").partition("Attributes:")[2]):
        yield from ("### Constants and types of settings", others)


def render() -> str:
    """The page's text."""
    anchors = Counter[str]()
    parts = [part for path in MODULES for part in _section(path, anchors)]
    return "\n\n".join([INTRODUCTION, *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8", newline="\n")
