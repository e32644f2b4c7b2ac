"""The virtual board's child process, its serial port, and the bench's channel to it."""

import importlib.util
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from typing import Any

from dadta.board.designs import BOARDS_FOLDER, FIRMWARE_FOLDER
from dadta.errors import DadtaError

INTERPRETER_VARIABLE = "DADTA_INTERPRETER"
PATIENCE_S = 60  # for a child that should answer at once
_LENGTH = struct.Struct("<I")


def micropython_command() -> list[str] | None:
    """The command that starts MicroPython on this computer, if it has one."""
    if sys.platform == "win32":
        return None
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-m", "micropython_unix"]
    found = shutil.which("micropython")
    return [found] if found else None


class BoardProcess:
    """The child ends by itself when the channel closes, however the host ends."""

    def __init__(self, interpreter: str | None = None) -> None:
        """`interpreter` is "micropython" or "cpython"; by default the first, where it is found."""
        command = micropython_command()
        wanted = interpreter or os.environ.get(INTERPRETER_VARIABLE)
        if wanted not in (None, "", "micropython", "cpython"):
            raise DadtaError(f"{INTERPRETER_VARIABLE} is {wanted!r}. Use micropython or cpython.")
        if wanted == "micropython" and command is None:
            raise DadtaError("MicroPython was not found. Put its unix port on the PATH.")
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `close`
        self._terminal: int | None = None
        if command and wanted != "cpython":
            self._start_on_micropython(command)
        else:
            self._start_on_cpython()

    def _spawn(self, command: list[str], script: str, arguments: list[int], **options: Any) -> None:
        script_path = BOARDS_FOLDER / "virtual" / script
        self._child = subprocess.Popen(
            [*command, str(script_path), str(FIRMWARE_FOLDER.parent), *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            # The terminal's Ctrl-C and its closing are for the host, which then stops the board.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            **options,
        )

    def _start_on_micropython(self, command: list[str]) -> None:
        import tty

        # The terminal stays open here too, so that the child sees no hang-up between hosts.
        board_end, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        os.set_blocking(board_end, False)
        self.port = os.ttyname(self._terminal)
        self._channel, theirs = socket.socketpair()
        with theirs:
            theirs.setblocking(False)
            descriptors = [board_end, theirs.fileno()]
            self._spawn(command, "on_micropython.py", descriptors, pass_fds=descriptors)
        os.close(board_end)
        self._reader = self._channel.makefile("rb")

    def _start_on_cpython(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as listener:
            listener.settimeout(PATIENCE_S)
            self._spawn([sys.executable], "on_cpython.py", [listener.getsockname()[1]])
            try:
                self._channel, _ = listener.accept()
            except TimeoutError:
                self._child.kill()
                raise self._died() from None
        self._channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = self._channel.makefile("rb")
        self.port = f"socket://127.0.0.1:{struct.unpack('<H', self._read(2))[0]}"

    @property
    def pid(self) -> int:
        return self._child.pid

    def send(self, message: dict[str, Any]) -> None:
        text = json.dumps(message).encode()
        try:
            self._channel.sendall(_LENGTH.pack(len(text)) + text)
        except OSError:
            raise self._died() from None

    def receive(self) -> dict[str, Any]:
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        message: dict[str, Any] = json.loads(self._read(length))
        return message

    def _read(self, count: int) -> bytes:
        try:
            data = self._reader.read(count)
        except OSError:
            data = b""
        if len(data) < count:
            raise self._died()
        return data

    def _died(self) -> DadtaError:
        self._output.seek(0)
        said = self._output.read().decode(errors="replace").strip()[-1000:]
        return DadtaError(f"The virtual board's process has ended. {said}".strip())

    def end(self) -> None:
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        self.end()
        for stream in (self._reader, self._channel, self._output):
            stream.close()
        if self._terminal is not None:
            os.close(self._terminal)
            self._terminal = None
