"""The inbox through which orders reach a running session."""

import queue
from collections.abc import Mapping

from dadta.session.orders import Change, Go, Note, Order, Pause, Reward, Stop, parse_order


class Controls:
    """Lets another thread, or a signal handler, give orders to a running session.

    Pass one to `dadta.run` or `dadta.resume` as `controls`. It takes no arguments, and serves one
    session. Each order goes into the record. One that is given before the session starts waits
    for it.

    Example:
        >>> import dadta
        >>> controls = dadta.Controls()
        >>> controls.note("A new bottle today")
        >>> controls.send("set trials=2")
        >>> record = dadta.run("shaping", "virtual", speed="max", controls=controls, quiet=True)
        >>> record.summary.trials
        2
    """

    def __init__(self) -> None:
        self._stopping = False
        self._orders: queue.SimpleQueue[Order] = queue.SimpleQueue()

    @property
    def stopping(self) -> bool:
        """Whether a stop was ordered. It overtakes every other order."""
        return self._stopping

    def send(self, order: Order | str) -> None:
        """Give any order, or a line as it would be typed at `dadta run`."""
        parsed = parse_order(order) if isinstance(order, str) else order
        if isinstance(parsed, Stop):
            self._stopping = True
        elif parsed is not None:
            self._orders.put(parsed)

    def take(self) -> list[Order]:
        """For the session: the orders that have come since it last asked."""
        return [self._orders.get() for _ in range(self._orders.qsize())]

    def stop(self) -> None:
        """End the session now, with every output safe."""
        self.send(Stop())

    def pause(self) -> None:
        """Plan no more trials until `go`."""
        self.send(Pause())

    def go(self) -> None:
        """End a pause."""
        self.send(Go())

    def reward(self, output: str | None = None) -> None:
        """Give one reward by hand, by default from the rig's first feeder or valve."""
        self.send(Reward(output))

    def change(self, settings: Mapping[str, object]) -> None:
        """Change some settings, from the next trial that is not yet planned."""
        self.send(Change(dict(settings)))

    def note(self, text: str) -> None:
        """Put some words in the record."""
        self.send(Note(str(text)))
