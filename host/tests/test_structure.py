"""Rules about where things live, which the import contract cannot state."""

import ast
import functools
import re
from pathlib import Path

import pytest

import dadta.protocols

PACKAGE = Path(dadta.__file__).parent


@functools.cache
def parsed(path):
    return ast.parse(path.read_text("utf-8"))


@pytest.fixture(scope="module", autouse=True)
def _forget_the_trees():
    yield
    parsed.cache_clear()


def nodes(*patterns):
    for path in sorted(path for pattern in patterns for path in PACKAGE.glob(pattern)):
        name = path.relative_to(PACKAGE).as_posix()
        for node in ast.walk(parsed(path)):
            yield name, node


def test_all_sql_is_in_the_record_package():
    sql = re.compile(r"\b(SELECT .* FROM|INSERT INTO|UPDATE \w+ SET|PRAGMA) ")
    found = {
        name
        for name, n in nodes("**/*.py")
        if isinstance(n, ast.Constant) and sql.search(str(n.value))
    }
    assert {name.partition("/")[0] for name in found} == {"record"}


def test_no_part_of_a_session_assigns_to_anothers_fields():
    assigned = [
        (name, ast.unparse(node))
        for name, node in nodes("session/*.py", "lab/*.py", "lab/stations/*.py", "console/*.py")
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store | ast.Del)
    ]
    assert [pair for pair in assigned if not re.fullmatch(r"self\.\w+", pair[1])] == []
    assert assigned


@pytest.mark.parametrize(
    ("opener", "where"), [("new_session", "lab/running.py"), ("Session", "lab/opening.py")]
)
def test_sessions_are_put_together_in_one_place(opener, where):
    calls = {
        name
        for name, n in nodes("**/*.py")
        if isinstance(n, ast.Call) and ast.unparse(n.func) == opener
    }
    assert calls == {where}


def test_the_built_in_protocols_take_only_public_names_from_the_protocols_package():
    for name, node in nodes("protocols/panel/*.py", "protocols/bedside/*.py"):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dadta"):
            if node.module == "dadta.protocols":
                assert {alias.name for alias in node.names} <= set(dadta.protocols.__all__)
            else:  # another built-in one, or dadta's errors and its readers of settings and tables
                assert re.fullmatch(
                    r"dadta\.(protocols\.bedside\.\w+|errors|settings|spreadsheets)", node.module
                ), name
