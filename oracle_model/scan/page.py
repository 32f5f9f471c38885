"""A scan as one HTML page."""

from collections.abc import Iterator

from oracle_model.audit.money.run import MoneyAudit
from oracle_model.report import html
from oracle_model.report.provenance import Provenance
from oracle_model.report.verdict_page import hazard_parts, other_probes_table
from oracle_model.scan.results import Oracle, Scan
from oracle_model.scan.summary import (
    closing_line,
    oracle_rows,
    others_sentence,
    price_read_lines,
    title,
)


def scan_page(name: str, scan: Scan, made: Provenance) -> str:
    sentences = [f"{each.word} {each.contract}: {each.reason}" for each in scan.skipped]
    sentences += price_read_lines(scan)
    parts = [html.conclusion(closing_line(scan), sentences, bad=scan.status() != 0)]
    if scan.oracles:
        parts.append(html.table([each[:3] for each in oracle_rows(scan)], "<<<"))
    if scan.others:
        parts.append(html.aside(others_sentence(scan)))
    parts += [part for money in scan.money for part in _money(money)]
    parts += [part for each in scan.oracles for part in _oracle(each)]
    return html.document(f"scan: {name}", parts, made)


def _money(money: MoneyAudit) -> Iterator[str]:
    yield html.heading(f"The money in {money.name}")
    yield html.paragraph(money.extent)
    for hazard in money.findings:
        yield from hazard_parts(hazard)
    rows = [
        (probe.status, probe.name, probe.summary) for probe in money.probes if not probe.findings
    ]
    if rows:
        yield html.table([("result", "probe", "what it found"), *rows], "<<<")


def _oracle(oracle: Oracle) -> Iterator[str]:
    targets = ", ".join(target.name for target in oracle.targets)
    yield html.heading(title(oracle))
    yield html.paragraph(
        f"It gives {oracle.formula}. It comes from {oracle.found_in}, "
        f"and {'its target is' if len(oracle.targets) == 1 else 'its targets are'} {targets}."
    )
    for hazard in oracle.findings:
        yield from hazard_parts(hazard)
    yield html.heading(f"The other probes of {oracle.contract}")
    yield other_probes_table(oracle.audit)
    yield html.assumes(oracle.audit.assumes)
