"""With a monitor in place of the displays, a response is timed from when the stimulus is seen."""

from dataclasses import replace

from dadta.board.rig import Rig
from dadta.board.table import State, Table, after, on_press
from dadta.protocols import Trial
from dadta.record.flags import NO_PHOTODIODE, PHOTODIODE

DRAWING = "drawing"  # the state that waits for the photodiode
_PATIENCE_MS = 500


def for_monitor(trial: Trial, rig: Rig) -> Trial:
    """The trial, made to wait for the photodiode. Its flag `onset` says whether it could."""
    states = list(trial.table.states)
    shown = [state for state in states if state.display and state.name == trial.timed_from]
    if trial.timed_from is None:
        shown = [state for state in states if state.display and state.name in _scoring(trial.table)]
    if rig.monitor is None or not shown or trial.answers:
        return trial
    if rig.monitor.photodiode is None:
        return replace(trial, flags=replace(trial.flags, onset=NO_PHOTODIODE))
    target = shown[0]
    ways = [on_press(rig.monitor.photodiode, to=target.name), after(_PATIENCE_MS, to=target.name)]
    drawing = State(DRAWING, ways, target.display, target.flicker)
    for place, state in enumerate(states):
        if state is not target:
            moved = [
                replace(w, to=DRAWING) if w.to == target.name else w for w in state.transitions
            ]
            states[place] = replace(state, transitions=moved)
    states.insert(states.index(target), drawing)
    flags = replace(trial.flags, onset=PHOTODIODE)
    return replace(trial, table=Table(states), timed_from=target.name, flags=flags)


def _scoring(table: Table) -> set[str]:
    scored = {state.name for state in table.states if state.outcome}
    return {state.name for state in table.states if any(w.to in scored for w in state.transitions)}
