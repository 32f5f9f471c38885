"""Is it right whichever of a pool's tokens comes first, and whatever their decimals are?"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    assuming,
    for_each_input,
    hazard,
    not_applicable,
    passed,
    probe,
    value_text,
)
from oracle_model.behaviour.baseline import Baseline, Experiment, can_show, moved
from oracle_model.behaviour.evidence import require_called
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.calls.arguments import AddressOf, leaves, with_leaves
from oracle_model.filters.fixed_point import WAD, rescale
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import Quote
from oracle_model.inputs.erc4626 import Erc4626
from oracle_model.inputs.stub import Stub
from oracle_model.pools.input import PoolInput
from oracle_model.targets.target import Target

_SAME_WITHIN = 0.01
_POOL_DECIMALS = ((18, 6), (6, 18), (8, 18), (18, 8), (8, 6), (6, 6))
_OFF_ONE = Fraction(5, 4)


@probe(
    "token-order",
    Severity.HIGH,
    title="is wrong for the pool's other token",
    line=Line.COMPUTES,
    sets_prices=False,
    hazard="it is handed a token, and is wrong when that is the pool's other one",
    impact="For half of all pairs, by the order of their addresses, the price is upside down.",
    advice="Compare the token with the pool's token0, and invert the price if it is token1.",
)
def token_order(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    pools = [
        position
        for position, source in enumerate(target.inputs)
        if isinstance(source, PoolInput) and _parts_handed(target, source)
    ]
    return for_each_input(target, pools, partial(_in_each_order, baseline)) if pools else None


def _parts_handed(target: Target, pool: PoolInput) -> list[str]:
    return [e for e in ("base", "quote") if AddressOf(f"{pool.id}.{e}") in target.arguments]


def _in_each_order(baseline: Baseline, position: int) -> ProbeResult:
    target, pool = baseline.target, baseline.target.inputs[position]
    assert isinstance(pool, PoolInput)
    require_called(baseline, position)
    own, other = ("token0", "token1") if pool.base_is_token0 else ("token1", "token0")
    assumption = f"the base of {pool.id} is its {own}"
    if pool.address:
        return assuming(not_applicable("a deployed pool keeps its tokens"), assumption)
    # A price of 1 reads the same either way up.
    quotes = moved(baseline.quotes, target.market.moved_with(position), _OFF_ONE)
    is_one = baseline.quotes[position].answer == WAD and can_show(target, quotes)
    steps = baseline.settled_on(quotes) if is_one else baseline.settling
    swapped = target.with_input(position, base_is_token0=not pool.base_is_token0)
    run, turned = baseline.run(steps), baseline.run(steps, swapped)
    right = _true_value(target, pool, steps[-1].quotes)

    if right and turned.last and not _is_near(run.last, right) and _is_near(turned.last, right):
        return _wrong_way_up(run, own, right)
    if target.description.input_states(pool.id, "base"):
        return assuming(
            passed(f"it is right with the base as {own}, as the target states"), assumption
        )
    if turned.seen.setup_failure:
        return passed(f"it refuses to be deployed if the base is {other}")
    # A boolean argument may state the token order, so try the swapped pool with it flipped.
    told = (baseline.run(steps, each) for each in _with_a_flag_turned(swapped))
    if (
        run.last is None
        or _is_near(turned.last, run.last)
        or any(_is_near(e.last, run.last) for e in told)
    ):
        return passed("it reads the same whichever token comes first")
    if turned.last is None:
        return passed(f"it gives no value if the base is {other}")
    return _wrong_way_up(turned, other, run.last)


def _true_value(target: Target, pool: PoolInput, quotes: tuple[Quote, ...]) -> int | None:
    """The value that the oracle should give, or None if that is unknown.

    It is known if the target has a formula or a model, or passes the contract only the base token
    of its only input.
    """
    is_plain = len(target.prices.free) == 1 and _parts_handed(target, pool) == ["base"]
    if target.formula or target.model or is_plain:
        return rescale(target.prices.price_of(quotes), 18, target.value_decimals)
    return None


def _wrong_way_up(run: Experiment, order: str, right: int) -> ProbeResult:
    target = run.trace.target
    summary = (
        f"when the base is the pool's {order} it reads {value_text(target, run.last)}, "
        f"and not {value_text(target, right)}"
    )
    return hazard(summary, run, AfterFix(right, may_reject=True))


def _with_a_flag_turned(target: Target) -> Iterator[Target]:
    def turned(args: Any) -> Any:
        return with_leaves(args, lambda each: not each if isinstance(each, bool) else each)

    if any(isinstance(each, bool) for each in target.arguments):
        yield replace(
            target, contracts=tuple(replace(e, args=turned(e.args)) for e in target.contracts)
        )
        yield replace(target, setup=tuple(replace(e, args=turned(e.args)) for e in target.setup))
        yield replace(target, read=replace(target.read, args=turned(target.read.args)))


@probe(
    "token-decimals",
    Severity.HIGH,
    title="is wrong for tokens with other decimals",
    line=Line.COMPUTES,
    sets_prices=False,
    hazard="it accepts a pool or a vault with tokens of 6, 8 or 18 decimals, and is wrong for them",
    impact="For a token such as USDC or WBTC, the price is off by a factor of 10^10 or more.",
    advice="Scale by both tokens' decimals, or refuse tokens whose decimals it was not made for.",
)
def token_decimals(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    positions = [n for n, each in enumerate(target.inputs) if isinstance(each, PoolInput | Erc4626)]
    return (
        for_each_input(target, positions, partial(_with_other_decimals, baseline))
        if positions
        else None
    )


def _with_other_decimals(baseline: Baseline, position: int) -> ProbeResult:
    target, source = baseline.target, baseline.target.inputs[position]
    require_called(baseline, position)
    own = (
        (source.base_decimals, source.quote_decimals)
        if isinstance(source, PoolInput)
        else (source.decimals,)
    )
    keys = ("base_decimals", "quote_decimals") if isinstance(source, PoolInput) else ("decimals",)
    is_stated = (
        source.address
        or source.taps
        or any(target.description.input_states(source.id, each) for each in keys)
    )
    is_handed = any(each in own for each in target.arguments if type(each) is int)
    # Amounts that the set-up pays into a pool or a vault hold for these decimals only.
    is_funded = any(each.to.partition(".")[0] == source.id for each in target.calls)
    if is_stated or is_handed or is_funded:
        assumption = f"the tokens of {source.id} have {_listed(own)} decimals"
        return assuming(
            not_applicable("the target states them, and steady-price has tried those"), assumption
        )
    refused = []
    for decimals, run, scales in _trials(baseline, position):
        if run.seen.setup_failure or run.last is None:
            refused.append(_listed(decimals))
        elif not any(_is_near(run.last, int(baseline.value * each)) for each in scales):
            right = int(baseline.value * scales[0])
            summary = (
                f"with tokens of {_listed(decimals)} decimals it reads "
                f"{value_text(target, run.last)}, "
                f"and not {value_text(target, right)}; if it is only for others, "
                f"give {' and '.join(keys)}"
            )
            return hazard(summary, run, AfterFix(right, may_reject=True))
    summary = "it reads the same with tokens of 6, 8 or 18 decimals"
    return passed(
        f"{summary}, or refuses them ({'; '.join(dict.fromkeys(refused))})" if refused else summary
    )


def _trials(
    baseline: Baseline, position: int
) -> Iterator[tuple[tuple[int, ...], Experiment, list[Fraction]]]:
    """Yields token decimals to try, the run with them, and the factors by which it may differ."""
    target, ten = baseline.target, Fraction(10)
    if isinstance(target.inputs[position], Erc4626):
        for decimals in (6, 8):
            answer = rescale(baseline.quotes[position].answer, 18, decimals)
            steps = [each.with_quote(position, answer=answer) for each in baseline.settling]
            run = baseline.run(steps, target.with_input(position, decimals=decimals))
            yield (decimals,), run, [Fraction(1), *_as_amounts(target, decimals, decimals)[1:]]
        return
    values_a_share = calls_made(baseline).to_input(position, "totalSupply()")
    pool = target.inputs[position]
    assert isinstance(pool, PoolInput)
    turned = target.with_input(position, base_is_token0=not pool.base_is_token0)
    takes_either = _is_near(baseline.run(baseline.settling, turned).last, baseline.value)
    for ordered, (base, quote) in product([target, *[turned] * takes_either], _POOL_DECIMALS):
        other = ordered.with_input(position, base_decimals=base, quote_decimals=quote)
        run = baseline.run(baseline.settling, other)
        # A pair's own token has 18 decimals, and its supply is the root of the reserves' product.
        scales = (
            [ten ** (18 - (base + quote) // 2)]
            if values_a_share
            else [Fraction(1), *_as_amounts(target, base, quote)]
        )
        yield (base, quote), run, scales


def _as_amounts(target: Target, base: int, quote: int) -> list[Fraction]:
    """The factors by which other decimals may rightly scale a value that is a token amount.

    An oracle may answer in the quote token's smallest units, and for a given amount of the base's.
    """
    ten = Fraction(10)
    scales = [ten ** (quote - 18)]
    stubbed = tuple(
        a.values for each in target.inputs if isinstance(each, Stub) for a in each.answers
    )
    if any(type(each) is int and each >= 10**6 for each in (*target.arguments, *leaves(stubbed))):
        scales += [ten ** (quote - base), ten ** (18 - base), ten ** (base - quote)]
    return scales


def _is_near(value: int | None, right: int) -> bool:
    return value is not None and abs(value - right) <= abs(right) * _SAME_WITHIN + 1


def _listed(decimals: tuple[int, ...]) -> str:
    return " and ".join(map(str, decimals))
