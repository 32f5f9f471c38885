"""Refuting that TEMA and HEMA stay positive: a search finds a trace, and a chain confirms it."""

from collections.abc import Callable, Iterator

from oracle_model.chain.base import Chain
from oracle_model.filters import hema, tema
from oracle_model.filters.fixed_point import WAD, format_fixed
from oracle_model.filters.models.registry import MODELS
from oracle_model.prove.results import Proof, ProofStatus
from oracle_model.targets.usual import kit_oracle
from oracle_model.toolchain.abi import selector, word
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, step_at

PERIOD = 10
_HIGH, _SETTLED, _LONGEST_FALL = 100 * WAD, 3 * PERIOD, 12


def _tema(prices: list[int]) -> Iterator[int]:
    state = tema.State()
    for price in prices:
        state = tema.step(state, price, PERIOD)
        yield tema.combine(*state[:3])


def _hema(prices: list[int]) -> Iterator[int]:
    state, decays, weights = hema.State(), hema.Decays(), hema.weights_for(PERIOD)
    for price in prices:
        decays = hema.decay(decays, weights)
        state = hema.step(state, price, weights, decays)
        yield state.last


CAN_GO_NEGATIVE = {"tema": _tema, "hema": _hema}


def refute(name: str, chain: Chain) -> Proof:
    """The shortest fall from 100, to a price of 1 or more, that takes the value below zero."""
    values = CAN_GO_NEGATIVE[name]
    facts = (
        f"{name.upper()} stays positive",
        f"oracle_model/filters/{name}.py",
        f"period {PERIOD}",
    )
    for length in range(1, _LONGEST_FALL + 1):
        low = _low_price(values, length)
        if low is None:
            continue
        trace = [_HIGH] * _SETTLED + [low] * length
        *_, value = values(trace)
        story = f"{_SETTLED} samples of 100, then {length} of {format_fixed(low)}, give "
        story += format_fixed(value)
        if not _reverts_with(chain, name, trace, value):
            detail = f"{story} in the model, but not on chain"
            return Proof(ProofStatus.UNKNOWN, *facts, detail, ProofStatus.REFUTED, tuple(trace))
        detail = f"{story}; mined on Anvil, the oracle reverts with that value"
        return Proof(ProofStatus.REFUTED, *facts, detail, ProofStatus.REFUTED, tuple(trace))
    return Proof(ProofStatus.UNKNOWN, *facts, "no trace was found", ProofStatus.REFUTED)


def _low_price(values: Callable[[list[int]], Iterator[int]], length: int) -> int | None:
    """The highest whole price that takes the value below zero within so many samples."""
    for low in range(_HIGH // 2, 0, -WAD):
        *_, value = values([_HIGH] * _SETTLED + [low] * length)
        if value < 0:
            return low
    return None


def _reverts_with(chain: Chain, name: str, trace: list[int], value: int) -> bool:
    target = kit_oracle(MODELS[name](period=PERIOD))
    steps = tuple(step_at(target, price, target.sampling.usual_gap) for price in trace)
    reads = run_trace(chain, Trace(target, steps), mined=True).seen.reads
    return reads[-1] == (False, selector("NonPositiveValue(int256)") + word(value))
