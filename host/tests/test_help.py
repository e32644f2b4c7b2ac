"""`help()` on each public name lists its arguments, and has an example that runs."""

import doctest
import importlib
import inspect
import re
import shutil
from pathlib import Path

import pytest
from pydantic import BaseModel

import dadta

MANUAL = (Path(__file__).parents[2] / "docs/api.md").read_text("utf-8")
MODULES = map(importlib.import_module, re.findall(r"^## (dadta[\w.]*)$", MANUAL, re.M))
NAMES = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
NAMES |= {f"dadta.Recording.{n}": getattr(dadta.Recording, n) for n in ("from_array", "from_mne")}
CALLABLES = {n: v for n, v in NAMES.items() if inspect.isfunction(v) or inspect.isclass(v)}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the examples read: a simulated session of P1, its NIRS as SNIRF, and a model of it."""
    folder = tmp_path_factory.mktemp("examples")
    options = {"settings": {"trials": 12}, "seed": 1, "speed": "max", "out": folder}
    record = dadta.run("cued", "virtual", "sim:strength=4", subject="P1", **options)
    path = record.path.rename(folder / "day1.dadta")
    dadta.export(path, "snirf", folder)
    dadta.train(path, "task,rest", 10).save(folder / "model.json")
    return folder


def arguments_of(value):
    if inspect.isclass(value) and issubclass(value, BaseModel):
        return list(value.model_fields)
    return [] if value is dadta.DadtaError else list(inspect.signature(value).parameters)


@pytest.mark.parametrize("name", CALLABLES)
def test_it_lists_each_argument_and_its_example_runs(name, files, tmp_path, monkeypatch):
    text = inspect.cleandoc(CALLABLES[name].__doc__)
    listed = re.findall(r"^    (\w+): ", text.partition("Args:")[2].partition("\n\n")[0], re.M)
    assert listed == arguments_of(CALLABLES[name])

    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted > 1
    assert not results.failed
