"""A simulation as one HTML page that needs nothing else."""

from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.figure import Figure

from oracle_model.report import html
from oracle_model.report.simulation import Section, conclusions, sections, setting
from oracle_model.report.simulation_charts import cost_chart, readings_chart, tradeoff_chart
from oracle_model.simulate.run import Simulation
from oracle_model.simulate.tradeoff import SAMPLES, Curves

_LEFT_OUT = (
    "The model leaves out gas, interest, other pools, concentrated liquidity and the price impact "
    "of selling collateral. The search tries constant pushes only, so a better attack may exist."
)


def page(run: Simulation, curves: Curves) -> str:
    tables = [_table(each) for each in sections(run)]
    summary = 2 if run.weaknesses else 1
    inputs = [("setting", "value"), *_flat(run.scenario.inputs, "")]
    costing = f"The cheapest schedule within {SAMPLES} samples, with one block held for each."
    periods = ", ".join(map(str, curves.periods))
    return html.document(
        run.scenario.description,
        [
            html.conclusion("Conclusion", conclusions(run)),
            html.aside(f"{setting(run)} {_LEFT_OUT}"),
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
        ],
    )


def _table(section: Section) -> str:
    return f"{html.heading(section.title)}\n{html.table(section.rows, section.align)}"


def _chart(title: str, caption: str, figure: Figure) -> str:
    return "\n".join([html.heading(title), html.aside(caption), html.chart(title, figure)])


def _flat(inputs: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, ...]]:
    for key, value in inputs.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for item in value:
                yield prefix + key, ", ".join(f"{name} {each}" for name, each in item.items())
        else:
            yield prefix + key, str(value)
