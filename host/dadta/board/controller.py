"""A connected board: commands in, events out."""

import struct

from dadta.board.clockmap import ClockFit, ClockMap
from dadta.board.compiler import OTHER_DECISION, compile_table
from dadta.board.events import Event, Namer
from dadta.board.lasting import Lasting
from dadta.board.line import Line
from dadta.board.link import Answer, Gap, Link
from dadta.board.messages import Identity, RawEvent, Status
from dadta.board.rig import Rig, default_rig
from dadta.board.starting import Start, start_payload
from dadta.board.table import Table
from dadta.errors import DadtaError
from dadta.plain import plain
from dadta_firmware import wire

CONNECT_US = 3_000_000
_FIRST_POLLS = 6

News = Event | Identity | Gap


class NoAnswerError(DadtaError):
    """Nothing on the line speaks dadta's protocol."""


class Board:
    """Nothing moves unless `poll` is called, at least as often as `wait` returns.

    An `Identity` among the news means that the board was reset. Events that it had not delivered
    are gone, commands that it had not taken are dropped, and it is idle.
    """

    def __init__(
        self,
        line: Line,
        rig: Rig | None = None,
        *,
        resume: tuple[int, int] | None = None,
        clock_offset_us: int = 0,
    ) -> None:
        """Connect. Without a rig, the default one of the board that answers is used."""
        self.link = Link(resume)
        self.status: Status | None = None
        self._line = line
        self._clock_offset_us = clock_offset_us
        self._clock = ClockMap()
        self._news: list[News] = []
        self._untimed: list[RawEvent] = []
        self._delivered: Event | None = None
        self.identity = self._greet()
        self.rig = rig or default_rig(self.identity.board)
        if self.rig.board != self.identity.board:
            raise DadtaError(
                f"The rig is for a {self.rig.board}, but the board runs the firmware for a "
                f"{self.identity.board}. Change `board` in the rig file, or run `dadta flash`."
            )
        self.forget_tables()
        self._map_clock()

    def _greet(self) -> Identity:
        deadline_us = self.now_us() + CONNECT_US
        while self.now_us() < deadline_us:
            self._transmit()
            self.wait(deadline_us)
            news = self.link.receive(self._line.read(), self.now_us())
            if self.link.identity:
                self._news += [item for item in news if isinstance(item, Gap)]
                return self.link.identity
        text = self.link.parser.stray_text
        heard = f' It said: "{text[-200:]}".' if text else ""
        raise NoAnswerError(
            f"No dadta firmware answered on the port.{heard} "
            "Check that this is the right port, and run `dadta flash` if the board is new."
        )

    def _map_clock(self) -> None:
        """A poll bounds the clock best while the board has nothing else to do."""
        deadline_us = self.now_us() + CONNECT_US
        for _ in range(_FIRST_POLLS):
            before = self.status
            self.link.ask()
            while self.status is before and self.now_us() < deadline_us:
                self.wait(deadline_us)
                self._receive()

    @property
    def kind(self) -> str:
        """Virtual, emulated or real. A virtual board may be behind a port too."""
        return self._line.kind if self.identity.platform == "rp2" else "virtual"

    @property
    def clock(self) -> ClockFit | None:
        return self._clock.fit

    def now_us(self) -> int:
        return self._line.now_us() + self._clock_offset_us

    def silent_us(self) -> int:
        """For how long nothing has been heard from the board."""
        return self.now_us() - (self.link.heard_us or 0)

    def wait(self, until_us: int) -> None:
        """Send what is due, and let time pass until there is something for `poll` to do."""
        self._transmit()
        self._line.wait(min(until_us, self.link.due_us) - self._clock_offset_us)

    def poll(self) -> list[News]:
        self._receive()
        self._time_events()
        news, self._news = self._news, []
        self._delivered = next(
            (item for item in reversed(news) if isinstance(item, Event)), self._delivered
        )
        return news

    def _receive(self) -> None:
        for item in self.link.receive(self._line.read(), self.now_us()):
            if isinstance(item, RawEvent):
                self._untimed.append(item)
            elif isinstance(item, Answer):
                self.status = item.status
                self._clock.add(item.asked_us, item.status.board_us, item.answered_us)
            else:
                self._time_events(before_reset=True)
                if isinstance(item, Identity):
                    self.identity, self.status, self._clock = item, None, ClockMap()
                self._news.append(item)

    def _time_events(self, before_reset: bool = False) -> None:
        """Events wait until the clock is mapped, unless that can now never be."""
        fit = self._clock.fit
        if self._untimed and (fit or before_reset):
            for raw in self._untimed:
                host_us = fit.to_host(raw.board_us) if fit else self.now_us()
                self._news.append(self.namer.name(raw, self.identity.boot, host_us))
            self._untimed.clear()

    def _transmit(self) -> None:
        if data := self.link.transmit(self.now_us()):
            self._line.write(data)

    def acknowledge(self) -> None:
        """Every event that `poll` has returned is on disk, so the board may forget it."""
        if self._delivered:
            self.link.stored_up_to(self._delivered.boot, self._delivered.sequence + 1)

    def forget_tables(self) -> None:
        """Free the timers' numbers for other names. The board must hold no events of them."""
        self.lasting = Lasting()
        self.namer = Namer(self.rig, self.lasting)

    def start(self, rewards_left: int, start: Start | None = None) -> None:
        """Begin to watch the inputs and to run tables, under a ceiling."""
        self.identity.check_is_current()
        payload = start_payload(self.rig, rewards_left, start or Start(), self.lasting)
        self.link.send(wire.START, payload)

    def stop(self) -> None:
        """Make every output safe. Commands that the board has not yet taken are dropped."""
        self.link.send(wire.STOP)
        self._transmit()

    def queue(self, trial: int, table: Table) -> None:
        """Run a table now, or when the running one ends. Only one may be waiting."""
        self.link.send(wire.QUEUE, compile_table(table, self.rig, trial, self.lasting))

    def decide(self, trial: int, table: Table, label: str, expiry_us: int) -> None:
        """Tell the board a decision, which it obeys only until `expiry_us` on the host's clock."""
        fit = self._clock.fit
        assert fit is not None, "a trial was seen to start, so the clock is mapped"
        # The board compares wrapped times, which holds for minutes either way.
        reach_us, now_us = wire.HALF // 2, self.now_us()
        expiry_us = min(max(expiry_us, now_us - reach_us), now_us + reach_us)
        code = table.decisions.index(label) if label in table.decisions else OTHER_DECISION
        expiry = fit.to_board(expiry_us) & wire.MASK
        self.link.send(wire.DECIDE, struct.pack(wire.DECIDE_LAYOUT, trial, code, expiry))
        self._transmit()

    def pulse(self, output: str, length_ms: int) -> None:
        """Pulse an output now, as the operator does."""
        self.rig.check_pulse(output, length_ms := plain(length_ms))
        lines = self.rig.output_mask([output])
        self.link.send(wire.PULSE, struct.pack(wire.PULSE_LAYOUT, lines, length_ms))
