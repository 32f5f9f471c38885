"""A trace as the rows of a table, and a mismatch in words."""

from collections.abc import Sequence
from itertools import groupby

from oracle_model.chain.calls import Outcome
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.deployment import describe_revert
from oracle_model.targets.target import Target
from oracle_model.verify.results import Finding, Kind, Row

HEADINGS = ("step", "time", "price", "model", "contract", "")
_MOST_ROWS = 14


def reading(target: Target, value: int | bytes | None) -> str:
    if isinstance(value, bytes):
        return f"reverts: {describe_revert(target, value)}"
    return "no value" if value is None else format_fixed(value, target.value_decimals)


def model_name(target: Target) -> str:
    return (
        target.model.label if target.model else f"the {(target.whole or '').upper()} oracle model"
    )


def feed_remark(age: int) -> list[str]:
    return [f"feed {age} s old" if age > 0 else f"feed dated {-age} s ahead"] * (age != 0)


def trace_rows(finding: Finding) -> list[tuple[str, ...]]:
    """A short table. Steps that repeat the one before are folded, and so is a long middle."""
    target, settle = finding.trace.target, finding.trace.settle
    rows = []
    for number, row in enumerate(finding.rows, 1):
        remarks = ["no update"] * (not row.step.update) + feed_remark(row.step.age)
        remarks += ["settling"] * (number <= settle)
        price = format_fixed(row.step.answer, target.price_decimals)
        model = "" if number <= settle else reading(target, row.model)
        cells = (price, model, reading(target, row.contract), ", ".join(remarks))
        rows.append((str(number), f"+{row.elapsed} s", *cells))
    return [HEADINGS, *folded(rows, [row.step for row in finding.rows])]


def folded(rows: Sequence[tuple[str, ...]], keys: Sequence[object]) -> list[tuple[str, ...]]:
    """Rows with the middle of each run of equal keys left out, and at most a screenful."""
    width = len(rows[0]) if rows else 0
    kept: list[tuple[str, ...]] = []
    for _, pairs in groupby(zip(keys, rows, strict=True), lambda pair: pair[0]):
        run = [row for _, row in pairs]
        gap = ("...", *[""] * (width - 2), f"{len(run) - 3} more of the same")
        kept += [run[0], gap, *run[-2:]] if len(run) > 7 else run
    if len(kept) > _MOST_ROWS + 2:
        gap = ("...", *[""] * (width - 2), "steps left out")
        kept = [*kept[:4], gap, *kept[4 - _MOST_ROWS :]]
    return kept


def mismatch_sentence(finding: Finding) -> str:
    mismatch, target = finding.mismatch, finding.trace.target
    where = "At deployment" if mismatch.step < 0 else f"At step {mismatch.step + 1}"
    expected = mismatch.expected.outcome
    if mismatch.role == "event":
        wanted, got = ((each or (True, b""))[1] for each in (expected, mismatch.observed))
        return f"{where}, update() logs {_event(got)}; the model logs {_event(wanted)}."
    if mismatch.role == "read" and not (mismatch.kind is Kind.RETURN and expected):
        comparison = _read_against_model(target, finding.rows[-1], mismatch.kind)
        return f"{where}, {mismatch.call} {comparison}."
    should = f"the model {_does(target, expected)}" if expected else "the input is valid"
    return f"{where}, {mismatch.call} {_does(target, mismatch.observed)}; {should}."


def _read_against_model(target: Target, row: Row, kind: Kind) -> str:
    def says(value: int | bytes | None) -> str:
        return ("" if isinstance(value, bytes) else "gives ") + reading(target, value)

    text = f"{says(row.contract)}; the model {says(row.model)}"
    if kind is Kind.ABOVE_PRICE:
        return text + ", and a GEMA is never above its price"
    if kind is Kind.EARLY:
        return text + ' during warm-up (warmup = "ignore" in [check] allows this)'
    if isinstance(row.model, int) and isinstance(row.contract, int):
        error = row.contract - row.model
        if abs(error) < 10**6 or not row.model:
            return f"{text} ({error:+,} in the last digit)"
        share = error / abs(row.model)
        return f"{text} ({share * 100:+.3g}%)" if abs(share) < 100 else text
    return text


def _does(target: Target, outcome: Outcome) -> str:
    ok, data = outcome
    if not ok:
        return f"reverts: {describe_revert(target, data)}"
    return f"returns ({_words(data)})" if data else "succeeds"


def _event(content: bytes) -> str:
    return f"0x{content[:4].hex()}...({_words(content[32:])})" if content else "nothing"


def _words(data: bytes) -> str:
    words = (data[at : at + 32] for at in range(0, len(data), 32))
    return ", ".join(str(int.from_bytes(word, signed=True)) for word in words)
