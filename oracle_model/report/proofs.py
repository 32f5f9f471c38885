"""Proofs as text and as JSON."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from oracle_model.prove.results import Proof, ProofStatus


def proofs_text(findings: Sequence[Proof]) -> str:
    marks = {
        text: f"[{n}]" for n, text in enumerate(dict.fromkeys(f.assumptions for f in findings), 1)
    }
    lines = []
    for each in findings:
        lines.append(f"{each.status:<8} {each.claim}  ({each.code} {marks[each.assumptions]})")
        if each.detail:
            lines.append(f"         {each.detail}")
    counts = Counter(each.status for each in findings)
    total = ", ".join(f"{counts[status]} {status}" for status in ProofStatus)
    surprises = sum(each.status is not each.expected for each in findings)
    verdict = (
        f"{surprises} claim(s) did not come out as they should" if surprises else "all as expected"
    )
    assumptions = [f"{mark} assuming {text or 'nothing'}" for text, mark in marks.items()]
    return "\n".join([*lines, "", *assumptions, "", f"{total}: {verdict}."])


def proofs_json(findings: Sequence[Proof]) -> dict[str, Any]:
    return {
        "holds": all(each.status is each.expected for each in findings),
        "claims": [
            {
                "claim": each.claim,
                "status": each.status,
                "expected": each.expected,
                "code": each.code,
                "assumptions": each.assumptions,
                "detail": each.detail,
                "trace": [str(price) for price in each.trace],
            }
            for each in findings
        ],
    }
