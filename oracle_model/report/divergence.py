"""How severe a difference from the model is, what follows from it, and which line it is on."""

from typing import NamedTuple

from oracle_model.audit.results import Line
from oracle_model.chain.chains import open_chain
from oracle_model.findings.locations import Location
from oracle_model.findings.severity import Severity
from oracle_model.report.locating import locate
from oracle_model.verify.results import Divergence, Kind, Role, TargetResult, Verification, error_of

_LARGE_ERROR = 1_000
"""An error of more than one part in so many can move money."""
_OF_THE_INTERFACE = (Kind.RETURN, Kind.EVENT, Kind.WRONG_REVERT, Kind.INEXACT)


class Judgement(NamedTuple):
    severity: Severity
    impact: str
    advice: str


def judgement_of(result: TargetResult, finding: Divergence) -> Judgement:
    """A large error or a refusal is high, or medium if it takes a special input. Others are low."""
    kind, error = finding.mismatch.kind, finding.worst_error
    is_small = kind in _OF_THE_INTERFACE
    if kind is Kind.VALUE and error is not None:
        is_small = error * _LARGE_ERROR < 1
    severity = Severity.MEDIUM if finding.triggers or kind is Kind.DRIFT else Severity.HIGH
    impact = "Loans, liquidations and trades that rely on it use a price that it should not give."
    if kind is Kind.REVERT:
        impact = "Whatever needs its price stops, liquidations too, though the input is valid."
    elif is_small:
        impact = "The error is small, but a caller who relies on the specification is misled."
    elif kind is Kind.VALUE and error and error > 10 * (error_of(finding.rows[-1]) or 0):
        impact += f" On the traces before shrinking, it was off by up to {float(error):.1%}."
    advice = "Compare the line with the specification, at the values of the last step."
    if result.cause:
        advice = f"Make it follow {result.target.model_label}. Today it behaves {result.cause}."
    return Judgement(Severity.LOW if is_small else severity, impact, advice)


def location_of(run: Verification) -> Location | None:
    """Of the run's first finding: where the wrong value is kept, or else served or refused."""
    finding = next((each.finding for each in run.results if each.finding), None)
    if finding is None:
        return None
    is_kept = finding.mismatch.kind is Kind.VALUE or finding.mismatch.role is Role.EVENT
    with open_chain("anvil", finding.trace.target.fork, finding.trace.target.genesis) as chain:
        return locate(chain, finding.trace, Line.STORES if is_kept else Line.SERVES)
