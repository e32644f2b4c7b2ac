"""Balanced sequences of trials, and which sequence each call in a protocol draws from."""

import copy
import itertools
import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

_Item = TypeVar("_Item")

_SHORTEST_BLOCK = 10  # of a sequence with limited runs; a shorter one could be foreseen
_SHUFFLES = 200


class _Call(NamedTuple):
    sequence: int
    items: int  # a checksum of them
    is_direct: bool  # it was not made through `Progress.at`
    turn: int  # the place in its sequence that a direct call takes next


class Sequences:
    """Gives each call of `balanced` a sequence of its own, the same in every trial.

    A call is known by its place in the source. The first that a protocol makes has sequence 0.
    One through `Progress.at` shares that of a direct call with the same items, unless the two
    first meet over the same trial.
    """

    def __init__(self, known: Mapping[str, Sequence[int]] | None = None) -> None:
        """`known` is what the last plan left."""
        self.known = {key: _Call(*call) for key, call in (known or {}).items()}  # type: ignore[arg-type]
        self._is_direct, self._is_first_plan = True, not known
        self._calls: Counter[str] = Counter()  # through this one `Progress`
        self._asked: defaultdict[tuple[str, int], list[int]] = defaultdict(list)  # through `at`
        self._drawn: set[tuple[int, int]] = set()  # sequence and trial, in this plan

    def indirect(self) -> "Sequences":
        """The same sequences, for calls through `Progress.at`."""
        other = copy.copy(self)
        other._is_direct, other._calls = False, Counter()
        return other

    def find(self, place: str, number: int, items: Sequence[object]) -> tuple[int, int]:
        """The sequence for a call at this place in the source, and this trial's turn in it.

        A call that only some trials make takes one turn after another, and so stays balanced.
        """
        checksum, is_direct = zlib.crc32(ascii(list(items)).encode()), self._is_direct
        if not is_direct:  # asking again about a trial gives the same answer
            if checksum not in (asked := self._asked[place, number]):
                asked.append(checksum)
            place = f"{place}@{asked.index(checksum)}"
        key = f"{place}#{self._calls[place]}"
        self._calls[place] += 1
        if key not in self.known:
            twins = (
                call.sequence
                for call in self.known.values()
                if (call.items, call.is_direct) == (checksum, not is_direct)
                and (call.sequence, number) not in self._drawn
            )
            fresh = len({call.sequence for call in self.known.values()})
            sequence = next(twins, fresh)
            first = number if self._is_first_plan or sequence != fresh else 0
            self.known[key] = _Call(sequence, checksum, is_direct, first)
        call = self.known[key]
        self._drawn.add((call.sequence, number))
        if not is_direct:
            return call.sequence, number
        self.known[key] = call._replace(turn=call.turn + 1)
        return call.sequence, call.turn


def _limits(kinds: Sequence[object], longest_run: int) -> list[float]:
    """Each item's longest run. A kind so common that a limit would fix the order has none."""
    counts = Counter(kinds.index(kind) for kind in kinds)
    common = [k for k, n in counts.items() if n >= max(longest_run, 1.01) * (len(kinds) - n)]
    return [math.inf if kinds.index(kind) in common else longest_run for kind in kinds]


def balanced_item(
    items: Sequence[_Item],
    number: int,
    seed: tuple[int, ...],
    sequence: int,
    longest_run: int | None,
    by: Callable[[_Item], object],
) -> _Item:
    """One trial's item, from blocks of trials that each hold every item equally often."""

    def chance(purpose: int, block: int) -> np.random.Generator:
        return np.random.default_rng([*seed, purpose, block, *([sequence] if sequence else [])])

    if longest_run is None:
        block, place = divmod(number, len(items))
        return items[int(chance(1, block).permutation(len(items))[place])]
    repeats = math.ceil(_SHORTEST_BLOCK / len(items))
    kinds = [by(item) for item in items]
    items, kinds, limits = (
        list(items) * repeats,
        kinds * repeats,
        _limits(kinds, longest_run) * repeats,
    )
    block, place = divmod(number, len(items))
    # A run can span two blocks, so each border divides the allowance between its two sides.
    before, after = (
        int(chance(2, at).integers(1, max(2, longest_run))) for at in (block, block + 1)
    )
    rng, best = chance(1, block), (math.inf, items[place])
    for _ in range(_SHUFFLES):
        order = rng.permutation(len(items)).tolist()
        runs = [list(run) for _, run in itertools.groupby(order, kinds.__getitem__)]
        over = [len(run) - limits[run[0]] for run in runs]
        excess = max(*over, over[0] + before, over[-1] + longest_run - after)
        if excess <= 0:
            return items[int(order[place])]
        if excess < best[0]:
            best = excess, items[order[place]]
    return best[1]
