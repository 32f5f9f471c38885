"""Alter the kit's contracts mechanically, and see whether `verify` notices.

python scripts/bench_mutation.py [--seed 1] [--every N]

Each mutant is one change to one place: an operator, a constant, a comparison, a cast, an argument,
or a dropped check or statement. It is run with the default budget, without shrinking. The exit
status is 1 if a mutant survives that mutation_survivors.toml does not explain.
"""

import argparse
import re
import statistics
import time
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from oracle_model.chain import bundled
from oracle_model.errors import InputError
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle
from oracle_model.verify.campaign import Options, verify
from oracle_model.verify.results import Verdict
from oracle_model.workers import core_count, map_in_order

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
NUMBER = re.compile(r"(?<![\w.^])\d[\d_]*(\.\d+)?(e\d+)?( days)?(?![\w.])")
STATEMENT = re.compile(r"^ {8,}((emit |_requireFresh|\(?_\w+[^=]* = |if \(.*\) \w).*;)")
SURVIVORS = Path(__file__).with_name("mutation_survivors.toml")


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    code: str

    @property
    def name(self) -> str:
        return f"{self.file}: {self.code.strip()}"


def mutants(sources: Mapping[str, str]) -> Iterator[Mutant]:
    for file, text in sources.items():
        if file.startswith(("testing/", "interfaces/")):
            continue
        for number, line in enumerate(text.splitlines()):
            code = line.partition("//")[0].rstrip()
            if not code.startswith(("pragma", "import")):
                yield from (Mutant(file, number, each) for each in _changes(code))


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


def try_mutant(job: tuple[Mutant, int]) -> tuple[Mutant, str, float]:
    """Gives "killed", "survived" or "invalid", and the seconds that verify took."""
    mutant, seed = job
    sources = {k: v for k, v in bundled.sources().items() if not k.startswith("testing/")}
    lines = sources[mutant.file].splitlines()
    lines[mutant.line] = mutant.code
    sources[mutant.file] = "\n".join(lines)
    specs = [spec for spec in USUAL_MODELS if spec.name.title() in mutant.file] or USUAL_MODELS
    unused = {f"{bundled.ORACLES[spec.name]}.sol" for spec in USUAL_MODELS if spec not in specs}
    try:
        built = bundled.build({k: v for k, v in sources.items() if k not in unused})
    except InputError:
        return mutant, "invalid", 0
    targets = []
    for target in map(kit_oracle, specs):
        (contract,) = target.contracts
        contract = replace(contract, code=replace(contract.code, artifact=built[target.name]))
        targets.append(replace(target, contracts=(contract,)))
    began = time.perf_counter()
    result = verify(targets, Options(seed=seed, shrink_seconds=0), vary=True)
    fate = "killed" if result.verdict is Verdict.DIVERGES else "survived"
    return mutant, fate, time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only each Nth mutant")
    arguments = parser.parse_args()
    reasons = {
        name: entry["reason"]
        for entry in tomllib.loads(SURVIVORS.read_text())["survivor"]
        for name in entry["mutants"]
    }
    jobs = [(each, arguments.seed) for each in mutants(bundled.sources())][:: arguments.every]
    times, explained, unexplained, invalid = [], 0, 0, 0
    for mutant, fate, seconds in map_in_order(try_mutant, jobs, core_count()):
        invalid += fate == "invalid"
        if fate == "killed":
            times.append(seconds)
        elif fate == "survived":
            explained += mutant.name in reasons
            unexplained += mutant.name not in reasons
            print(
                f"survived  {mutant.name}\n          {reasons.get(mutant.name, 'UNEXPLAINED')}",
                flush=True,
            )
    print(
        f"{len(jobs) - invalid} mutants ({invalid} more do not compile): {len(times)} killed, "
        f"{explained} change no behaviour, {unexplained} unexplained.\n"
        f"Seconds to catch one: median {statistics.median(times):.2f}, most {max(times):.1f}."
    )
    return int(unexplained > 0)


if __name__ == "__main__":
    raise SystemExit(main())
