"""The lines with which a finding's test requires a right value."""

from collections.abc import Iterator

from oracle_model.findings.mismatch import Reproduction
from oracle_model.report.foundry import syntax
from oracle_model.toolchain.abi import integer_range


def value_assertion(case: Reproduction, value: str) -> Iterator[str]:
    """On the variables `ok` and `result` of the last read. `value` is its word, as a uint256."""
    target, expected, message = (
        case.trace.target,
        case.mismatch.expected,
        syntax.string(case.message),
    )
    kind = "int256" if target.place.signed else "uint256"
    possible, stated = integer_range(kind) or range(1), target.description.contract
    if stated.invalid is not None and stated.invalid in possible:
        yield f"ok = ok && {kind}({value}) != {stated.invalid}; // its way of refusing"
    if stated.valid_index is not None:
        yield f"ok = ok && result[{32 * stated.valid_index + 31}] != 0; // its flag of validity"
    if case.may_reject:
        yield "if (!served) return; // a fix may reject such inputs"
    if expected.may_fail:
        yield "if (!ok) return; // it may refuse here"
    else:
        yield f"require(ok, {message});"
    ranges = [(max(low, possible[0]), min(high, possible[-1])) for low, high in expected.ranges]
    within = [f"(value >= {low} && value <= {high})" for low, high in ranges if low <= high]
    if not within:
        yield f"revert({message});"
        return
    yield f"{kind} value = {kind}({value});"
    yield f"require({' || '.join(within)}, {message});"
