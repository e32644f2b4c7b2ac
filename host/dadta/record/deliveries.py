"""What the feeders and valves gave, from the time for which each was open."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from dadta.dosing import Curve, Dose

REWARD_KINDS = ("output_on", "reward_joined")  # of event: each is one reward, on a reward output
_JITTER_MS = 1


class Logged(Protocol):
    """An event, from a record or straight from the board."""

    @property
    def boot(self) -> int: ...
    @property
    def board_us(self) -> int: ...
    @property
    def host_us(self) -> int: ...
    @property
    def kind(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...


@dataclass(frozen=True)
class Delivery:
    """One opening of a feeder or a valve."""

    output: str
    host_us: int
    trial: int | None  # in which its first reward that was not by hand began
    reward_ms: int  # of the rig's reward
    curve: Curve
    rewards: int = 1  # more, if they ran together
    by_hand: int = 0  # of those
    measured_ms: int | None = None  # None if its end is not in the record

    @property
    def open_ms(self) -> int:
        """For how long it was open. If that is not known, the time of its rewards."""
        return self.rewards * self.reward_ms if self.measured_ms is None else self.measured_ms

    @property
    def dose(self) -> Dose:
        """What it takes from the ceilings."""
        rewards = max(self.rewards, self.open_ms / self.reward_ms)
        return Dose(rewards, self.curve.volume_ul(self.open_ms) or 0)

    @property
    def trials_share(self) -> float:
        """How much of it was not given by hand."""
        if self.by_hand in (0, self.rewards):
            return float(not self.by_hand)
        return max(0, 1 - self.by_hand * self.reward_ms / max(1, self.open_ms))


class Meter:
    """Follows a session's events, and measures each opening of its reward outputs."""

    def __init__(self, rig: Mapping[str, Any]) -> None:
        """`rig` is as in a record's header."""
        outputs = {name: o for name, o in rig["outputs"].items() if o["kind"] == "reward"}
        self._blanks = {
            name: Delivery(name, 0, None, output["reward_ms"], Curve.of(output))
            for name, output in outputs.items()
        }
        self._open: dict[str, tuple[Logged, Delivery]] = {}

    @property
    def unfinished(self) -> list[Delivery]:
        """The openings whose ends have not come."""
        return [delivery for _, delivery in self._open.values()]

    @property
    def hidden_by_a_gap(self) -> Dose:
        """What a gap in the events is taken to hide: one reward, of the rig's largest."""
        return Dose(1, max((blank.dose.volume_ul for blank in self._blanks.values()), default=0))

    def take(self, event: Logged, trial: int | None = None) -> Delivery | None:
        """Take the next event. Returns any delivery that is now over."""
        if event.name not in self._blanks or event.kind not in (*REWARD_KINDS, "output_off"):
            return None
        began, delivery = self._open.pop(event.name, (event, None))
        if event.kind == "output_off":
            if delivery is None or began.boot != event.boot:
                return delivery
            return replace(delivery, measured_ms=event.value or _by_stamps(began, event, delivery))
        if event.kind == "reward_joined" and delivery:
            if delivery.by_hand == delivery.rewards:
                delivery = replace(delivery, trial=trial)
            rewards, by_hand = delivery.rewards + 1, delivery.by_hand + event.value
            self._open[event.name] = began, replace(delivery, rewards=rewards, by_hand=by_hand)
            return None
        opened = replace(self._blanks[event.name], host_us=event.host_us, trial=trial)
        self._open[event.name] = event, replace(opened, by_hand=event.value)
        return delivery

    def abandon(self) -> list[Delivery]:
        """Give up waiting for the ends of those that are open, and return them."""
        unfinished, self._open = self.unfinished, {}
        return unfinished


def _by_stamps(began: Logged, ended: Logged, delivery: Delivery) -> int:
    """The first firmware did not count the time. Its pulses were right to within a tick."""
    length_ms = (ended.board_us - began.board_us) / 1000
    is_one_reward = abs(length_ms - delivery.reward_ms) < _JITTER_MS
    return delivery.reward_ms if is_one_reward else math.ceil(length_ms - 0.5)


def total_dose(deliveries: Iterable[Delivery]) -> Dose:
    """What some deliveries together take from the ceilings."""
    return sum((delivery.dose for delivery in deliveries), Dose())


@dataclass(frozen=True)
class Delivered:
    """All that one feeder or valve gave."""

    output: str
    rewards: int
    open_ms: int
    amount: float | None  # None if it has no `reward_unit`
    unit: str
    beyond_calibration: int  # openings of a length that was not measured, whose amounts are guesses
    unmeasured: int  # openings whose ends were lost, each taken as the usual reward


def by_output(deliveries: Iterable[Delivery]) -> list[Delivered]:
    """The totals of each output, by name."""
    groups: dict[str, list[Delivery]] = {}
    for delivery in deliveries:
        groups.setdefault(delivery.output, []).append(delivery)
    totals = []
    for name, group in sorted(groups.items()):
        curve, lengths_ms = group[0].curve, [delivery.open_ms for delivery in group]
        totals.append(
            Delivered(
                name,
                sum(delivery.rewards for delivery in group),
                sum(lengths_ms),
                round(sum(map(curve.amount, lengths_ms)), 6) if curve.unit else None,
                curve.unit,
                sum(not curve.covers(length_ms) for length_ms in lengths_ms) if curve.unit else 0,
                sum(delivery.measured_ms is None for delivery in group),
            )
        )
    return totals
