"""What is legal in a rig file, but is probably a slip or could harm a subject."""

import re
from collections.abc import Iterator

from dadta.board.designs import design
from dadta.board.parts import Output
from dadta.board.rig import Rig

_LEAST_REWARD_UL = 0.1  # a mouse's drop is a few µl
_MOST_UL_PER_MS = 10  # which is 600 ml a minute
_LEAST_DEBOUNCE_MS = 0.1
_REWARD_NAME = re.compile("valve|feeder|pump|water|pellet|reward", re.IGNORECASE)


def rig_hazards(rig: Rig | None) -> list[str]:
    """Warnings for every session. The designs' own rigs, which None stands for, have none."""
    if rig is None:
        return []
    return [text for name, output in rig.outputs.items() for text in output_hazards(name, output)]


def output_hazards(name: str, output: Output) -> Iterator[str]:
    """Ways in which an output could give a subject more or less than the record says."""
    if "kind" not in output.model_fields_set and _REWARD_NAME.search(name):
        yield (
            f"The output {name} has no `kind`, so what it gives is not counted, and no ceiling "
            'limits it. If it gives rewards, add kind = "reward" and a reward_ms. If not, add '
            'kind = "other".'
        )
    if output.reward_ms is None:
        return
    if output.safe == "high":
        yield (
            f'The reward output {name} has safe = "high". If its pull-up goes to the Pico\'s '
            "supply, it opens when the USB cable is pulled, and stays open. "
            "Use a driver that is off when low, or the safe-high stage of the board's schematic."
        )
    if (volume_ul := output.curve.volume_ul(output.reward_ms)) is None:
        return
    if not {"reward_size", "calibration"} & output.model_fields_set:
        yield (
            f"The reward output {name} has a reward_unit but no reward_size, so each reward is "
            f"counted as 1 {output.reward_unit}. Run `dadta calibrate` on it."
        )
    elif not _LEAST_REWARD_UL <= volume_ul <= _MOST_UL_PER_MS * output.reward_ms:
        yield (
            f"One reward from {name} is said to be {volume_ul:g} µl in {output.reward_ms} ms, "
            "which is unlikely. Volumes and ceilings rest on that figure. Check that µl and ml "
            "are not mixed up, and that each amount is for one pulse."
        )


def rig_advice(rig: Rig | None) -> Iterator[str]:
    """Lesser doubts, which only `dadta doctor` raises."""
    if rig is None:
        return
    wired = {name: i for name, i in rig.inputs.items() if not (i.analogue or i.touch_only)}
    if bare := [name for name, item in wired.items() if item.debounce_ms and not item.min_width_us]:
        yield (
            f"A spike of noise would count as a press on: {', '.join(bare)}. "
            "Give each switch a least width, such as min_width_us = 100."
        )
    for name, item in wired.items():
        if 0 < item.debounce_ms < _LEAST_DEBOUNCE_MS:
            yield (
                f"{name} has debounce_ms = {item.debounce_ms:g}, so a bouncing contact would count "
                "as several presses. Give milliseconds, such as 5."
            )
    if rig.panels and rig.monitor is None and not design(rig.board).displays:
        yield (
            f"A {rig.board} has no lamp displays, and the rig has no [monitor], so a session "
            f"could run with nothing shown on: {', '.join(rig.panels)}. Add [monitor] to the rig."
        )
