"""What an operator can type while a session runs."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable

from dadta.errors import DadtaError
from dadta.lab.equipment.boards import parse_pairs
from dadta.session.controls import Controls

HELP = "r (a reward), set KEY=VALUE, note TEXT, pause, go or stop"


def obey(line: str, controls: Controls) -> None:
    word, _, rest = line.strip().partition(" ")
    word, rest = word.lower(), rest.strip()
    simple = {"pause": controls.pause, "go": controls.go, "stop": controls.stop}
    if word in ("r", "reward"):
        controls.reward(rest or None)
    elif word == "set" and rest:
        controls.change(parse_pairs(rest.split(), "set"))
    elif word == "note" and rest:
        controls.note(rest)
    elif word in simple:
        simple[word]()
    elif word:
        raise DadtaError(f"Type {HELP}, and then Enter.")


def listen(take: Callable[[str], None], say: Callable[[str], None]) -> bool:
    """Pass on each line that is typed, from another thread. False if there is no terminal."""
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform != "win32":  # or a session run in the background would be suspended
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)

    encoding = os.device_encoding(sys.stdin.fileno()) or "utf-8"  # on Windows, the console's own

    def read() -> None:
        with contextlib.suppress(OSError):
            while data := os.read(sys.stdin.fileno(), 4096):  # takes no lock, so exit can go on
                for line in data.decode(encoding, "replace").splitlines():
                    try:
                        take(line)
                    except DadtaError as error:
                        say(str(error))

    threading.Thread(target=read, daemon=True).start()
    return True
