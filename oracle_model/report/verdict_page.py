"""A verification or an audit as one HTML page: the verdict, the findings and the marked source."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from oracle_model.audit.finding import Probed
from oracle_model.audit.run import Audit
from oracle_model.findings.finding import Finding, build_facts
from oracle_model.findings.locations import line_text
from oracle_model.report import comparison, html, verification
from oracle_model.report.audit import closing_line, other_probes, remarks
from oracle_model.report.charts import COLOURS, GREY, Layout, draw_line, new_figure, tidy
from oracle_model.report.finding import alignment
from oracle_model.report.provenance import Provenance
from oracle_model.report.reach import reach_sentence
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step
from oracle_model.verify.against.results import Comparison
from oracle_model.verify.reach.results import FileReach, Reach
from oracle_model.verify.results import TargetResult, Verdict, Verification

_WIDE_RANGE = 100
"""Values that span more than this factor get a logarithmic axis."""
_FEW_STEPS = 60


def verification_page(run: Verification, made: Provenance) -> str:
    sentences = [verification.headline(result) + "." for result in run.results]
    sentences += [doubt.sentence for result in run.results for doubt in result.doubts]
    sentences += [f"Note: {note}" for note in run.notes]
    bad = run.verdict not in (Verdict.EXACT, Verdict.CLOSE)
    parts = [html.conclusion(verification.closing_line(run), sentences, bad=bad)]
    parts += [part for result in run.results for part in _result(result)]
    parts.append(html.assumes(verification.assumes(run)))
    names = ", ".join(result.target.name for result in run.results)
    return html.document(f"verify: {names}", parts, made)


def comparison_page(run: Comparison, made: Provenance) -> str:
    sentences = [f"{comparison.headline(run)}.", *run.doubts, *(f"Note: {n}" for n in run.notes)]
    bad = run.verdict is not Verdict.EXACT
    parts = [html.conclusion(comparison.closing_line(run), sentences, bad=bad)]
    for finding in run.findings:
        parts.append(html.heading(finding.title))
        parts += map(html.paragraph, verification.finding_sentences(finding))
        parts.append(html.table(finding.steps, alignment(finding)))
    parts.append(html.aside(comparison.counts_sentence(run)))
    for reach in run.reaches[:1]:
        parts += _source(reach)
    return html.document(f"verify: {run.new.name} against {run.old.name}", parts, made)


def audit_page(audits: Sequence[Audit], errors: Sequence[str], made: Provenance) -> str:
    """`errors` are of the targets that could not be audited."""
    parts = [html.conclusion("No verdict", errors, bad=True)] if errors else []
    parts += [part for audit in audits for part in _audit(audit)]
    names = ", ".join(dict.fromkeys(audit.target.name for audit in audits))
    return html.document(f"audit: {names}", parts, made)


def hazard_parts(hazard: Finding) -> Iterator[str]:
    yield html.heading(f"{hazard.title} ({hazard.severity})")
    yield html.paragraph(f"{hazard.probe}: {hazard.summary}.")
    yield from (html.code(line_text(location)) for location in hazard.locations)
    yield html.paragraph(f"Impact: {hazard.impact}")
    yield html.paragraph(f"Advice: {hazard.advice}")
    yield html.table(hazard.steps, alignment(hazard))


def other_probes_table(audit: Audit) -> str:
    return html.table([("result", "probe", "what it found"), *other_probes(audit)], "<<<")


def _audit(audit: Audit) -> Iterator[str]:
    hazards, probes = audit.findings, {probe.name: probe for probe in audit.probes}
    sentences = [f"{hazard.probe} ({hazard.severity}): {hazard.summary}." for hazard in hazards]
    sentences += [*remarks(audit), *build_facts(audit.target)]
    yield html.conclusion(closing_line(audit), sentences, bad=bool(hazards or audit.untested))
    for hazard in hazards:
        yield from hazard_parts(hazard)
        if probes[hazard.probe].steps:
            draw = partial(_hazard_chart, probes[hazard.probe])
            yield html.chart(f"The steps of {hazard.probe}", draw)
    yield from (html.heading("The other probes"), other_probes_table(audit))
    if audit.reach:
        yield from _source(audit.reach)
    yield html.assumes(audit.assumes)


def _result(result: TargetResult) -> Iterator[str]:
    yield html.heading(verification.headline(result))
    finding, divergence = result.finding, result.divergence
    if finding and divergence:
        yield from map(html.paragraph, verification.finding_sentences(finding))
        if rows := divergence.rows:
            lines = {
                "model": [row.model for row in rows],
                "contract": [row.contract for row in rows],
            }
            draw = partial(_chart, divergence.trace.target, [row.step for row in rows], lines)
            yield html.chart("The model and the contract at each step", draw)
            yield html.table(finding.steps, alignment(finding))
    else:
        yield from map(html.aside, verification.covered(result))
    if result.reach:
        yield from _source(result.reach)


def _hazard_chart(probe: Probed, layout: Layout) -> Figure:
    assert probe.steps_target is not None
    steps, values = [shown.step for shown in probe.steps], [shown.value for shown in probe.steps]
    return _chart(probe.steps_target, steps, {"contract": values}, layout)


def _chart(
    target: Target,
    steps: Sequence[Step],
    lines: Mapping[str, Sequence[int | bytes | None]],
    layout: Layout,
) -> Figure:
    """The price and each of `lines` by step. A cross on the bottom edge marks a refused read."""
    figure = new_figure(min(layout.width, 6.5), 3)
    axes = tidy(figure.subplots())
    numbers = np.arange(1, len(steps) + 1)
    series = {"price": np.array([target.prices.price_of(each.quotes) / 1e18 for each in steps])}
    for label, values in lines.items():
        scale = 10**target.value_decimals
        series[label] = np.array([e / scale if isinstance(e, int) else np.nan for e in values])
    colours = {"price": GREY, "model": COLOURS[0], "contract": COLOURS[1]}
    for label, heights in series.items():
        draw_line(axes, numbers, heights, color=colours[label], label=label, linewidth=1.4)
        if len(steps) <= _FEW_STEPS:
            axes.plot(numbers, heights, "o", color=colours[label], markersize=4)
    if (refused := numbers[np.isnan(series["contract"])]).size:
        edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(refused, np.zeros(refused.size), "x", color=COLOURS[1], label="no value", **edge)
    drawn = np.concatenate(list(series.values()))
    if np.nanmin(drawn) > 0 and np.nanmax(drawn) > _WIDE_RANGE * np.nanmin(drawn):
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("step")
    figure.legend(loc="outside upper center", ncols=layout.legend_columns, frameon=False)
    return figure


def _source(reach: Reach) -> Iterator[str]:
    yield html.heading("What ran")
    yield html.paragraph(f"{reach_sentence(reach).capitalize()}.")
    if reach.uncalled:
        yield html.paragraph(f"Never called: {', '.join(reach.uncalled)}.")
    if not reach.files:
        yield html.aside("Only Solidity that the kit compiles itself can be marked by line.")
    for file in reach.files:
        rows = "\n".join(_line(file, n, line) for n, line in enumerate(file.lines, 1))
        yield html.heading(PurePosixPath(file.name).name)
        yield f'<div class="scroll"><table class="source">\n{rows}\n</table></div>'


def _line(file: FileReach, number: int, line: str) -> str:
    """One source line as a table row. Its coverage is shown by a word as well as by a colour."""
    marks = (("never", file.missed), ("one way", file.one_way), ("ran", file.ran))
    mark = next((word for word, numbers in marks if number in numbers), "")
    cells = f"<td>{number}</td><td>{mark}</td><td>{html.text(line.expandtabs(4))}</td>"
    return f'<tr class="{mark.replace(" ", "-")}">{cells}</tr>'
