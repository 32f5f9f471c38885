"""The charts of a pool's liquidity, and of the best attack on each oracle."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, NullFormatter

from oracle_model.filters.fixed_point import WAD
from oracle_model.report.amounts import wad_money
from oracle_model.report.charts import COLOURS, GREY, Layout, draw_line, new_figure, plain, tidy
from oracle_model.report.simulation_charts import time_unit
from oracle_model.simulate.attacks.results import PlayedAttack
from oracle_model.simulate.scenarios.scenario import Scenario

_FURTHEST_SHOWN = math.log(4)
_STEP = math.log(1.01)
_LOGARITHMIC_FROM = 8


class _Lines(NamedTuple):
    """Prices are multiples of the outside price."""

    seconds: list[int]
    pool: list[float]
    oracle: list[float]


def liquidity_chart(scenario: Scenario, layout: Layout) -> Figure:
    """A chart of the quote tokens that it takes to move the pool's price through each 1% step."""
    count = round(_FURTHEST_SHOWN / _STEP)
    levels = np.arange(-count, count + 1) * _STEP
    amounts = np.diff(scenario.pool.depth.flows(levels)[0])
    figure = new_figure(layout.width, 3)
    axes = tidy(figure.subplots())
    axes.stairs(amounts, np.exp(levels), fill=True, color=COLOURS[0], alpha=0.8)
    axes.axvline(1, color="black", linewidth=1, linestyle="--")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"x{value:g}"))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel(f"price, against {scenario.outside.start / WAD:,.6g}")
    axes.set_ylabel("traded in a step of 1%")
    return figure


def attacks_chart(attacks: Sequence[PlayedAttack], layout: Layout) -> Figure:
    columns = min(len(attacks), layout.panels)
    rows = math.ceil(len(attacks) / columns)
    figure = new_figure(layout.width, 0.4 + 2.3 * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes, attack in zip(panels, attacks, strict=False):
        _draw_attack(tidy(axes), attack)
    for axes in panels[len(attacks) :]:
        axes.remove()
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _draw_attack(axes: Axes, attack: PlayedAttack) -> None:
    lines, verdict = _lines_of(attack), str(attack.exposure.verdict)
    if best := attack.exposure.best:
        verdict += f" {wad_money(best.profit)}"
    colour = COLOURS[1] if attack.exposure.may_pay else "black"
    axes.set_title(f"{plain(attack.label)}\n{verdict}", loc="left", fontsize=10, color=colour)
    unit, size = time_unit(lines.seconds[-1])
    times, steps = np.array(lines.seconds) / size, {"drawstyle": "steps-post"}
    draw_line(axes, times, np.array(lines.pool), color=GREY, linewidth=1, label="pool", **steps)
    draw_line(axes, times, np.array(lines.oracle), color=COLOURS[0], label="oracle", **steps)
    if max(lines.pool) > _LOGARITHMIC_FROM * min(lines.pool):
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"x{value:.3g}"))
    axes.set_xlabel(unit, fontsize=9)
    axes.tick_params(labelsize=9)


def _lines_of(attack: PlayedAttack) -> _Lines:
    lines = _Lines([], [], [])
    for moment, value in zip(attack.history.moments, attack.values, strict=True):
        lines.seconds.append(moment.slot.time)
        lines.pool.append(max(moment.spot, 1) / moment.outside)
        lines.oracle.append(math.nan if value is None else value / moment.outside)
    return lines
