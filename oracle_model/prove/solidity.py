"""Running solc's SMTChecker on the shipped libraries, through a harness that states each claim.

A claim is a function of a harness, described by the comment above it. It is proved only if solc
reports each of its assertions safe, and reports that its last, `assert(false)`, can be reached.
The engine is BMC. The libraries have no loops, so it misses nothing, and CHC runs out of memory.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import files
from pathlib import Path
from string import Template
from typing import Any

from oracle_model.chain.compiler import run_solc
from oracle_model.errors import SetupError
from oracle_model.prove import shipped
from oracle_model.prove.model_claims import ASSUMPTIONS
from oracle_model.prove.results import Proof, ProofStatus

_HARNESSES = Path(__file__).with_name("harness")
_CLAIM = re.compile(r"    /// ([^\n]*)\n    function .*?\n    \}", re.DOTALL)
_TARGETS = {"Properties": ["assert"], "Ranges": ["assert", "overflow", "underflow", "divByZero"]}
_ORACLE_ASSUMPTIONS = "any feed round, settings that the constructor accepts, time below 2^48"


@dataclass(frozen=True)
class Job:
    """One contract of one harness."""

    name: str
    contract: str
    harness: str
    libraries: Mapping[str, str]


def jobs(sources: Mapping[str, str]) -> tuple[list[Job], list[Proof]]:
    """The work, and an unknown for each cast that no harness speaks of."""
    types = shipped.field_types(sources)
    fields = _Fields({**types, **shipped.shared_checks(sources["SampledOracle.sol"])})
    found, covered = [], set()
    for name in ("Gema", "Tema", "Hema", "Oracle"):
        template = Template((_HARNESSES / f"{name}.sol.template").read_text())
        covered |= set(template.get_identifiers())
        harness, unit = template.substitute(fields), f"libraries/{name}.sol"
        libraries = {unit: shipped.checked(sources[unit])} if unit in sources else {}
        found += [Job(name, c, harness, libraries) for c in _TARGETS if f"contract {c}" in harness]
    return found, [
        Proof(
            ProofStatus.UNKNOWN, f"the cast to {kind} cuts nothing", where, "", "no claim covers it"
        )
        for where, kind in types.items()
        if where not in covered
    ]


class _Fields(dict[str, str]):
    def __missing__(self, field: str) -> str:
        raise SetupError(f"the proofs expect a cast to the field {field}, and the source has none")


def check(job: Job, seconds: float) -> list[Proof]:
    units = {name: {"content": text} for name, text in {**job.libraries, "H": job.harness}.items()}
    checker = {
        "engine": "bmc",
        "solvers": ["smtlib2"],
        "contracts": {"H": [job.contract]},
        "targets": _TARGETS[job.contract],
        "showProvedSafe": True,
        "showUnproved": True,
    }
    request = {"language": "Solidity", "sources": units, "settings": {"modelChecker": checker}}
    output = run_solc(
        request, flags=[f"--z3={_z3()}", f"--z3-milliseconds={int(seconds * 1000) or 1}"]
    )
    reports = [each for each in output.get("errors", []) if each["message"].startswith("BMC:")]
    code = f"contracts/{next(iter(job.libraries), 'SampledOracle.sol')}"
    filter_ = job.name.upper()
    assumptions = ASSUMPTIONS.get(filter_, _ORACLE_ASSUMPTIONS)
    subject = filter_ if filter_ in ASSUMPTIONS else "Each oracle"
    begin = job.harness.index(f"contract {job.contract}")
    findings = []
    for claim in _CLAIM.finditer(job.harness, begin, job.harness.index("\n}", begin)):
        status, detail = _verdict(claim, reports)
        findings.append(Proof(status, f"{subject} {claim[1]}", code, assumptions, detail))
    return findings


def _verdict(claim: re.Match[str], reports: list[dict[str, Any]]) -> tuple[ProofStatus, str]:
    *assertions, canary = (claim.start() + m.start() for m in re.finditer(r"assert\(", claim[0]))
    safe, problems, reached = set(), [], False
    for report, unit, at in _located(reports):
        message = report["message"]
        if message.endswith("is safe!"):
            safe.add((unit, at))
        elif (unit, at) == ("H", canary):
            reached = "happens here" in message
        elif "Assertion" not in message or claim.start() <= at < claim.end():
            problems.append(report)  # an overflow counts against every claim of its contract
    for report in problems:
        if "happens here" in report["message"]:
            notes = (each["message"] for each in report.get("secondarySourceLocations", []))
            values = re.findall(r"(\w+ = \S+)", next(notes, ""))
            what = report["message"].removeprefix("BMC: ").partition(" happens")[0].lower()
            return ProofStatus.REFUTED, f"{what} with {', '.join(values)}"
    if problems or not safe >= {("H", at) for at in assertions}:
        return ProofStatus.UNKNOWN, "the solver ran out of time"
    if not reached:
        return ProofStatus.UNKNOWN, "no input was found that meets the assumptions"
    return ProofStatus.PROVED, ""


def _located(reports: list[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], str, int]]:
    for report in reports:
        place = report.get("sourceLocation", {})
        yield report, place.get("file", ""), place.get("start", -1)


def _z3() -> Path:
    found = (Path(str(each.locate())) for each in files("z3-solver") or () if each.name == "z3")
    binary = next((each for each in found if each.is_file()), None)
    if binary is None:
        raise SetupError("the z3 program is missing; run: pip install --force-reinstall z3-solver")
    return binary
