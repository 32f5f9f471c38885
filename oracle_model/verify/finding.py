"""A divergence as a finding: how severe it is, what follows from it, and which lines it is on."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from oracle_model.chain.base import Chain
from oracle_model.findings.answers import seen_steps
from oracle_model.findings.finding import MODEL, Finding, build_facts, evidence_in
from oracle_model.findings.locating import locate_on_anvil
from oracle_model.findings.locations import Line, Location
from oracle_model.findings.mismatch import Kind, Reproduction, Role
from oracle_model.findings.saved import failure_document
from oracle_model.findings.severity import Severity
from oracle_model.traces.words import read_text
from oracle_model.verify.results import Divergence, TargetResult, error_of
from oracle_model.verify.words import mismatch_sentence, trace_rows

_WRONG_VALUES = (Kind.VALUE, Kind.INEXACT, Kind.DRIFT, Kind.ABOVE_PRICE)
_LARGE_ERROR = 1_000
"""An error of more than one part in so many can move money."""


_OF_THE_INTERFACE = (Kind.RETURN, Kind.EVENT, Kind.WRONG_REVERT, Kind.INEXACT)


def with_finding(chain: Chain, result: TargetResult) -> TargetResult:
    divergence = result.divergence
    if divergence is None:
        return result
    trace, mismatch = divergence.trace, divergence.mismatch
    target, judgement = trace.target, _judgement(result, divergence)
    reproduction = Reproduction(
        name=target.name,
        trace=trace,
        deployment=divergence.deployment,
        mismatch=mismatch,
        message=f"{mismatch.call}: {mismatch.kind}",
        seen_steps=seen_steps(chain, trace),
        document=partial(failure_document, trace, chain.name),
    )
    finding = Finding(
        probe=MODEL,
        severity=judgement.severity,
        title=f"{target.name} diverges from {target.model_label}",
        contract=target.name,
        read=target.read.function.signature,
        affects=(read_text(target),),
        summary=mismatch_sentence(divergence),
        explanation=_cause_sentence(result) if result.diagnosed else None,
        impact=judgement.impact,
        advice=judgement.advice,
        steps=trace_rows(divergence),
        facts=(_how_confirmed(divergence), *build_facts(target)),
        evidence=evidence_in(trace),
        locations=_locations(chain, divergence),
        target=target.path,
        reproduction=reproduction,
    )
    return replace(result, finding=finding)


def _locations(chain: Chain, divergence: Divergence) -> tuple[Location, ...]:
    line = Line.SERVES
    if divergence.mismatch.role is Role.EVENT:
        line = Line.STORES
    elif divergence.mismatch.kind in _WRONG_VALUES:
        line = Line.COMPUTES
    return locate_on_anvil(chain, divergence.trace, line)


class _Judgement(NamedTuple):
    severity: Severity
    impact: str
    advice: str


def _judgement(result: TargetResult, divergence: Divergence) -> _Judgement:
    """A large error or a refusal is high, or medium if it takes a special input. Others are low."""
    kind, error = divergence.mismatch.kind, divergence.worst_error
    is_small = kind in _OF_THE_INTERFACE
    if kind is Kind.VALUE and error is not None:
        is_small = error * _LARGE_ERROR < 1
    severity = Severity.MEDIUM if divergence.triggers or kind is Kind.DRIFT else Severity.HIGH
    impact = "Loans, liquidations and trades that rely on it use a price that it should not give."
    if kind is Kind.REVERT:
        impact = "Whatever needs its price stops, liquidations too, though the input is valid."
    elif is_small:
        impact = "The error is small, but a caller who relies on the specification is misled."
    elif kind is Kind.VALUE and error and error > 10 * (error_of(divergence.rows[-1]) or 0):
        impact += f" On the traces before shrinking, it was off by up to {float(error):.1%}."
    advice = "Compare the line with the specification, at the values of the last step."
    if result.cause:
        advice = f"Make it follow {result.target.model_label}. Today it behaves {result.cause}."
    return _Judgement(Severity.LOW if is_small else severity, impact, advice)


def _cause_sentence(result: TargetResult) -> str:
    if result.cause is None:
        return "It is unexplained: no known variant or fitted parameter matches every step."
    if not result.cause_steps:  # it was seen, and not fitted
        return f"It behaves {result.cause}."
    return f"It behaves {result.cause}. That explains all {result.cause_steps:,} steps tried."


def _how_confirmed(divergence: Divergence) -> str:
    length = len(divergence.trace.compared)
    sentence = "Confirmed with mined transactions."
    if length < divergence.shrunk_from:
        shrunk = f"Shrunk from {divergence.shrunk_from:,} steps to {length:,}"
        sentence = f"{shrunk}, and confirmed with mined transactions."
    if not divergence.was_mined:
        sentence = "It was only simulated, since it is so long; replay mines it."
    if divergence.trace.delay:
        deployed = datetime.fromtimestamp(divergence.deployment.start, UTC)
        sentence += f" It was deployed on {deployed:%A at %H:%M:%S} UTC."
    if divergence.triggers:
        sentence += f" It takes {' and '.join(divergence.triggers)}."
    return sentence
