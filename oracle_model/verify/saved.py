"""A failure as versioned JSON, and running it again."""

import os
import time
from pathlib import Path
from typing import Any

from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError
from oracle_model.tables import Table, read_json
from oracle_model.targets.loader import load_target, parse_target
from oracle_model.targets.target import Target, rescale
from oracle_model.verify.findings import mined_finding
from oracle_model.verify.preflight import preflight
from oracle_model.verify.results import (
    Coverage,
    Finding,
    Step,
    TargetResult,
    Trace,
    Verdict,
    Verification,
)
from oracle_model.verify.shrink import is_valid

FORMAT = "oracle-model failure"
VERSION = 1
MAX_STEPS = 200_000


def failure_document(finding: Finding, chain: str, folder: Path) -> dict[str, Any]:
    """What `replay` needs, for a file in `folder`. Large integers are text, for any JSON reader."""
    trace = finding.trace
    target = trace.target
    return {
        "format": FORMAT,
        "version": VERSION,
        "chain": chain,
        "target": (
            Path(os.path.relpath(target.path.resolve(), folder.resolve())).as_posix()
            if target.path
            else target.tables
        ),
        "price_decimals": target.price_decimals,
        "settle": trace.settle,
        "steps": [step._asdict() | {"answer": str(step.answer)} for step in trace.steps],
    }


def replay(
    path: Path, other_target: Path | None, chain_name: str | None, fork_url: str | None
) -> Verification:
    """Mine a saved trace on the contract as it is now."""
    began = time.monotonic()
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a failure that oracle-model saved")
    table = Table(document, str(path), None)
    table.require("version", "target", "price_decimals", "steps")
    if table.integer("version", 0, 1, 2**31) > VERSION:
        raise InputError(f"{path} was saved by a later oracle-model; upgrade the kit")
    target = load_target(other_target) if other_target else _target(table, path)
    trace = _trace(table, target)
    chain_name = chain_name or table.text("chain", "anvil")
    with open_chain(chain_name, fork_url, early=bool(target.whole)) as chain:
        if not is_valid(trace, chain.start):
            raise InputError(f"the steps in {path} are outside what the target allows")
        if trace.steps:
            preflight(chain, target)
        elif target.feed:
            chain.mock_feed(target.feed)
        found = mined_finding(chain, trace)
    if isinstance(found, Finding):
        result = TargetResult(target, Verdict.DIVERGES, Coverage(), found)
    else:
        found.counts["mined"] = found.counts["steps"]
        result = TargetResult(target, Verdict.EXACT if found.exact else Verdict.CLOSE, found)
    return Verification(chain.name, None, (result,), time.monotonic() - began)


def _target(table: Table, path: Path) -> Target:
    saved, folder = table.values["target"], path.resolve().parent
    if not isinstance(saved, str):
        return parse_target(saved, folder)
    file = Path(os.path.normpath(folder / saved))
    if not file.is_file():
        raise InputError(f"its target {file} is gone; give the target file with --target")
    return load_target(file)


def _trace(table: Table, target: Target) -> Trace:
    items = table.items("steps")
    if len(items) > MAX_STEPS:
        raise InputError(f"{table.name} has more than the limit of {MAX_STEPS:,} steps")
    decimals = table.integer("price_decimals", 18, 0, 255)
    steps = []
    for number, item in enumerate(items, 1):
        step = Table(item, f"step {number} of {table.name}", Step._fields)
        step.require("gap", "answer")
        answer = step.integer("answer", 0, -(2**255), 2**255 - 1)
        steps.append(
            Step(
                step.integer("gap", 0, 0, 2**44),
                rescale(answer, decimals, target.price_decimals),
                step.integer("age", 0, -(2**63), 2**63),
                step.flag("update", True),
            )
        )
    return Trace(target, tuple(steps), table.integer("settle", 0, 0, len(steps)))
