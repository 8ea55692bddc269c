"""Draw a model's flow diagram from its declaration."""

from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from . import style
from .display import latex
from .model import Model, require_model

WIDTH, HEIGHT, COLUMNS = 2.3, 2.6, 6  # the grid of boxes, which winds back after six columns


def _layout(model: Model) -> dict[str, np.ndarray]:
    """A column for each step along the flows; unconnected populations get rows of their own."""
    links = [(f.source, f.target) for f in model.flows if f.source and f.target]
    depth: dict[str, int] = {}
    for name in model.compartments:
        depth[name] = max((depth[s] + 1 for s, t in links if t == name and s in depth), default=0)
    places: dict[str, np.ndarray] = {}
    top = 0
    for first in model.compartments:
        group = [] if first in places else [first]
        for name in group:
            near = (end for link in links if name in link for end in link)
            group += [end for end in dict.fromkeys(near) if end not in group]
        for band in sorted({depth[name] // COLUMNS for name in group}):
            members = [n for n in model.compartments if n in group and depth[n] // COLUMNS == band]
            columns = [depth[name] % COLUMNS for name in members]
            for i, (name, column) in enumerate(zip(members, columns, strict=True)):
                x = COLUMNS - 1 - column if band % 2 else column
                places[name] = np.array([WIDTH * x, -HEIGHT * (top + columns[:i].count(column))])
            top += max(map(columns.count, columns))
    return places


def diagram(model: Model, ax: Axes | None = None) -> Axes:
    """Boxes for the compartments, and an arrow with its rate for each flow."""
    places = _layout(require_model(model))
    arrows = []
    for source, target in dict.fromkeys((f.source, f.target) for f in model.flows):
        flows = [f for f in model.flows if (f.source, f.target) == (source, target)]
        typed = " ".join(f.text.partition(":")[2] for f in flows)
        text = latex(sp.Add(*(f.written for f in flows)), model, typed).replace(r"\frac", r"\dfrac")
        bend, offset, align = 0.0, np.array([0.08, -0.08]), ("left", "center")
        if source and target:
            start, end = places[source], places[target]
            step, back = end - start, any(f.label == f"{target} -> {source}" for f in model.flows)
            far = np.abs(step / [WIDTH, HEIGHT]).max() > 1
            bend = -0.3 if back and not far else -0.5 if far and step[0] > 0 else 0.5 * far
            turn = np.array([step[1], -step[0]])
            under = bend * turn[1] < 0
            offset = bend * turn / 2 + [0, -0.05 if under else 0.05]
            align = ("center", "top" if under else "bottom")
            if abs(step[0]) < abs(step[1]):
                align = ("left" if bend * turn[0] >= 0 else "right", "center")
            elif len(sp.sstr(flows[0].written)) > 22 and "frac" not in text and not bend:
                offset = offset + [0, 0.27]  # a long rate goes above the boxes
        elif target:
            start, end = places[target] + [0, 0.95], places[target]
            offset, align = np.array([0, 0.5]), ("center", "bottom")
        else:
            start = places[source or ""]
            end, offset, align = start + [0, -0.8], np.array([0, -0.42]), ("center", "top")
        arrows.append((source, target, start, end, bend, (start + end) / 2 + offset, text, align))

    corners = np.array([point for a in arrows for point in (a[2], a[3], a[5])])
    low, high = corners.min(axis=0) - [0.9, 0.35], corners.max(axis=0) + [1.1, 0.4]
    ax = style.axes(ax, tuple(0.72 * (high - low)))
    boxes = {}
    for (name, place), colour in zip(places.items(), style.colours(list(places)), strict=True):
        boxes[name] = FancyBboxPatch(
            tuple(place - [0.25, 0.17]),
            0.5,
            0.34,
            "round,pad=0.1",
            fc=f"{colour}33",
            ec=colour,
            lw=2,
        )
        ax.add_patch(boxes[name])
        ax.text(
            place[0], place[1], style.symbol(model, name), ha="center", va="center", fontsize=14
        )
    for source, target, start, end, bend, spot, text, (ha, va) in arrows:
        ends: dict[str, Any] = {
            "patchA": boxes.get(source or ""),
            "patchB": boxes.get(target or ""),
        }
        ends |= {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "mutation_scale": 14}
        ax.add_patch(FancyArrowPatch(tuple(start), tuple(end), color="#333333", lw=1.2, **ends))
        ax.text(spot[0], spot[1], f"${text}$", ha=ha, va=va, fontsize=11)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    return ax
