"""Is it right over all the prices that a pool of real tokens can have?"""

from fractions import Fraction
from functools import partial

from oracle_model.audit.results import (
    ProbeResult,
    for_each_input,
    hazard,
    instead_of,
    not_applicable,
    passed,
    probe,
    value_text,
)
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.dependence import Dependence, alone
from oracle_model.behaviour.evidence import require_called
from oracle_model.behaviour.following import dependence_of
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import SILENT, Quote
from oracle_model.pools.input import PoolInput
from oracle_model.toolchain.abi import selector, word

_POWERS = sorted(range(-30, 31, 3), key=abs)
_DECIMALS = 60
"""The decimals of the pool's answers in this probe, so that even the lowest price has digits."""
_LEAST_VALUE = 10**4
"""A smaller value has too few digits to be judged."""
_SAME_WITHIN = 0.02
_SURELY_SHOWN = 12
"""Beyond this power of ten, a value that follows the pool in an unknown way may not fit."""
_OVERFLOW = selector("Panic(uint256)") + word(0x11)


@probe(
    "pool-range",
    Severity.MEDIUM,
    title="fails at some of a pool's prices",
    line=Line.COMPUTES,
    sets_prices=False,
    hazard="it fails or wraps at a raw pool price from 1e-30 to 1e30 whose value it could show",
    impact="For tokens that differ much in worth or in decimals, it stops or gives a wrong value.",
    advice="Multiply in 512 bits, as mulDiv does, and do not square sqrtPriceX96 in 256.",
)
def pool_range(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    pools = [position for position, each in enumerate(target.inputs) if isinstance(each, PoolInput)]
    return for_each_input(target, pools, partial(_over_its_range, baseline)) if pools else None


def _over_its_range(baseline: Baseline, position: int) -> ProbeResult:
    target, pool = baseline.target, baseline.target.inputs[position]
    assert isinstance(pool, PoolInput)
    require_called(baseline, position)
    if pool.address:
        return not_applicable("a deployed pool cannot open at another price")
    usual = Fraction(baseline.quotes[position].answer)
    near = _at(baseline, position, usual * 4) or _at(baseline, position, usual / 4)
    if near is None or near.last is None:
        return not_applicable("it takes no price that is far from the usual one")
    factor = Fraction(near.trace.steps[-1].quotes[position].answer, 10 ** (_DECIMALS - 18)) / usual
    # The value may be in proportion to the price, to its inverse, or to neither.
    nearby = Dependence[int](
        lambda moves: near.last if moves else baseline.value, baseline.tolerance
    )
    sign = nearby.proportion(alone(position), [factor])
    others = (dependence_of(baseline).power(alone(other)) for other in target.prices.free)
    if any(power % 0.5 for power in others):  # it is one of several terms, however large
        sign = 0
    tried = []
    for power in _POWERS:
        answer = pool.answer_at(Fraction(10) ** power)
        right = int(baseline.value * (answer / usual) ** sign)
        can_show = _LEAST_VALUE <= right < 2 ** _bits_of_the_result(baseline)
        run = _at(baseline, position, answer) if can_show else None
        if run is None or run.seen.setup_failure:
            continue
        is_an_overflow = run.seen.reads[-1][1] == _OVERFLOW
        if not sign and abs(power) > _SURELY_SHOWN and run.last is None and not is_an_overflow:
            continue
        tried.append(power)
        where = f"at a raw pool price of 1e{power}"
        if run.last is None:
            ok, data = run.seen.reads[-1]
            why = "" if ok else f": {target.describe_revert(data)}"
            return hazard(f"{where} it gives no value{why}", run, instead_of(None, right))
        if sign and abs(run.last / right - 1) > _SAME_WITHIN and not _is_capped(run, sign, answer):
            summary = (
                f"{where} it reads {value_text(target, run.last)}, "
                f"and not {value_text(target, right)}"
            )
            return hazard(summary, run, instead_of(run.last, right))
    if not tried:
        return not_applicable(
            "the target's prices allow no pool price that is far from the usual one"
        )
    return passed(f"it works at raw pool prices from 1e{min(tried)} to 1e{max(tried)}")


def _is_capped(run: Experiment, sign: int, answer: Fraction) -> bool:
    """Whether twice the pool's price gives the same value, as under a cap or a min with another."""
    position = next(
        n for n, each in enumerate(run.trace.steps[-1].quotes) if each.condition == SILENT
    )
    further = _at(run.baseline, position, answer * 2)
    return bool(run.last) and further is not None and further.last == run.last


def _bits_of_the_result(baseline: Baseline) -> int:
    outputs, place = baseline.target.read.function.outputs, baseline.target.place
    kind = outputs[place.word] if place.word < len(outputs) else "uint256"
    digits = kind.removeprefix("u").removeprefix("int")
    return (int(digits) if digits.isdigit() else 256) - place.signed


def _at(baseline: Baseline, position: int, answer: Fraction) -> Experiment | None:
    """A run on a pool that opened at this price, or None if the target rules the price out."""
    target, pool = baseline.target, baseline.target.inputs[position]
    quotes = list(baseline.quotes)
    factor = answer / quotes[position].answer
    for other, power in target.market.moved_with(position):
        shown = quotes[other].answer * factor**power
        source, (low, high) = target.inputs[other], target.prices.answers[other]
        is_lead = other == target.prices.lead and not target.formula
        has_low = (
            source.lowest or (is_lead and target.description.check.min_price) or other != position
        )
        has_high = (
            source.highest or (is_lead and target.description.check.max_price) or other != position
        )
        if not source.moves:
            low, high = source.sound.start, source.sound.stop - 1
        if (has_low and shown < max(low, 0 if other == position else _LEAST_VALUE)) or (
            has_high and shown > high
        ):
            return None
        quotes[other] = Quote(int(shown))
    price = target.prices.price_of([Quote(max(each.answer, 1)) for each in quotes])
    if target.formula and (
        (target.description.check.min_price and price < target.prices.valid.low)
        or (target.description.check.max_price and price > target.prices.valid.high)
    ):
        return None
    quotes[position] = Quote(int(answer * 10 ** (_DECIMALS - pool.decimals)), 0, SILENT)
    return baseline.run(
        baseline.settled_on(tuple(quotes)), target.with_input(position, decimals=_DECIMALS)
    )
