"""What ran of a contract's code, as text and as JSON."""

import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath
from typing import Any

from oracle_model.verify.reach.results import FileReach, Reach, Share

_MOST_LINES = 8
_LONGEST_LINE = 90
_MOST_FUNCTIONS = 12


def reach_sentence(reach: Reach) -> str:
    code = (
        _share(reach.lines, "lines") if reach.lines else _share(reach.instructions, "instructions")
    )
    sentence = f"a traced sample ran {code} and {_share(reach.branches, 'branches')}"
    if reach.unmapped:
        sentence += f"; the optimizer hides {reach.unmapped:,} more condition(s)"
    return sentence


def reach_lines(reach: Reach, met: Collection[str]) -> Iterator[str]:
    """`met` has the names of the errors that the whole run counted."""
    yield reach_sentence(reach)
    missed = [(file, file.missed) for file in reach.files]
    one_way = [(file, file.one_way - file.missed) for file in reach.files]
    for heading, marked in (
        ("never ran in it", missed),
        ("a condition went only one way in it", one_way),
    ):
        places = [(file, number) for file, numbers in marked for number in sorted(numbers)]
        if places:
            yield f"{heading}:"
        for file, number in places[:_MOST_LINES]:
            line = file.lines[number - 1]
            remark = ""
            if number in file.missed and set(re.findall(r"\w+", line)) & set(met):
                remark = "  (the run met this error, perhaps on another line)"
            yield f"  {PurePosixPath(file.name).name}:{number}  {_cut(line)}{remark}"
        if len(places) > _MOST_LINES:
            yield f"  and {len(places) - _MOST_LINES:,} more, which --report and --json list"
    if reach.uncalled:
        more = len(reach.uncalled) - _MOST_FUNCTIONS
        names = ", ".join(reach.uncalled[:_MOST_FUNCTIONS])
        yield f"never called: {names} and {more:,} more" if more > 0 else f"never called: {names}"


def reach_json(reach: Reach) -> dict[str, Any]:
    return {
        "instructions": reach.instructions._asdict(),
        "lines": reach.lines and reach.lines._asdict(),
        "branches": reach.branches._asdict(),
        "hidden_conditions": reach.unmapped,
        "never_ran": [p for file in reach.files for p in _places(file, file.missed)],
        "one_way": [p for file in reach.files for p in _places(file, file.one_way)],
        "never_called": list(reach.uncalled),
    }


def _places(file: FileReach, numbers: frozenset[int]) -> list[dict[str, Any]]:
    return [
        {"file": file.name, "line": number, "text": file.lines[number - 1].strip()}
        for number in sorted(numbers)
    ]


def _share(share: Share, unit: str) -> str:
    """A count with its percentage, which is rounded down so that 100% means all."""
    percent = f" ({100 * share.ran // share.total}%)" if share.total else ""
    return f"{share.ran:,} of {share.total:,} {unit}{percent}"


def _cut(line: str) -> str:
    text = " ".join(line.split())
    return text if len(text) <= _LONGEST_LINE else f"{text[: _LONGEST_LINE - 3]}..."
