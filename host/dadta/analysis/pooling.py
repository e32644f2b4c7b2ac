"""Pools the trials of a subject's sessions, where they can be analysed as one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dadta.analysis.behaviour import Behaviour, Layout
from dadta.record.history import PastBlock
from dadta.setting_text import as_text

_LENGTHS = ("trials", "minutes")  # settings that change only how long a session is


@dataclass(frozen=True)
class Pool:
    """The trials of like blocks."""

    behaviour: Behaviour
    varied: Mapping[str, Sequence[str]]  # each setting that was not the same in all, as typed


def _varied(blocks: Sequence[PastBlock]) -> dict[str, list[str]]:
    values: dict[str, dict[str, None]] = {}
    for block in blocks:
        for name, value in block.settings.items():
            values.setdefault(name, {})[as_text(value) or "empty"] = None
    return {
        name: [*seen] for name, seen in values.items() if len(seen) > 1 and name not in _LENGTHS
    }


def pool_blocks(blocks: Sequence[PastBlock], rigs: Mapping[Path, Mapping[str, Any]]) -> list[Pool]:
    """A pool for each stage, or each protocol outside a course. The one last run comes first.

    Blocks with other panels, or panels in other places, are kept apart: a hit or a side would not
    mean the same in them. `rigs` has each record's.
    """
    groups: dict[tuple[str, ...], list[PastBlock]] = {}
    for block in blocks:
        if block.scores:
            layout = Layout.of(rigs[block.path])
            panels = layout.columns, sorted(layout.places.items()), block.settings.get("panels")
            key = block.stage or block.protocol, block.protocol, block.curriculum or "", str(panels)
            groups[key] = [*groups.pop(key, []), block]
    titles, pools = Counter(title for title, *_ in groups), []
    for (title, *_), group in reversed(groups.items()):
        days = " to ".join(dict.fromkeys(str(block.day) for block in (group[0], group[-1])))
        results = [result for block in group for result in block.results if result.counts]
        name = f"{title} ({days})" if titles[title] > 1 else title
        pools.append(Pool(Behaviour(name, results, rigs[group[-1].path]), _varied(group)))
    return pools
