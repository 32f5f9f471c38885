"""Alter contracts that are not the kit's, and see whether `verify` or `audit` notices.

python scripts/bench_mutation_others.py [--seed 1] [--every N] [--only NAME]

The contracts are the sound twins of the tests, and Uniswap V2's two example oracles from npm. Each
is first run as it is, to count false alarms. A line that several share is altered only once.
"""

import argparse
import os
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from _mutants import Fate, Mutant, mutants_of, tally

from oracle_model.audit.run import audit
from oracle_model.errors import InputError, OracleModelError
from oracle_model.targets.loader import parse_target
from oracle_model.targets.target import Target
from oracle_model.toolchain import tools
from oracle_model.verify.campaign import Options
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify
from oracle_model.workers import core_count, map_in_order

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import cases

POOL = [{"id": "pair", "kind": "uniswap-v2"}]
UNISWAP: dict[str, dict[str, Any]] = {
    "ExampleOracleSimple": {
        "contract": {
            "args": ["$pair.factory", "$pair.base", "$pair.quote"],
            "update": "update",
            "read_args": ["$pair.base", "1e18"],
            "interval": 86_400,
        },
        "model": {"filter": "twap", "period": 86_400, "window": "fixed"},
    },
    "ExampleSlidingWindowOracle": {
        "contract": {
            "args": ["$pair.factory", 14_400, 4],
            "update": "update",
            "update_args": ["$pair.base", "$pair.quote"],
            "read_args": ["$pair.base", "1e18", "$pair.quote"],
            "interval": 3_600,
        },
        "model": {"filter": "twap", "period": 3, "window": "samples", "clock": "calendar"},
        "check": {"max_gap": 3_600},
    },
}
TRUE_HAZARDS = {
    "ExampleOracleSimple": {"pool-range", "unset-value", "stale-value"},
    "ExampleSlidingWindowOracle": {"pool-range"},
}
"""Both multiply a 112-bit fraction by the amount in 256 bits, which overflows at a raw price of
1e27. The first also serves 0 until its first update, and its last average for ever."""


@dataclass(frozen=True)
class Subject:
    name: str
    source: str
    tables: dict[str, Any]


def twins() -> Iterator[Subject]:
    with tempfile.TemporaryDirectory() as folder:
        for name, case in cases.REPORTS.items():
            tables = tomllib.loads(case.target(Path(folder), "Oracle").read_text())
            yield Subject(f"{name}Sound", cases.twin_source(f"{name}Sound"), tables)


def uniswap_examples() -> Iterator[Subject]:
    package = tools.npm_package("@uniswap/v2-periphery", "1.1.0-beta.0")
    remappings = [f"periphery/={package}/contracts/", f"@uniswap/={package.parent}/"]
    for name, tables in UNISWAP.items():
        text = (package / f"contracts/examples/{name}.sol").read_text()
        keys = {"name": name, "read": "consult", "remappings": remappings}
        own = tables | {"input": POOL, "contract": tables["contract"] | keys}
        yield Subject(name, text.replace("'../", "'periphery/"), own)


def load(subject: Subject, source: str, folder: Path) -> Target:
    (folder / "Oracle.sol").write_text(source)
    contract = subject.tables["contract"] | {"source": "Oracle.sol"}
    return parse_target(subject.tables | {"contract": contract}, folder)


def flagged_by(subject: Subject, target: Target, seed: int) -> str | None:
    """A command that gives no verdict, as on an endless loop, has not passed it either."""
    try:
        found = {finding.probe for finding in audit(target).findings}
        if found - TRUE_HAZARDS.get(subject.name, set()):
            return "audit"
    except OracleModelError:
        return "audit"
    if target.model is None:
        return None
    try:
        verdict = verify([target], Options(seed=seed, shrink_seconds=0)).verdict
    except OracleModelError:
        return "verify"
    return None if verdict in (Verdict.EXACT, Verdict.CLOSE) else "verify"


def try_unchanged(job: tuple[Subject, int]) -> str | None:
    subject, seed = job
    with tempfile.TemporaryDirectory() as folder:
        return flagged_by(subject, load(subject, subject.source, Path(folder)), seed)


def try_mutant(job: tuple[Subject, Mutant, int]) -> Fate:
    subject, mutant, seed = job
    with tempfile.TemporaryDirectory() as folder:
        try:
            target = load(subject, mutant.applied_to(subject.source), Path(folder))
        except InputError:
            return Fate(mutant, "invalid")
        began = time.perf_counter()
        word = flagged_by(subject, target, seed) or "survived"
    return Fate(mutant, word, time.perf_counter() - began)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only each Nth mutant")
    parser.add_argument(
        "--only", default="", help="take only the contracts with this in their name"
    )
    arguments = parser.parse_args()
    os.environ.setdefault("ORACLE_MODEL_TIMEOUT", "30")
    subjects = [each for each in (*twins(), *uniswap_examples()) if arguments.only in each.name]
    subjects.sort(key=lambda each: "model" not in each.tables)
    unchanged = map_in_order(try_unchanged, [(e, arguments.seed) for e in subjects], core_count())
    alarms = [f"{s.name} by {by}" for s, by in zip(subjects, unchanged, strict=True) if by]
    print(f"{len(alarms)} false alarm(s) on {len(subjects)} contracts.", *alarms, flush=True)
    jobs: dict[str, tuple[Subject, Mutant, int]] = {}
    for subject in subjects:
        for mutant in mutants_of(subject.name, subject.source):
            jobs.setdefault(mutant.code.strip(), (subject, mutant, arguments.seed))
    chosen = list(jobs.values())[:: arguments.every]
    unexplained = tally(map_in_order(try_mutant, chosen, core_count()), "others")
    return int(bool(unexplained or alarms))


if __name__ == "__main__":
    raise SystemExit(main())
