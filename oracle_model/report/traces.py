"""A trace as the rows of a table, and a mismatch in words."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from oracle_model.chain.calls import Outcome
from oracle_model.durations import duration_text
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.inputs.stranger import Stranger
from oracle_model.report.amounts import elapsed
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step, call_text
from oracle_model.verify.results import Divergence, Kind, Role, Row

HEADINGS = ("step", "time", "price", "model", "contract", "")
_MOST_ROWS = 14
_LONGEST_RUN = 7


def reading(target: Target, value: int | bytes | None) -> str:
    if isinstance(value, bytes):
        return f"reverts: {target.describe_revert(value)}"
    return "no value" if value is None else format_fixed(value, target.value_decimals)


def prices_text(target: Target, step: Step) -> str:
    """A step's prices: a bare number if one input moves, or else each moved one with its id."""
    shown = {
        source.id: format_fixed(quote.answer, source.decimals)
        for source, quote, usual in zip(
            target.inputs, step.quotes, target.usual_quotes, strict=True
        )
        if (source.moves and not target.takes_no_price) or quote.answer != usual.answer
    }
    if len(shown) == 1 and len(target.moving) == 1:
        return next(iter(shown.values()))
    return ", ".join(f"{id_} {price}" for id_, price in shown.items())


def input_remarks(target: Target, step: Step) -> list[str]:
    """What is special about the inputs at a step, other than their prices."""
    remarks = []
    for source, quote in zip(target.inputs, step.quotes, strict=True):
        if quote.condition:
            remarks.append(f"{source.id} {source.conditions[quote.condition]}")
        elif quote.age > 0:
            remarks.append(f"{source.id} {duration_text(quote.age)} old")
        elif quote.age < 0:
            remarks.append(f"{source.id} dated {duration_text(-quote.age)} ahead")
    return remarks


def inputs_json(target: Target, step: Step) -> dict[str, Any]:
    return {
        source.id: {
            "price": format_fixed(quote.answer, source.decimals)
            if source.traits.has_price
            else None,
            "age": quote.age,
            "condition": quote.condition or None,
        }
        for source, quote in zip(target.inputs, step.quotes, strict=True)
        if not isinstance(source, Stranger)
    }


def trace_rows(finding: Divergence) -> list[tuple[str, ...]]:
    """A short table. Steps that repeat the one before are folded, and so is a long middle."""
    target, lead_in = finding.trace.target, finding.trace.lead_in
    rows = []
    for number, row in enumerate(finding.rows, 1):
        remarks = [*_call_remarks(target, row.step), *input_remarks(target, row.step)]
        model = reading(target, row.model)
        if number <= lead_in:
            remarks, model = [*remarks, "lead-in"], ""
        cells = (prices_text(target, row.step), model, reading(target, row.contract))
        rows.append((str(number), elapsed(row.elapsed), *cells, ", ".join(remarks)))
    return [HEADINGS, *folded(rows, [row.step for row in finding.rows])]


def _call_remarks(target: Target, step: Step) -> list[str]:
    """The call, unless it is the one that every step makes."""
    if step.call is None:
        return ["no update"] if target.updates else []
    if step.updates and len(target.updates) == 1 and not step.drawn:
        return []
    return [call_text(target, step)]


def folded(rows: Sequence[tuple[str, ...]], keys: Sequence[object]) -> list[tuple[str, ...]]:
    """Rows with the middle of each run of equal keys left out, and at most a screenful."""

    def left_out(words: str) -> tuple[str, ...]:
        return ("...", *("" for _ in rows[0][2:]), words)

    kept: list[tuple[str, ...]] = []
    for _, pairs in groupby(zip(keys, rows, strict=True), lambda pair: pair[0]):
        run = [row for _, row in pairs]
        if len(run) > _LONGEST_RUN:
            run = [run[0], left_out(f"{len(run) - 3} more of the same"), *run[-2:]]
        kept += run
    if len(kept) > _MOST_ROWS + 2:
        kept = [*kept[:4], left_out("steps left out"), *kept[4 - _MOST_ROWS :]]
    return kept


def mismatch_sentence(finding: Divergence) -> str:
    mismatch, target = finding.mismatch, finding.trace.target
    where = "At deployment" if mismatch.step < 0 else f"At step {mismatch.step + 1}"
    expected = mismatch.expected.outcome
    if mismatch.role is Role.EVENT and expected:
        wanted, got = _event(expected[1]), _event(mismatch.observed[1])
        return f"{where}, update() logs {got}; the model logs {wanted}."
    if mismatch.role is Role.READ and not (mismatch.kind is Kind.RETURN and expected):
        comparison = _read_against_model(target, finding.rows[-1], mismatch.kind)
        if mismatch.expected.if_sampled is not None:
            comparison += (
                f". A sample now would give {reading(target, mismatch.expected.if_sampled)}"
            )
        return f"{where}, {mismatch.call} {comparison}."
    should = "the input is valid"
    if expected:
        should = f"the model {_does(target, expected)}"
    elif mismatch.expected.must_fail:
        should = "the model refuses that move, so it must revert"
    return f"{where}, {mismatch.call} {_does(target, mismatch.observed)}; {should}."


def _read_against_model(target: Target, row: Row, kind: Kind) -> str:
    def says(value: int | bytes | None) -> str:
        return (
            reading(target, value)
            if isinstance(value, bytes)
            else f"gives {reading(target, value)}"
        )

    text = f"{says(row.contract)}; the model {says(row.model)}"
    if kind is Kind.ABOVE_PRICE:
        return text + ", and a GEMA is never above its price"
    if kind is Kind.DRIFT:
        return (
            text + ". Its error grows by the same amount with each cycle of prices, without bound"
        )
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
        return f"reverts: {target.describe_revert(data)}"
    return f"returns ({_words(data)})" if data else "succeeds"


def _event(content: bytes) -> str:
    return f"0x{content[:4].hex()}...({_words(content[32:])})" if content else "nothing"


def _words(data: bytes) -> str:
    words = (data[at : at + 32] for at in range(0, len(data), 32))
    return ", ".join(str(int.from_bytes(word, signed=True)) for word in words)
