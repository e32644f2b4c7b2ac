"""Where the official MicroPython image for the Pico is. It is never downloaded."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from dadta.errors import DadtaError
from dadta.files import check_readable

IMAGE_VARIABLE = "DADTA_PICO_IMAGE"
IMAGE_NAME = "RPI_PICO-20250415-v1.25.0.uf2"
_UF2_START = b"UF2\nWQ]\x9e"
_UF2_BLOCK_BYTES = 512


class NoImageError(DadtaError):
    """The emulator has nothing to boot."""


def find_image() -> Path:
    """The path of MicroPython's Pico image, or an error that says where to get it."""
    if named := os.environ.get(IMAGE_VARIABLE):
        path = Path(named)
    else:
        path = user_cache_path("dadta", appauthor=False) / IMAGE_NAME
        if not path.exists():
            raise NoImageError(
                f"The emulated board needs MicroPython's Pico image. Download {IMAGE_NAME} from "
                f"https://micropython.org/download/RPI_PICO/ into {path.parent}, "
                f"or set {IMAGE_VARIABLE} to its path."
            )
    check_readable(path, 10_000_000)
    data = path.read_bytes()
    starts = range(0, len(data), _UF2_BLOCK_BYTES)
    whole = not len(data) % _UF2_BLOCK_BYTES and all(data.startswith(_UF2_START, i) for i in starts)
    if not whole or int.from_bytes(data[24:28], "little") != len(starts):
        raise DadtaError(f"{path} is not a whole UF2 image. Download it again.")
    return path
