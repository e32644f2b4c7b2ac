"""What a session tells those who watch it: a screen, or a simulated subject."""

from collections.abc import Callable, Sequence

from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.board.table import State
from dadta.decode.decoder import Decision
from dadta.nirs.recording import Samples
from dadta.protocols import Protocol, Trial
from dadta.record.asked import Asked
from dadta.record.result import Result
from dadta.session.block import Block


class Observer:
    """Override what you need. These run in the session's loop, so they must be quick."""

    draws_monitor = False  # whether it shows the displays' patterns on a rig's monitor

    def session_began(self, board: Board) -> None:
        """For its clock and its health. Only the session may command it."""

    def block_began(self, block: Block) -> None:
        """Before its first trial."""

    def turned(self) -> None:
        """Each turn of the loop, at least ten times a second."""

    def samples(self, block: Samples) -> None:
        """Raw NIRS, as it comes."""

    def event(self, event: Event) -> None:
        """Anything that the board logged, but for a sensor's sample."""

    def sensed(self, event: Event) -> None:
        """A sample of the encoder, or of an analogue input."""

    def board_reset(self) -> None:
        """The board has started afresh, with every output off and no event to say so."""

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        """`at_us` is on the session's clock."""

    def decided(self, decision: Decision, at_us: int) -> None:
        """The decoder has classified a window."""

    def means(self, asked: Asked) -> str | None:
        """A simulated participant's answer to a question, for the record. Any other gives None."""
        return None

    def trial_scored(self, result: Result) -> None:
        """Its outcome and rewards can no longer change, though it may have an interval to run."""

    def trial_closed(self, result: Result) -> None:
        """It finished, or was interrupted."""

    def progress(self, text: str) -> None:
        """Where a course has got to."""

    def note(self, text: str) -> None:
        """Something that the operator should know."""

    def refused(self, text: str) -> None:
        """An order was not carried out, and why. A `note` says so too."""

    def settings_changed(self, protocol: Protocol) -> None:
        """A change was accepted. `protocol` has the new settings, for the trials yet to come."""

    def pause_explained(self, reason: str) -> None:
        """Why the session pauses, in one sentence. It comes just before `paused(True)`."""

    def paused(self, is_paused: bool) -> None:
        """A pause has begun or ended."""


class Observers:
    """Holds back each call until the end of the loop's turn.

    By then all that came has been written, so an observer that fails can lose nothing.
    """

    def __init__(self, observers: Sequence[Observer]) -> None:
        self._observers = observers
        self._calls: list[Callable[[Observer], None]] = []

    def tell(self, call: Callable[[Observer], None]) -> None:
        """Have `call` made with each observer."""
        self._calls.append(call)

    def note(self, text: str) -> None:
        """Tell the operator something, without putting it in the record."""
        self.tell(lambda observer: observer.note(text))

    def meant(self, asked: Asked) -> str | None:
        """What a simulated participant among them means by its answer to a question."""
        return next(filter(None, (observer.means(asked) for observer in self._observers)), None)

    def end_turn(self) -> None:
        """Make the calls that were held back."""
        self.tell(lambda observer: observer.turned())
        calls, self._calls = self._calls, []
        for call in calls:
            for observer in self._observers:
                call(observer)
