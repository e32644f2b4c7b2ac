"""Describes a trial's state table, in words and as a picture."""

import io
import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from dadta.analysis.plots.drawing import BLUE, GREY, ORANGE, plain
from dadta.board.table import END, State, Table, Transition

_MOST_NAMES = 3
_COLUMN_INCHES, _ROW_INCHES = 2.7, 1.6


def _few(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES + 1
    return ", ".join(names if more <= 1 else [*names[: _MOST_NAMES - 1], f"{more} more"])


def _condition(way: Transition) -> str:
    names, size = _few(list(way.names)), f"{way.amount:g} {way.unit}".strip()
    words = {
        "timeout": f"after {way.timeout_ms / 1000:g} s",
        "held": f"{names} down",
        "free": f"{names} up",
        "timer": f"timer {names} ends",
        "turn": f"{names} turns {size}",
        "faster": f"{names} at {size}/s",
        "slower": f"{names} under {size}/s",
        "above": f"{names} above {size}",
        "below": f"{names} below {size}",
    }
    return words.get(way.trigger, f"{way.trigger} {names}")


def describe_way(way: Transition) -> str:
    """What makes a transition happen, in words."""
    parts = [
        _condition(way),
        f"x {way.count}" if way.count > 1 else "",
        f"for {way.for_ms / 1000:g} s" if way.for_ms else "",
        f"when {_few(list(way.when))}" if way.when else "",
        f"unless {_few(list(way.unless))}" if way.unless else "",
    ]
    return " ".join(filter(None, parts))


def describe_state(state: State) -> list[str]:
    """What a state does, a phrase for each thing."""
    reward = f"{state.reward_ul:g} µl" if state.reward_ul else "a reward"
    parts = {
        "shows": [f"{pattern} on {panel}" for panel, pattern in state.display.items()],
        "flickers": list(state.flicker.panels) if state.flicker else [],
        "holds": state.held,
        "turns on": list(state.on),
        "turns off": list(state.off),
        "pulses": [f"{name} {length_ms} ms" for name, length_ms in state.pulses.items()],
        "trains": [f"{name} {t.count} at {t.rate_hz:g} Hz" for name, t in state.trains.items()],
        "tunes": [f"{name} to {hz:g} Hz" for name, hz in state.pitch_hz.items()],
        "dims": [f"{name} to {share:.0%}" for name, share in state.brightness.items()],
        "cancels": list(state.cancel),
        "starts": [f"{name} {length_ms / 1000:g} s" for name, length_ms in state.start.items()],
        "resets": list(state.reset),
        "follows": [state.follow.sensor] if state.follow else [],
        "gives": [reward] if state.gives_reward else [],
        "marks": [str(state.marker)] if state.marker else [],
        "scores": [state.outcome] if state.outcome else [],
    }
    return [f"{verb} {_few(names)}" for verb, names in parts.items() if names]


def _rows(table: Table) -> list[list[str]]:
    """Each state lies below all that lead to it, but for those that lead back."""
    ways = {state.name: [way.to for way in state.transitions] for state in table.states}
    order: list[str] = []

    def visit(name: str, path: set[str]) -> None:
        if name not in order and name not in path:
            for target in reversed(ways.get(name, [])):
                visit(target, path | {name})
            order.insert(0, name)

    visit(table.states[0].name, set())
    depths = dict.fromkeys(order, 0)
    for place, name in enumerate(order):
        for target in set(ways.get(name, [])).intersection(order[place + 1 :]):
            depths[target] = max(depths[target], depths[name] + 1)
    depths[END] = 1 + max(depth for name, depth in depths.items() if name != END)
    return [[name for name in order if depths[name] == row] for row in range(depths[END] + 1)]


def draw_table(table: Table, title: str, image_format: str = "svg") -> bytes:
    """A picture of the states and their transitions, as the bytes of an image file."""
    rows, states = _rows(table), {state.name: state for state in table.states}
    width = max(3, *map(len, rows))
    figure = Figure(figsize=(_COLUMN_INCHES * width, _ROW_INCHES * len(rows)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-width / 2, width / 2), ylim=(len(rows) - 0.6, -0.6))
    axes.set_axis_off()
    axes.text(0.01, 0.99, plain(title), transform=axes.transAxes, va="top", weight="bold")
    boxes: dict[str, Text] = {}
    for depth, row in enumerate(rows):
        for place, name in enumerate(row):
            state = states.get(name)
            lines = [textwrap.fill(line, 30) for line in describe_state(state)] if state else []
            colour = (
                BLUE
                if state and state.gives_reward
                else ORANGE
                if state and state.outcome
                else GREY
            )
            boxes[name] = axes.text(
                place - (len(row) - 1) / 2,
                depth,
                plain("\n".join([f"[ {name} ]", *lines])),
                ha="center",
                va="center",
                size=9,
                zorder=1,  # before the arrows, which end at the boxes' edges as last drawn
                bbox={"boxstyle": "round,pad=0.5", "fc": "white", "ec": colour, "lw": 1.5},
            )
    figure.draw_without_rendering()
    for state in table.states:
        for target in dict.fromkeys(way.to for way in state.transitions):
            label = "\n".join(describe_way(way) for way in state.transitions if way.to == target)
            _connect(axes, boxes[state.name], boxes[target], plain(label))
    image = io.BytesIO()
    figure.savefig(image, format=image_format, bbox_inches="tight")
    return image.getvalue()


def _connect(axes: Axes, source: Text, target: Text, label: str) -> None:
    (x0, y0), (x1, y1) = source.get_position(), target.get_position()
    if source is target:
        axes.text(x0 + 0.42, y0, f"↺ {label}", size=8, va="center")
        return
    bend = 0 if y1 - y0 == 1 else 0.45 if x0 + x1 <= 0 else -0.45  # round the rows between
    arrow = {
        "arrowstyle": "-|>",
        "color": GREY,
        "connectionstyle": f"arc3,rad={bend}",
        "patchA": source.get_bbox_patch(),
        "patchB": target.get_bbox_patch(),
    }
    axes.annotate("", (x1, y1), (x0, y0), arrowprops=arrow, zorder=2)
    along = 0.4 if x0 and not bend else 0.58
    swing, aspect = 2 * along * (1 - along) * bend, _ROW_INCHES / _COLUMN_INCHES
    x = x0 + along * (x1 - x0) - swing * (y1 - y0) * aspect
    y = y0 + along * (y1 - y0) + swing * (x1 - x0) / aspect
    axes.text(
        x, y, label, size=8, ha="center", va="center", bbox={"fc": "white", "lw": 0, "pad": 1}
    )
