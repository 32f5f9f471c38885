"""Can a stranger upgrade a UUPS (ERC-1822) proxy to other code?"""

from oracle_model.audit.results import AfterFix, ProbeResult, hazard, passed
from oracle_model.behaviour.added_inputs import with_added_input
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.effects import Effect, calling
from oracle_model.calls.arguments import AddressOf
from oracle_model.calls.functions import Call
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT
from oracle_model.inputs.base import Quote
from oracle_model.inputs.stranger import STRANGER
from oracle_model.inputs.stub import Stub
from oracle_model.inputs.stub_answers import parse_answers
from oracle_model.tables import Table
from oracle_model.toolchain.abi import Entry, selector

_UPGRADES = (selector("upgradeTo(address)"), selector("upgradeToAndCall(address,bytes)"))


def upgrade_by_a_stranger(baseline: Baseline, function: Entry) -> ProbeResult | None:
    """Try an upgrade as a stranger.

    None if `function` is no upgrade, or fails for the sender too.
    """
    if selector(function.signature) not in _UPGRADES:
        return None
    # A UUPS upgrade requires the new implementation to answer proxiableUUID().
    returns = Table({"proxiableUUID()": IMPLEMENTATION_SLOT}, "the new code", None)
    other = with_added_input(
        baseline, Stub(id="other_code", answers=parse_answers(returns, ())), Quote(0)
    )
    code = AddressOf(other.target.inputs[-1].id)

    call = Call(function=function, args=(code, b"")[: len(function.inputs)], sender=STRANGER)
    effect = Effect(other, calling([other.step(other.gap)]), call)
    if effect.works and any(effect.changes()):
        summary = f"anyone may call {function.signature}, which replaces its code"
        return hazard(summary, effect.run, AfterFix(baseline.value, may_refuse=False))
    return passed("only the sender may upgrade it") if effect.sent_by(None).works else None
