"""What this computer has of the things that dadta can use."""

import platform
from collections.abc import Callable

from dadta import __version__
from dadta.errors import DadtaError, require_extra
from dadta.simulation.boards.pico_image import find_image
from dadta.simulation.boards.process import micropython_command
from dadta_firmware import wire


def _ready(*checks: Callable[[], object]) -> str:
    try:
        for check in checks:
            check()
    except DadtaError as error:
        return f"not ready. {error}"
    return "ready"


def describe_installation() -> dict[str, str]:
    """The versions, and whether each optional part is ready."""
    interpreter = "MicroPython" if micropython_command() else "CPython (no MicroPython was found)"
    return {
        "dadta": f"{__version__}, serial protocol {wire.VERSION}",
        "Python": f"{platform.python_version()} on {platform.system()}",
        "Virtual board": f"ready, on {interpreter}",
        "Emulated board": _ready(
            lambda: require_extra("emulator", "rp2040py", "littlefs", "mpy_cross"), find_image
        ),
        "Flashing": _ready(lambda: require_extra("flash", "mpremote", "mpy_cross")),
    }
