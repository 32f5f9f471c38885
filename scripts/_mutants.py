"""Mechanical changes to Solidity source, each to one place of one line."""

import re
import statistics
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SWAPS = {
    " + ": [" - "],
    " - ": [" + "],
    " * ": [" / "],
    " / ": [" * "],
    " += ": [" -= "],
    " < ": [" <= ", " > "],
    " <= ": [" < ", " > "],
    " > ": [" >= ", " < "],
    " >= ": [" > ", " < "],
    " == ": [" != "],
    " != ": [" == "],
    " || ": [" && "],
    " && ": [" || "],
    "(!": ["("],
    "true": ["false"],
    "false": ["true"],
    "uint48(updatedAt)": ["uint48(block.timestamp)", "uint32(updatedAt)"],
    "uint48(block.timestamp)": ["uint48(updatedAt)", "uint32(block.timestamp)"],
    "uint128(value)": ["uint96(value)"],
    "int128(state": ["int96(state"],
    "int64(decays": ["int56(decays"],
    "int32(state": ["int8(state"],
}
NUMBER = re.compile(r"(?<![\w.^])\d[\d_]*(\.\d+)?(e\d+)?( days| hours)?(?![\w.])")
STATEMENT = re.compile(r"^ {8,}((emit |_requireFresh|\(?_\w+[^=]* = |if \(.*\) \w).*;)")
LIST = re.compile(r"\(((?:[^()]|\([^()]*\))*,(?:[^()]|\([^()]*\))*)\)")
ITEM = re.compile(r",(?![^(]*\))")
SURVIVORS = Path(__file__).with_name("mutation_survivors.toml")


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    code: str

    @property
    def name(self) -> str:
        return f"{self.file}: {self.code.strip()}"

    def applied_to(self, text: str) -> str:
        lines = text.splitlines()
        lines[self.line] = self.code
        return "\n".join(lines)


@dataclass(frozen=True)
class Fate:
    mutant: Mutant
    word: str
    """"survived", "invalid", or the command that caught it."""
    seconds: float = 0


def mutants_of(file: str, text: str) -> Iterator[Mutant]:
    for number, line in enumerate(text.splitlines()):
        code = line.partition("//")[0].rstrip()
        if not code.startswith(("pragma", "import")):
            changes = dict.fromkeys((*_changes(code), *_swaps(code)))
            yield from (Mutant(file, number, each) for each in changes if each != code)


def _changes(code: str) -> Iterator[str]:
    for old, news in SWAPS.items():
        for match in re.finditer(re.escape(old), code):
            yield from (code[: match.start()] + new + code[match.end() :] for new in news)
    for match in NUMBER.finditer(code):
        for change in ("+ 1", "- 1") if match[0] != "0" else ("+ 1",):
            yield f"{code[: match.start()]}({match[0]} {change}){code[match.end() :]}"
    if statement := STATEMENT.match(code):
        yield f"/* {statement[1]} */"
    elif branch := re.match(r"( +if \()(.*)(\) \{)$", code):
        yield f"{branch[1]}false && ({branch[2]}){branch[3]}"


def _swaps(code: str) -> Iterator[str]:
    """Two neighbours change places: the arguments of a call, or the fields of a tuple."""
    if not code.startswith(" " * 8):  # a declaration
        return
    for match in LIST.finditer(code):
        items = [each.strip() for each in ITEM.split(match[1])]
        for place in range(len(items) - 1):
            if items[place] != items[place + 1] and not items[place + 1].startswith(("'", '"')):
                swapped = [*items[:place], items[place + 1], items[place], *items[place + 2 :]]
                yield f"{code[: match.start()]}({', '.join(swapped)}){code[match.end() :]}"


def _explains(entry: dict[str, Any], name: str) -> bool:
    patterns = entry.get("patterns", ())
    return name in entry.get("mutants", ()) or any(re.search(each, name) for each in patterns)


def tally(fates: Iterable[Fate], benchmark: str) -> int:
    """Print each survivor with its reason, and the totals. Returns how many have no reason."""
    entries = tomllib.loads(SURVIVORS.read_text())[benchmark]
    counts: Counter[str] = Counter()
    times = []
    for fate in fates:
        reason = next((e["reason"] for e in entries if _explains(e, fate.mutant.name)), None)
        counts["unexplained" if fate.word == "survived" and not reason else fate.word] += 1
        if fate.word == "survived":
            print(f"survived  {fate.mutant.name}\n          {reason or 'UNEXPLAINED'}", flush=True)
        elif fate.word != "invalid":
            times.append(fate.seconds)
    by_command = ", ".join(f"{counts[e]} by {e}" for e in ("verify", "audit", "prove") if counts[e])
    print(
        f"{counts.total() - counts['invalid']} mutants ({counts['invalid']} more do not compile): "
        f"{len(times)} killed ({by_command}), {counts['survived']} survive for a stated reason, "
        f"{counts['unexplained']} unexplained."
    )
    if times:
        print(
            f"Seconds to catch one: median {statistics.median(times):.2f}, most {max(times):.1f}."
        )
    return counts["unexplained"]
