"""Markdown in which users' text stays text."""

import re
from collections.abc import Sequence

from oracle_model.findings.finding import MODEL, Finding
from oracle_model.findings.locations import line_text
from oracle_model.report.finding import steps_text
from oracle_model.report.text import printable


def escaped(text: str) -> str:
    """One paragraph. Nothing in it becomes a link, a mention, a list or a tag."""
    line = printable(text).replace("\n", " ")
    line = re.sub(r"([\\`*_\[\]<>#|&!~$@]|^[-+=]|:(?=//)|(?<=www)\.)", r"\\\1", line.strip())
    return re.sub(r"^(\d+)([.)])", r"\1\\\2", line)


def code(text: str) -> str:
    """A code block. It is indented, since the text could close a fenced one."""
    return "\n".join(f"    {line}" for line in printable(text).split("\n"))


def finding_sections(finding: Finding, facts: Sequence[str] = ()) -> list[str]:
    why, description = f"as is usual for {finding.probe}", finding.summary
    if finding.probe == MODEL:
        why = "by the size of the error and the input that it takes"
    else:
        # The read may be another contract's, which gets its price from this one.
        named = re.match(r"([\w$]+)\.", "".join(finding.affects[:1]))
        reader = named[1] if named else finding.contract
        description = f"In {reader}.{finding.read}, {finding.summary}."
    sections = [f"# {escaped(finding.title)}", f"Severity: {finding.severity}, {why}."]
    sections += ["## Description", escaped(description)]
    if len(finding.affects) > 1:
        sections.append(escaped(f"It affects {', '.join(finding.affects)}."))
    if finding.locations:
        sections += ["## Location", code("\n".join(map(line_text, finding.locations)))]
    if finding.explanation:
        sections += ["## Cause", escaped(finding.explanation)]
    sections += ["## Impact", escaped(finding.impact), "## Steps", code(steps_text(finding))]
    if facts:
        sections.append(escaped(" ".join(facts)))
    return [*sections, "## Usual fix", escaped(finding.advice)]
