"""The charts of a simulation's report."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter, ScalarFormatter

from oracle_model.report.charts import (
    COLOURS,
    GREY,
    Layout,
    draw_line,
    in_units,
    new_figure,
    plain,
    tidy,
)
from oracle_model.simulate.cost.tradeoff import MOVE, Curves
from oracle_model.simulate.run import Simulation

_UNITS = (("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1))


def time_unit(seconds: float) -> tuple[str, int]:
    """The name and the length of a unit that suits an axis of so many seconds."""
    return next(((name, size) for name, size in _UNITS if seconds >= 4 * size), _UNITS[-1])


def readings_chart(run: Simulation, layout: Layout) -> Figure:
    """A panel for the pool's price, and one for each oracle. Smoothed oracles share one scale."""
    moments = run.history.moments
    unit, size = time_unit(moments[-1].slot.time)
    times = np.array([moment.slot.time for moment in moments]) / size
    outside = in_units([moment.outside for moment in moments])
    lines = {"the pool": in_units([moment.spot for moment in moments])}
    lines |= {each.label: in_units(each.values) for each in run.outcomes}
    columns = min(len(lines), layout.panels)
    rows = math.ceil(len(lines) / columns)
    figure = new_figure(layout.width, 0.7 + (2.3 if columns > 1 else 1.5) * rows)
    panels = list(figure.subplots(rows, columns, sharex=True, squeeze=False).flat)
    # An oracle that equals the pool's price is left out of the shared scale, since its range would
    # flatten the other lines.
    pool = lines["the pool"]
    smooth = [y for y in lines.values() if not np.allclose(y, pool, 1e-6, 0)]
    known = np.concatenate([outside, *smooth])
    low, high = np.nanmin(known), np.nanmax(known)
    logarithmic = outside.max() > 50 * outside.min()
    attack = run.history.attack_span
    for index, (axes, (label, values)) in enumerate(zip(panels, lines.items(), strict=False)):
        tidy(axes).set_title(plain(label), loc="left", fontsize=10)
        if attack:
            edges = attack[0] / size, max(attack[1] / size, attack[0] / size + times[-1] / 150)
            axes.axvspan(*edges, color="#F0C419", alpha=0.35, linewidth=0, label="attack")
        if np.isnan(values).any():
            axes.fill_between(
                times,
                0,
                1,
                where=list(np.isnan(values)),
                step="post",
                color="#C00000",
                alpha=0.15,
                linewidth=0,
                transform=axes.get_xaxis_transform(),
                label="no answer",
            )
        draw_line(
            axes, times, outside, color=GREY, linewidth=1, linestyle="--", label="outside price"
        )
        colour = COLOURS[(index - 1) % len(COLOURS)] if index else "black"
        draw_line(axes, times, values, color=colour, linewidth=1.4)
        axes.tick_params(labelsize=9)
        if logarithmic:
            axes.set_yscale("log")
        elif any(values is each for each in smooth) and high > low:
            axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        if index + columns >= len(lines):
            axes.set_xlabel(unit, fontsize=9)
            axes.tick_params(labelbottom=True)
    for axes in panels[len(lines) :]:
        axes.remove()
    _legend(figure, panels[: len(lines)], layout)
    return figure


def cost_chart(curves: Curves, layout: Layout) -> Figure:
    figure = new_figure(layout.width, 4.2)
    axes = _money_axes(figure.subplots())
    for index, (label, costs) in enumerate(curves.costs.items()):
        moves = sorted([*costs, Decimal(0)])
        points = [costs.get(move) or np.nan for move in moves]
        axes.plot([float(m * 100) for m in moves], points, ".-", **_style(index, label))
    axes.set_xlabel("move of the oracle, %")
    axes.set_ylabel("least cost")
    _legend(figure, [axes], layout)
    return figure


def tradeoff_chart(curves: Curves, layout: Layout) -> Figure:
    rows, columns = (1, 2) if layout.panels > 1 else (2, 1)
    figure = new_figure(layout.width, 1.4 + 3 * rows)
    panels = list(figure.subplots(rows, columns, sharey=True))
    for side, (axes, word) in enumerate(zip(panels, ("rise", "fall"), strict=True)):
        _money_axes(axes).set_xscale("log")
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.xaxis.set_minor_formatter(NullFormatter())
        for index, (label, family) in enumerate(curves.tradeoffs.items()):
            triples = ((each.lags[side], each.costs[side], each.spec.period) for each in family)
            points = [(lag, cost, period) for lag, cost, period in triples if lag and cost]
            colour = COLOURS[index % len(COLOURS)]
            lags, costs = [p[0] for p in points], [p[1] for p in points]
            axes.plot(lags, costs, ".-", **_style(index, label))
            if len({point[:2] for point in points}) > 1:
                axes.annotate(
                    str(points[-1][2]),
                    points[-1][:2],
                    (5, -2),
                    textcoords="offset points",
                    fontsize=9,
                    color=colour,
                )
        axes.set_xlabel(f"lag: samples to follow a {word} of {MOVE:.0%}")
        axes.set_title(f"Least cost to fake a {word} of {MOVE:.0%}", loc="left", fontsize=10)
    _legend(figure, panels, layout)
    return figure


def _style(index: int, label: str) -> dict[str, Any]:
    """A line's style. GEMA's is wider, as it lies under EMA's on a rise and spot's on a fall."""
    width = 5 if label.startswith("GEMA") else 1.5
    colour = COLOURS[index % len(COLOURS)]
    return {"color": colour, "linewidth": width, "markersize": 3 * width + 2, "label": plain(label)}


def _money_axes(axes: Axes) -> Axes:
    tidy(axes).set_yscale("log")
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_minor_formatter(NullFormatter())
    return axes


def _legend(figure: Figure, panels: Sequence[Axes], layout: Layout) -> None:
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    handles = {label: handle for each in pairs for handle, label in each}
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=layout.legend_columns,
        frameon=False,
        fontsize=9,
    )
