"""Before a run: does the target deploy, may it be simulated, and where does it start from?"""

from oracle_model.chain.chains import Chain
from oracle_model.errors import InputError
from oracle_model.filters.oracle import Reverted, construct
from oracle_model.targets.allowance import memory
from oracle_model.targets.deployment import prepare
from oracle_model.targets.target import Target, rescale
from oracle_model.verify.batch import Solo
from oracle_model.verify.results import Step, Trace
from oracle_model.verify.rounds import same_calls
from oracle_model.verify.timelines import Clock

MAX_LEAD_IN = 20_000


def preflight(chain: Chain, target: Target) -> tuple[tuple[Step, ...], list[str]]:
    """Prepare the chain. Returns the steps that each trace must start with, and notes."""
    if target.model is None and target.whole is None:
        raise InputError("verify needs a [model] table in the target; audit works without one")
    if target.whole:
        try:
            construct(target.whole, target.settings, target.price_decimals)
        except Reverted as revert:
            name, *values = revert.args
            reason = f"{name}({', '.join(map(str, values))})"
            raise InputError(f"the constructor of {target.name} must revert: {reason}") from None
    prepare(chain, target)
    gap, usual = target.usual_gap, target.usual_answer
    trial = Trace(target, (Step(gap, usual), Step(gap, usual), Step(gap, usual, update=False)))
    mined = Solo(chain, trial, mined=True)
    notes = []
    if not target.whole:  # for a whole oracle, a constructor that reverts here is a finding
        mined.deployment.require_success(mined.result.setup)
    if chain.simulates and not same_calls(target, mined.seen, Solo(chain, trial).seen, 3):
        chain.simulates = False
        notes.append(
            f"{target.name} behaves differently in simulation, as when it refuses callers that "
            "have code, so every call was mined."
        )
    if target.address is None:
        return (), notes
    lead_in = _lead_in(chain, target)
    notes.append(
        f"The past of a deployed contract is unknown, so each trace first held the price for "
        f"{len(lead_in)} sample(s). Its first samples and warm-up were not checked."
    )
    return lead_in, notes


def _lead_in(chain: Chain, target: Target) -> tuple[Step, ...]:
    """One price, held until the filter has forgotten what came before."""
    spec, check, gap = target.model, target.check, target.usual_gap
    assert spec is not None
    if spec.kind == "gema":  # a fall wipes its state
        return (Step(gap, check.min_answer), Step(gap, check.min_answer))
    if spec.kind == "twap" and spec.window == "all":
        raise InputError("an average over all time cannot be checked on a deployed contract")
    if spec.period_in_seconds:
        span = spec.period * (50 if spec.kind == "time-ema" else 2)
        gap = Clock.of(target).valid(max(gap, span))
        count = 2 + span // gap
    else:
        # e^-60 leaves less than a wei of a move of 10^26, even through three stages.
        count = spec.period + 2 if spec.kind == "twap" else 60 * memory(spec)
    if count > MAX_LEAD_IN:
        raise InputError(
            f"{spec.label} needs {count:,} samples to forget its past, and the limit for a "
            f"deployed contract is {MAX_LEAD_IN:,}; verify its source instead"
        )
    # Its own value is the price that it has the least to forget at.
    look = Trace(target, (Step(1, target.usual_answer, update=False),))
    value = target.value_of(Solo(chain, look).seen.reads[0]) or 0
    answer = rescale(rescale(value, target.value_decimals, 18), 18, target.price_decimals)
    if not check.min_answer <= answer <= check.max_answer:
        answer = target.usual_answer
    return (Step(gap, answer),) * count
