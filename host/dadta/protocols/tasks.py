"""The eleven mental tasks, and a fresh prompt for each window."""

from string import ascii_uppercase
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from dadta.errors import choices
from dadta.protocols.screen import Screen

TASKS = {
    "arithmetic": ("Arithmetic", "Keep taking the small number away, in your head."),
    "singing": ("Singing", "Sing a song that you love, silently."),
    "words": ("Words", "Think of words that begin with this letter."),
    "tangram": ("Shapes", "Turn each shape in your mind. Which one matches the first?"),
    "counting": ("Counting", "Count slowly upward, in your head."),
    "happy-memory": ("A happy memory", "Live through a happy time again, in detail."),
    "stroop": ("Colours", "Silently name the colour of each word. Do not read it."),
    "future": ("The future", "Picture your life five years from now."),
    "focusing": ("Focusing", "Rest your attention on the coloured map."),
    "motor-imagery": ("Movement", "Imagine opening and closing your hands, without moving."),
    "rest": ("Rest", "Let your mind drift."),
}

_LETTERS = [letter for letter in ascii_uppercase if letter not in "XZ"]
_INKS = ("blue", "orange", "white")  # which people with colour blindness can tell apart
_PIECES = 6


def _known(name: str) -> str:
    if name not in TASKS:
        raise ValueError(f"there is no task {name!r}. {choices(name, TASKS)}")
    return name


TaskName = Annotated[str, AfterValidator(_known)]


def _turns(cells: set[tuple[int, int]]) -> list[set[tuple[int, int]]]:
    found = []
    for _ in range(4):
        cells = {(y, -x) for x, y in cells}
        left, top = map(min, zip(*cells, strict=True))
        found.append({(x - left, y - top) for x, y in cells})
    return found


def _tangram(rng: np.random.Generator) -> dict[str, Any]:
    """A shape that is not its own mirror image; and four turned copies, all but one mirrored."""
    while True:
        cells = {(0, 0)}
        while len(cells) < _PIECES:
            x, y = sorted(cells)[rng.integers(len(cells))]
            dx, dy = ((1, 0), (-1, 0), (0, 1), (0, -1))[rng.integers(4)]
            cells.add((x + dx, y + dy))
        if _turns({(-x, y) for x, y in cells})[0] not in _turns(cells):
            break
    angles = rng.permutation(np.arange(45, 360, 45))[:4].tolist()
    return {"cells": sorted(_turns(cells)[0]), "angles": angles, "match": int(rng.integers(4))}


def task_prompt(
    task: str, rng: np.random.Generator, subtract: tuple[int, ...]
) -> dict[str, Any] | None:
    """A fresh `prompt` for a `Screen`, or None if the task has none.

    Args:
        task: One of `TASKS`.
        rng: `progress.rng`.
        subtract: The least and the most to take away, in arithmetic.

    Example:
        >>> from numpy.random import default_rng
        >>> from dadta.protocols import task_prompt
        >>> task_prompt("words", default_rng(0), (4, 13))["kind"]
        'text'
    """
    if task == "arithmetic":
        large, small = rng.integers(300, 1000), rng.integers(min(subtract), max(subtract) + 1)
        return {"kind": "text", "text": f"{large} \u2212 {small}"}
    if task == "words":
        return {"kind": "text", "text": str(rng.choice(_LETTERS))}
    if task == "stroop":
        return {"kind": "stroop", "words": [rng.permutation(_INKS)[:2].tolist() for _ in range(12)]}
    return {"kind": "tangram", **_tangram(rng)} if task == "tangram" else None


def task_screen(task: str, rng: np.random.Generator, subtract: tuple[int, ...]) -> Screen:
    """A `Screen` with a mental task's title, its instruction and a fresh prompt.

    Args:
        task: One of `TASKS`.
        rng: `progress.rng`.
        subtract: The least and the most to take away, in arithmetic.

    Example:
        >>> from numpy.random import default_rng
        >>> from dadta.protocols import task_screen
        >>> task_screen("singing", default_rng(0), (4, 13)).heading
        'Singing'
    """
    title, instruction = TASKS[task]
    return Screen(title, instruction, say=title, prompt=task_prompt(task, rng, subtract))
