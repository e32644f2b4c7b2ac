"""One visit of a subject: the session that is open, and all that came before it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from dadta.decode.model import Model
from dadta.record.subjects import PastBlock, PastSession, past_session
from dadta.session.loop import Session

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Visit:
    session: Session
    past: Sequence[PastSession]
    today: date
    say: Callable[[str], None]
    model: Model | None = None
    stage: str | None = None  # the operator's choice
    lockstep: bool = False  # the clock stands still while the host computes

    def blocks(self) -> list[PastBlock]:
        """Today's too."""
        sessions = [*self.past, past_session(self.session.record)]
        return [block for session in sessions for block in session.blocks]

    def meanwhile(self, work: Callable[[], _Value]) -> _Value:
        """Do something slow, while the stream is still recorded and the screens still move."""
        if self.lockstep:
            return work()
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            self.session.idle(future.done)
            return future.result()
