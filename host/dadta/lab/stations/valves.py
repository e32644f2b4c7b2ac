"""Flushing and calibrating a station's feeders and valves. Neither makes a record."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from dadta.board.rig import Rig, default_rig
from dadta.lab.checks.flushing import flush
from dadta.lab.checks.reward_size import PulseTrains
from dadta.lab.stations.messages import Send
from dadta.printing import Say
from dadta.protocols.values import Different, Many
from dadta.session.controls import Controls
from dadta.settings import Settings

GAP_MS = 300  # between the pulses of a train


class ValveOrder(Settings):
    """A flush for some `seconds`, or a train of `pulses` that each last `length_ms`."""

    kind: Literal["flush", "pulses"]
    output: str
    seconds: float = Field(10, gt=0, le=3600)
    length_ms: PositiveInt = 40
    pulses: int = Field(100, ge=1, le=10_000)


class Weighings(Settings):
    """What each train gave in all, and the size of reward that is wanted."""

    output: str
    lengths_ms: Different[int] = Field(min_length=1)
    totals: Many[NonNegativeFloat]
    pulses: int = Field(ge=1, le=10_000)
    size: float = Field(ge=1e-6)
    unit: str = Field("µl", max_length=20)

    def values_for(self, rig: Rig) -> dict[str, object]:
        """The output's new values for its rig file."""
        trains = PulseTrains(rig, rig.reward(self.output)[0], self.lengths_ms, self.pulses)
        return trains.settings_for(self.totals, self.size, self.unit)


@dataclass(frozen=True)
class ValveWork:
    """In place of a job: work one output of a board."""

    board: str
    rig: Rig | None  # None for that of the board's design
    order: ValveOrder

    def __post_init__(self) -> None:
        rig = self.rig or default_rig()
        rig.reward(self.order.output)
        if self.order.kind == "pulses":
            rig.check_pulse(self.order.output, self.order.length_ms)

    @property
    def length_s(self) -> float:
        """About how long it takes."""
        order = self.order
        if order.kind == "flush":
            return 1.2 * order.seconds
        return order.pulses * (order.length_ms + GAP_MS) / 1000

    def run(self, controls: Controls, say: Say, send: Send) -> None:
        """Do it, unless a stop is ordered, and send what came of it as the topic `valve`."""
        order = self.order
        if order.kind == "flush":
            done = flush(self.board, self.rig, order.output, order.seconds, 1, controls, say)
            said = str(done)
        else:
            trains = PulseTrains(
                self.rig or default_rig(), order.output, [order.length_ms], order.pulses
            )
            trains.run(self.board, GAP_MS, lambda: controls.stopping)
            said = f"Gave {order.pulses} pulses of {order.length_ms} ms. Weigh what came out."
        send("valve", {"said": said})
