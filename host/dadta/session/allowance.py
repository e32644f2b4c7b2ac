"""What a session may still give, and what its trials may ask for."""

import math
from dataclasses import replace

from dadta.board.compiler import pulse_lengths
from dadta.board.events import Event
from dadta.board.rig import Rig
from dadta.board.table import State, Table
from dadta.dosing import Dose
from dadta.record.deliveries import Meter, total_dose

_ROUNDING = 1e-6


class Allowance:
    """The host's copy of the ceilings. The board enforces them; this says when to plan no more."""

    def __init__(self, rig: Rig, left: Dose) -> None:
        self._rig, self._left = rig, left
        self._meter = Meter(rig.model_dump(mode="json"))
        self._outputs = rig.outputs_of("reward")
        self._longest_ms: dict[str, int] = {}  # of each output's pulses, in the trials so far
        self._refused = False  # the board has withheld a reward

    @property
    def left(self) -> Dose:
        """What is left, with each output that is still open counted as a usual reward."""
        return self._left - total_dose(self._meter.unfinished)

    @property
    def whole_rewards_left(self) -> int:
        """The ceiling to give the board."""
        return max(0, math.floor(self.left.rewards + _ROUNDING))

    @property
    def volume_left_ul(self) -> float | None:
        """The ceiling in volume to give the board, if there is one."""
        return None if math.isinf(left_ul := self.left.volume_ul) else left_ul

    @property
    def pulses_end_us(self) -> int:
        """By when the reward pulses that are under way will have ended; 0 if there are none."""
        ends_us = [
            delivery.host_us + 1000 * delivery.rewards * self._longest_ms[delivery.output]
            for delivery in self._meter.unfinished
            if delivery.output in self._longest_ms
        ]
        return max(ends_us, default=0)

    def expect(self, table: Table) -> None:
        """Note the lengths of the pulses in a table that is about to run."""
        for state in table.states:
            for name, length_ms in pulse_lengths(state, self._rig).items():
                self._longest_ms[name] = max(length_ms, self._longest_ms.get(name, 0))

    def take(self, event: Event) -> None:
        """Count what an event gave."""
        is_open = any(delivery.output == event.name for delivery in self._meter.unfinished)
        if event.kind == "output_off" and event.name in self._outputs and not is_open:
            self._meter.take(replace(event, kind="output_on", value=0))
            self._left += self._meter.unfinished[-1].dose  # as it was counted, before a resume
        if delivery := self._meter.take(event):
            self._left -= delivery.dose
        self._refused = self._refused or event.kind == "reward_withheld"

    def take_gap(self) -> None:
        """Events may be missing."""
        self._left -= total_dose(self._meter.abandon()) + self._meter.hidden_by_a_gap

    def still_flowing(self, table: Table) -> Dose:
        """What a trial that has paid may yet add, while its valve is open."""
        if not self._meter.unfinished:
            return Dose()
        return (self.largest(table) - total_dose(self._meter.unfinished)).at_least(Dose())

    def covers(self, dose: Dose) -> bool:
        """Whether there is enough left for this."""
        spare = self.left - dose
        return not self._refused and min(spare.rewards, spare.volume_ul) > -_ROUNDING

    def largest(self, table: Table) -> Dose:
        """The most that one state of a table gives at once."""
        most = Dose()
        for state in table.states:
            most = most.at_least(self._given_by(state))
        return most

    def _given_by(self, state: State) -> Dose:
        """A state that only switches a valve on gives what the subject takes, which is unknown."""
        lengths_ms = {name: train.pulse_ms for name, train in state.trains.items()}
        lengths_ms |= pulse_lengths(state, self._rig)
        dose = Dose()
        for name in self._outputs:
            if name in lengths_ms or name in state.worked:
                output, usual_ms = self._rig.outputs[name], self._rig.reward(name)[1]
                length_ms = lengths_ms.get(name, usual_ms)
                dose += Dose(max(1, length_ms / usual_ms), output.curve.volume_ul(length_ms) or 0)
        return dose
