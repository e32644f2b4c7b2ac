"""The states that end a NIRS trial: wait for the decision, and reward it if it matches the cue."""

from dadta.board.table import END, State, after, on_decision
from dadta.decode.decoder import NO_DECISION
from dadta.errors import DadtaError
from dadta.protocols.protocol import Progress


def feedback_states(progress: Progress, cue: str, wait_ms: int, then: str = END) -> list[State]:
    """The states that wait for the decision, and reward it if it matches the cue.

    The first is called "decide". All the outcomes take as long, so none changes the pace.

    Args:
        progress: As `plan` was given it. It must have a model.
        cue: The class that was asked for.
        wait_ms: How long the board waits for a decision.
        then: The state that follows.

    Example:
        >>> import dadta
        >>> from dadta.protocols import Protocol, State, Table, Trial, after, feedback_states
        >>> class Once(Protocol):
        ...     needs = ("nirs", "model")
        ...     def plan(self, progress):
        ...         window = State("window", [after(10_000, to="decide")])
        ...         table = Table([window, *feedback_states(progress, "task", 2000)])
        ...         return None if progress.number else Trial(table, "task", "window")
        >>> record = dadta.run(Once, "virtual", "sim", "model.json", speed="max", quiet=True)
        >>> record.summary.truth
        ['task']
    """
    if progress.model is None:
        raise DadtaError("Feedback needs a model. Give --model, made by `dadta train`.")
    others = [name for name in progress.model.classes if name != cue]
    onward = [after(progress.reward_ms(), to=then)]
    ways = [
        on_decision(cue, to="reward"),
        on_decision(*others, to="wrong"),
        on_decision(NO_DECISION, to="undecided"),
        after(wait_ms, to="undecided"),
    ]
    return [
        State("decide", ways),
        State("reward", onward, reward=True, outcome="correct"),
        State("wrong", onward, outcome="incorrect"),
        State("undecided", onward, outcome="no decision"),
    ]


def marker_code(progress: Progress, place: int) -> int:
    """A state's `marker` for a class: its place from 1, or 0 if the rig has too few marker lines.

    Args:
        progress: As `plan` was given it.
        place: The class's place among the protocol's, from 0.

    Example:
        >>> import dadta
        >>> from dadta.protocols import END, Protocol, State, Table, Trial, after, marker_code
        >>> class Marked(Protocol):
        ...     def plan(self, progress):
        ...         state = State("cue", [after(100, to=END)], marker=marker_code(progress, 1))
        ...         return None if progress.number else Trial(Table([state]))
        >>> "marker2" in set(dadta.run(Marked, "virtual", speed="max", quiet=True).events().name)
        True
    """
    return place + 1 if place + 1 < 2 ** len(progress.rig.outputs_of("marker")) else 0
