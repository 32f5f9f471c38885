"""The lines that one of two contracts has, and the other lacks."""

import re
from collections.abc import Iterator

from oracle_model.chain.base import Chain
from oracle_model.findings.locations import Location, source_file
from oracle_model.targets.target import Target
from oracle_model.toolchain.imports import without_comments
from oracle_model.traces.steps import Trace
from oracle_model.verify.reach.survey import reach_of_traces

_MOST_CHANGED = 20
"""With more, it is another contract and no change to one."""
_DOES_NOTHING = re.compile(
    r"\W*$|(pragma|import|contract|abstract|library|interface|error|event)\b"
)


def lines_in(target: Target) -> set[str]:
    """The text of each line of its source, without the spaces around it."""
    return {location.text for location in _lines_of(target)}


def changed_lines(chain: Chain, trace: Trace, other: Target) -> list[Location]:
    """Of the trace's contract, less those that the trace surely did not run."""
    known, code = lines_in(other), trace.target.code
    changed = [
        line
        for line in _lines_of(trace.target)
        if line.text not in known and not _DOES_NOTHING.match(without_comments(line.text))
        if not line.text.startswith(("*", "/*"))
    ]
    if not changed or len(changed) > _MOST_CHANGED or not trace.steps:
        return []
    files = reach_of_traces(chain, [trace]).files
    missed = {(source_file(code, file.name), number) for file in files for number in file.missed}
    return [line for line in changed if (line.file, line.line) not in missed]


def _lines_of(target: Target) -> Iterator[Location]:
    source_map = target.code.artifact.source_map
    for file in source_map.files.values() if source_map else ():
        path = source_file(target.code, file.name)
        for number, text in enumerate(file.text.decode(errors="replace").split("\n"), 1):
            yield Location(path, number, text.strip())
