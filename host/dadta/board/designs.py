"""The board designs under boards/, and where their files and the firmware's are."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from dadta.errors import DadtaError, choices
from dadta_firmware import wire

BOARDS_FOLDER = Path(str(import_module("dadta_boards").__file__)).parent
FIRMWARE_FOLDER = Path(wire.__file__).parent


@dataclass(frozen=True)
class Design:
    name: str
    module: str
    inputs: int
    outputs: int
    displays: int
    harness: list[list[int]]  # output line, input line
    harness_inverts: bool
    pins: dict[str, int]
    device_pins: dict[str, int]

    @property
    def folder(self) -> Path:
        return BOARDS_FOLDER / self.name


def design_names() -> list[str]:
    return sorted(path.parent.name for path in BOARDS_FOLDER.glob("*/board.toml"))


@cache
def design(name: str) -> Design:
    if name not in design_names():
        raise DadtaError(f"There is no board design {name!r}. {choices(name, design_names())}")
    text = (BOARDS_FOLDER / name / "board.toml").read_text(encoding="utf-8")
    return Design(name=name, **tomllib.loads(text))
