"""EEG from Lab Streaming Layer, recorded beside a session. Nothing waits for it."""

from dadta.errors import DadtaError
from dadta.nirs.labels import MICROVOLTS_PER_UNIT, plain_unit
from dadta.nirs.live.follower import Follower
from dadta.nirs.live.lsl import LslListener, Understood
from dadta.nirs.live.lsl_description import Description
from dadta.record.header import EegHeader


class _Listener(LslListener):
    def __init__(self, name: str, unit: str) -> None:
        self._unit = plain_unit(unit)
        if unit and self._unit not in MICROVOLTS_PER_UNIT:
            raise DadtaError(f"The unit of lsl:{name} is {unit!r}. Give uV, mV or V.")
        super().__init__(name)

    def _understand(self, description: Description, source: str) -> Understood:
        names = [label.name for label in description.labels]
        self.channels = [n if names.count(n) == 1 else f"{n} {i + 1}" for i, n in enumerate(names)]
        units = [self._unit or label.unit for label in description.labels]
        notes = []
        if not set(units) <= set(MICROVOLTS_PER_UNIT):
            notes.append(f"Where it gives no unit, µV is assumed. If not, write {source},unit=V.")
        return list(range(len(names))), [MICROVOLTS_PER_UNIT.get(u, 1) for u in units], notes


class Eeg(Follower):
    """A live EEG stream, with its samples in µV."""

    def __init__(self, name: str, unit: str = "", speed: float = 1) -> None:
        self._listener = _Listener(name, unit)
        super().__init__(self._listener, speed)

    @property
    def about(self) -> EegHeader:
        """What a record's header says of it."""
        listener = self._listener
        return EegHeader(listener.name, self.rate_hz, listener.channels, listener.simulated)
