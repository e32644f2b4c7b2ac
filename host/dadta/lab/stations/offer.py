"""What the console's forms offer. A page can have no other file run or opened."""

import contextlib
from pathlib import Path

from dadta.board.designs import BOARDS_FOLDER
from dadta.board.line import find_boards, serial_numbers
from dadta.board.rig import load_rig
from dadta.errors import DadtaError
from dadta.lab.menu import describe_settings, list_courses, list_protocols
from dadta.protocols.loading import PROTOCOLS, load_registered

_OWN_FOLDER = Path("protocols")
_BUILT_IN_RIGS = {
    "The standard station, with a monitor": BOARDS_FOLDER / "pico" / "monitor-rig.toml",
    "The standard station, with projection displays": BOARDS_FOLDER / "pico" / "rig.toml",
    "The small board, pico-mini": BOARDS_FOLDER / "pico-mini" / "rig.toml",
}


def offered_models() -> list[str]:
    """The model files in the working folder."""

    def is_model(path: Path) -> bool:
        with path.open("rb") as file:
            return b'"dadta model"' in file.read(100)

    return sorted(path.name for path in Path().glob("*.json") if path.is_file() and is_model(path))


def console_defaults(protocol: str) -> dict[str, object]:
    """The settings of a protocol whose defaults differ when an operator is there."""
    if protocol in PROTOCOLS.names():
        with contextlib.suppress(DadtaError):  # which the list of protocols reports
            return dict(load_registered(protocol).console_defaults)
    return {}


def offered_protocols() -> dict[str, dict[str, object]]:
    """The courses, the registered protocols, and the files in the folder `protocols`."""
    found: dict[str, dict[str, object]] = {}
    courses = list_courses()
    for name, entry in (courses | list_protocols()).items():
        if name != "choose-tasks":  # only a course can fill it in
            group = "At the bedside" if entry.needs else "At the panel"
            found[name] = {
                "group": "Courses" if name in courses else group,
                "about": entry.about,
                "settings": describe_settings(entry.settings, console_defaults(name)),
                "nirs": "nirs" in entry.needs,
                "needs": list(entry.needs),
            }
    for path in sorted(_OWN_FOLDER.glob("*")):
        if path.suffix.lower() in (".toml", ".py") and not path.name.startswith("._"):
            unknown: dict[str, object] = {"about": "", "settings": [], "nirs": None, "needs": []}
            found[path.as_posix()] = {"group": "Your own", **unknown}
    return found


def offered_rigs() -> dict[str, Path]:
    """The built-in rig files, and those in the working folder."""
    own = {}
    for path in sorted(Path().glob("*.toml")):
        with contextlib.suppress(DadtaError):
            if load_rig(path).outputs:
                own[path.name] = path
    return _BUILT_IN_RIGS | own


def plugged_in() -> dict[str, str]:
    """Each board's port, with the name that will find that board again on another day."""
    numbers = serial_numbers()
    return {port: f"usb:{numbers[port]}" if port in numbers else port for port in find_boards()}


def offered() -> dict[str, object]:
    """The protocols, the models and the tables of questions that the form lists."""
    tables = sorted(p.name for p in Path().glob("[!.~]*") if p.suffix.lower() in (".csv", ".xlsx"))
    return {"protocols": offered_protocols(), "models": offered_models(), "tables": tables}
