"""A trial's table, rewritten so that the host can tell the board of touches on the monitor.

The board has no command that presses an input. So each transition on a panel gets a twin that
waits for a decision, with the same target, count and conditions. Each state has codes of its own,
so a touch that was sent for one state is not obeyed in the next.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dadta.board.compiler import OTHER_DECISION
from dadta.board.rig import Rig
from dadta.board.table import INPUT_TRIGGERS, State, Table, Transition
from dadta.errors import DadtaError

IDLE_CODE = OTHER_DECISION - 1  # no state waits for it, so the board only logs it
_LEVEL_TRIGGERS = ("held", "free")

_Edge = tuple[str, str, str]  # a state's name, "press" or "release", and a panel
_Level = tuple[Transition, int]  # an `if_pressed` or an `if_released`, and its twin's code


def label_of(code: int) -> str:
    """The decision's name that stands for a code. No model's class can have it."""
    return f"\0touch {code}"


@dataclass(frozen=True)
class TouchTable(Table):
    """It has the original's states in their order, and its decisions keep their codes."""

    own_decisions: Sequence[str]
    edges: Mapping[_Edge, int]  # the code to send, for each edge that some state waits for
    levels: Mapping[str, Sequence[_Level]]  # by state; the host watches these

    @property
    def decisions(self) -> list[str]:
        """The original's classes, and then a name for every other code."""
        others = range(len(self.own_decisions), OTHER_DECISION)
        return [*self.own_decisions, *map(label_of, others)]


class _Rewriter:
    def __init__(self, table: Table, rig: Rig) -> None:
        self._rig, self._panels = rig, rig.panels
        self._free = range(len(table.decisions), IDLE_CODE)
        self._codes: Iterator[int] = itertools.cycle(self._free)
        self.edges: dict[_Edge, int] = {}
        self.levels: dict[str, list[_Level]] = {}

    def _touched(self, way: Transition) -> list[str]:
        return [n for n in way.names if n in self._panels] if way.trigger in INPUT_TRIGGERS else []

    def _assign_codes(self, state: State) -> dict[int, list[int]]:
        """The codes of each transition's twin. Panels that lead the same ways share a code."""
        meanings: dict[object, int] = {}
        codes: dict[int, list[int]] = {}
        for place, way in enumerate(state.transitions):
            for panel in self._touched(way):
                alike = tuple(
                    w.trigger == way.trigger and panel in w.names for w in state.transitions
                )
                meaning = place if way.trigger in _LEVEL_TRIGGERS else alike
                if meaning not in meanings:
                    if len(meanings) == len(self._free):
                        raise DadtaError(
                            f"{state.place}State {state.name!r} tells too many touches and "
                            "classes apart. Split it, or take `touch` out of the rig."
                        )
                    meanings[meaning] = next(self._codes)
                    if way.trigger in _LEVEL_TRIGGERS:
                        self.levels.setdefault(state.name, []).append((way, meanings[meaning]))
                codes.setdefault(place, []).append(meanings[meaning])
                self.edges[state.name, way.trigger, panel] = meanings[meaning]
        return codes

    def rewrite(self, state: State) -> State:
        """Each transition keeps its place, which an event can name. Twins keep their order."""
        codes, ways, twins = self._assign_codes(state), list(state.transitions), []
        for place, way in enumerate(state.transitions):
            if guards := [name for name in (*way.when, *way.unless) if name in self._panels]:
                raise DadtaError(
                    f"{state.place}State {state.name!r} has the panel {guards[0]} in `when` or "
                    "`unless`, where the board cannot see a touch. Give it a state of its own with "
                    "`if_pressed` or `if_released`, or take `touch` out of the rig."
                )
            if place in codes:
                counted = replace(way, counter=way.counter or f"\0{state.name} {place}")
                labels = list(map(label_of, dict.fromkeys(codes[place])))
                twins.append(replace(counted, trigger="decision", names=labels, for_ms=0))
                wired = [name for name in way.names if not self._rig.inputs[name].touch_only]
                # The board sees a touched panel as up, so only the host can say that it is free.
                ways[place] = replace(counted, names=wired if way.trigger != "free" else [])
        spare = iter(twins)  # they fill the places of those that are left with nothing to wait for
        ways = [next(spare) if n in codes and not way.names else way for n, way in enumerate(ways)]
        return replace(state, transitions=[*ways, *spare])


def for_touch(table: Table, rig: Rig) -> TouchTable:
    """The table that the board runs in place of this one, when the monitor takes touches."""
    rewriter = _Rewriter(table, rig)
    states = [rewriter.rewrite(state) for state in table.states]
    return TouchTable(states, table.decisions, rewriter.edges, rewriter.levels)
