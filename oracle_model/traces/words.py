"""Steps in words, for a table."""

import re
from collections.abc import Sequence
from itertools import groupby

from oracle_model.chain.calls import to_hex
from oracle_model.durations import duration_text
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step, call_text, usual_step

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
            target.inputs, step.quotes, target.prices.usual_quotes, strict=True
        )
        if (source.moves and not target.takes_no_price) or quote.answer != usual.answer
    }
    if len(shown) == 1 and len(target.prices.moving) == 1:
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


def read_text(target: Target) -> str:
    """The target's read with its arguments. An input that stands at an address is given by that."""
    text = call_text(target, usual_step(target).changed(call=target.read, drawn=()))
    for source in (each for each in target.inputs if each.address):
        text = re.sub(rf"\${source.id}(?![\w.])", to_hex(source.address or b""), text)
    return text
