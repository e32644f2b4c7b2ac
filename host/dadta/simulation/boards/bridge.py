"""Puts an emulated Pico's USB port behind a loopback socket, for programs that open a port."""

import select
import socket
import threading
from typing import Self

from dadta.simulation.boards.pico_chip import PicoChip

_SLICE_US = 500


class Bridge:
    """The chip runs in a thread, as fast as it can, until the bridge is closed."""

    def __init__(self, chip: PicoChip) -> None:
        self._chip = chip
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while not self._closing:
            try:
                self._exchange()
            except OSError:
                self._hang_up()
            self._chip.run(self._chip.now_us + _SLICE_US)
        self._hang_up()

    def _exchange(self) -> None:
        chip = self._chip
        said = bytes(chip.to_host)
        chip.to_host.clear()
        if select.select([self._client or self._listener], [], [], 0)[0]:
            if self._client is None:
                self._client, _ = self._listener.accept()
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            elif not (data := self._client.recv(4096)):
                self._hang_up()
            elif chip.connected:
                chip.to_board += data
        if self._client and said:
            self._client.sendall(said)

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()
        self._listener.close()
