"""A simulation as one HTML page that needs nothing else."""

import base64
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from matplotlib.figure import Figure

from oracle_model.report.charts import rendered
from oracle_model.report.simulation import Section, conclusions, sections, setting
from oracle_model.report.simulation_charts import cost_chart, readings_chart, tradeoff_chart
from oracle_model.simulate.run import Simulation
from oracle_model.simulate.tradeoff import SAMPLES, Curves

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 1040px; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; line-height: 1.25; } h2 { font-size: 1.1rem; margin: 2.2rem 0 .5rem; }
.conclusion { background: #f3f7fb; border-left: 4px solid #0072b2; padding: .2rem 1rem; }
.conclusion h2 { margin-top: .7rem; } .aside { color: #555; font-size: .9rem; }
.scroll { overflow-x: auto; } img { width: 100%; height: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: left; }
.number { text-align: right; white-space: nowrap; } th.number { white-space: normal; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LEFT_OUT = (
    "The model leaves out gas, interest, other pools, concentrated liquidity and the price impact "
    "of selling collateral. The search tries constant pushes only, so a better attack may exist."
)


def page(run: Simulation, curves: Curves) -> str:
    title = escape(run.scenario.description)
    tables = [_table(each) for each in sections(run)]
    summary = 2 if run.weaknesses else 1
    inputs = [("setting", "value"), *_flat(run.scenario.inputs, "")]
    costing = f"The cheapest schedule within {SAMPLES} samples, with one block held for each."
    periods = ", ".join(map(str, curves.periods))
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            '<section class="conclusion"><h2>Conclusion</h2>',
            *(f"<p>{escape(line)}</p>" for line in conclusions(run)),
            f'</section>\n<p class="aside">{escape(setting(run))} {_LEFT_OUT}</p>',
            *tables[:summary],
            _chart(
                "The price and each oracle", "Money is in the quote token.", readings_chart(run)
            ),
            _chart("Cost against move", f"{costing} A gap is unreachable.", cost_chart(curves)),
            _chart(
                "Lag against cost",
                f"{costing} Each line runs through the periods {periods}. Up and left is better.",
                tradeoff_chart(curves),
            ),
            *tables[summary:],
            _table(Section("Inputs", inputs, "<<")),
            "</body>\n</html>\n",
        ]
    )


def _table(section: Section) -> str:
    def row(cells: tuple[str, ...], tag: str) -> str:
        kinds = (' class="number"' if side == ">" else "" for side in section.align)
        pairs = zip(cells, kinds, strict=True)
        return "<tr>" + "".join(f"<{tag}{k}>{escape(cell)}</{tag}>" for cell, k in pairs) + "</tr>"

    heading, *body = section.rows
    rows = "\n".join([row(heading, "th"), *(row(cells, "td") for cells in body)])
    return f'<h2>{escape(section.title)}</h2>\n<div class="scroll"><table>\n{rows}\n</table></div>'


def _chart(title: str, caption: str, figure: Figure) -> str:
    image = base64.b64encode(rendered(figure, "svg")).decode()
    return (
        f'<h2>{title}</h2>\n<p class="aside">{caption}</p>\n'
        f'<img alt="{title}" src="data:image/svg+xml;base64,{image}">'
    )


def _flat(inputs: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, ...]]:
    for key, value in inputs.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for item in value:
                yield prefix + key, ", ".join(f"{name} {each}" for name, each in item.items())
        else:
            yield prefix + key, str(value)
