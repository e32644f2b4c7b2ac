"""What an animal's station has been doing: its tally, its performance and its latest events."""

from collections import deque

from dadta.analysis.accuracy import accuracy
from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.lab.stations.messages import Send
from dadta.record.deliveries import REWARD_KINDS, Delivery, Meter, by_output
from dadta.record.result import Result
from dadta.session.block import Block
from dadta.session.observer import Observer

RECENT_TRIALS = 20  # over which the running accuracy is taken
EVENTS_SHOWN_S = 60

_EVERY_US = 500_000
_MOST_EVENTS = 400
_MOST_POINTS = 200


class ActivityFeed(Observer):
    """Sends the topics `activity` and `events` twice a second, and `performance` each trial."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._scores: deque[bool] = deque(maxlen=RECENT_TRIALS)
        self._protocol = ""
        self._by_outcome: dict[str | None, Result] = {}  # one trial of each, in this block
        self._has_accuracy = True  # false for a task with no right answer
        self._points: list[tuple[int, float]] = []  # a trial's number, and the running accuracy
        self._events: deque[tuple[float, str]] = deque(maxlen=_MOST_EVENTS)
        self._amounts: dict[str, float] = {}  # by unit
        self._trials = self._rewards = self._due_us = self._earlier_points = 0
        self._paused = self._has_acted = False

    def session_began(self, board: Board) -> None:
        self._board, rig = board, board.rig
        self._meter = Meter(rig.model_dump())
        self._valves = set(rig.outputs_of("reward"))
        # An input with no debounce is a logic line, such as a photodiode or a sync pulse.
        self._switches = {name for name, item in rig.inputs.items() if item.debounce_ms}
        self._switches |= set(rig.panels)
        self._began_us = self._acted_us = self._went_on_us = board.now_us()

    def block_began(self, block: Block) -> None:
        self._scores.clear()  # another stage is another task
        self._protocol, self._by_outcome = block.protocol.name, {}
        self._earlier_points = len(self._points)

    def paused(self, is_paused: bool) -> None:
        self._paused, self._went_on_us = is_paused, self._board.now_us()

    def _log(self, at_us: int, row: str) -> None:
        self._events.append((round((at_us - self._began_us) / 1e6, 1), row))

    def _acted(self, at_us: int) -> None:
        self._acted_us, self._has_acted = max(self._acted_us, at_us), True

    def event(self, event: Event) -> None:
        if event.kind == "press" and event.name in self._switches:
            self._acted(event.host_us)
            self._log(
                event.host_us, "panel" if event.name in self._board.rig.panels else event.name
            )
        elif event.kind == "trial_started":
            self._log(event.host_us, "trial")
        elif event.kind in REWARD_KINDS and event.name in self._valves:
            self._rewards += 1
            self._log(event.host_us, "reward")
        if delivery := self._meter.take(event):
            self._add(delivery)
        if event.kind == "halted":
            self._due_us = 0  # it may be the last

    def board_reset(self) -> None:
        for delivery in self._meter.abandon():
            self._add(delivery)

    def _add(self, delivery: Delivery) -> None:
        (total,) = by_output([delivery])
        if total.amount is not None:
            self._amounts[total.unit] = round(self._amounts.get(total.unit, 0) + total.amount, 6)

    def sensed(self, event: Event) -> None:
        if event.kind == "encoder" and event.value:
            self._acted(event.host_us)

    def trial_scored(self, result: Result) -> None:
        self._trials, self._due_us = self._trials + 1, 0
        if result.response and self._board.rig.takes_touches:  # a touch is no event of the board's
            self._acted(self._board.now_us())
        if result.counts:
            self._score(result)

    def _score(self, result: Result) -> None:
        self._scores.append(result.correct)
        self._by_outcome[result.outcome] = result
        self._has_accuracy = accuracy(self._protocol, [*self._by_outcome.values()]) is not None
        if self._has_accuracy:
            self._log(self._board.now_us(), "correct" if result.correct else "error")
            self._points.append((self._trials, round(sum(self._scores) / len(self._scores), 3)))
        else:
            del self._points[self._earlier_points :]
        step = len(self._points) // _MOST_POINTS + 1
        self._send("performance", self._points[::-step][::-1])

    def turned(self) -> None:
        if (now_us := self._board.now_us()) < self._due_us:
            return
        self._due_us, elapsed_s = now_us + _EVERY_US, (now_us - self._began_us) / 1e6
        quiet_us = 0 if self._paused else now_us - max(self._acted_us, self._went_on_us)
        activity = {
            "elapsed_s": round(elapsed_s, 1),
            "trials": self._trials,
            "recent": [sum(self._scores), len(self._scores)] if self._has_accuracy else [0, 0],
            "rewards": self._rewards,
            "amounts": dict(self._amounts),
            "last_act_s": round((now_us - self._acted_us) / 1e6, 1) if self._has_acted else None,
            "quiet_s": round(quiet_us / 1e6, 1),
        }
        self._send("activity", activity)
        self._send("events", [e for e in self._events if e[0] > elapsed_s - EVENTS_SHOWN_S])
