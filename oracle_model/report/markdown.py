"""Markdown in which users' text stays text."""

import re

from oracle_model.findings.finding import Finding
from oracle_model.report.text import printable, table


def escaped(text: str) -> str:
    """One paragraph. Nothing in it becomes a link, a mention, a list or a tag."""
    line = printable(text).replace("\n", " ")
    line = re.sub(r"([\\`*_\[\]<>#|&!~$@]|^[-+=]|:(?=//)|(?<=www)\.)", r"\\\1", line.strip())
    return re.sub(r"^(\d+)([.)])", r"\1\\\2", line)


def code(text: str) -> str:
    """A code block. It is indented, since the text could close a fenced one."""
    return "\n".join(f"    {line}" for line in printable(text).split("\n"))


def location_sections(line: str | None) -> list[str]:
    return ["## Location", code(line)] if line else []


def hazard_sections(hazard: Finding) -> list[str]:
    return [
        f"# {escaped(hazard.title)}",
        f"Severity: {hazard.severity}, as is usual for {hazard.probe}.",
        "## Description",
        escaped(f"In {hazard.contract}.{hazard.read}, {hazard.summary}."),
        *([escaped(f"It affects {', '.join(hazard.affects)}.")] if len(hazard.affects) > 1 else []),
        *location_sections(hazard.line),
        "## Impact",
        escaped(hazard.impact),
        "## Steps",
        code(table(hazard.steps, ">>><><")),
        "## Usual fix",
        escaped(hazard.advice),
    ]
