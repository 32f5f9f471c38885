"""The scale that a contract's own getters declare for its price."""

import math
import re
from collections.abc import Iterator

from oracle_model.behaviour.baseline import Baseline
from oracle_model.calls.functions import Call, ValuePlace

_GETTER = re.compile(
    r"(get_?)?(price|oracle|answer)?_?(decimals|precision|scale)", re.IGNORECASE | re.ASCII
)
_CONSTANTS = ("PRECISION", "SCALE")
"""These as often belong to its arithmetic as to its result."""
_DECIMALS = range(2, 41)


def declared_decimals(baseline: Baseline) -> Iterator[tuple[str, int]]:
    """Each getter with the decimals that it stands for. Those of a token are of its balances."""
    abi = baseline.target.abi
    if any(function.name in ("balanceOf", "totalSupply") for function in abi.functions):
        return
    getters = tuple(
        Call(function=function)
        for function in abi.functions
        if _GETTER.fullmatch(function.name) and function.name not in _CONSTANTS
        if not function.inputs and not function.writes and len(function.outputs) == 1
    )
    if not getters:
        return
    run = baseline.run([baseline.settling[0].changed(other_reads=getters)])
    for getter, outcome in zip(getters, run.seen.other_reads.get(0, ()), strict=False):
        number = ValuePlace().value_in(outcome) or 1
        decimals = number if number in _DECIMALS else round(math.log10(number))
        if number in (decimals, 10**decimals) and decimals in _DECIMALS:
            yield getter.function.signature, decimals
