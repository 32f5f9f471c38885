"""Running every probe on a target."""

from collections.abc import Callable
from dataclasses import dataclass

from oracle_model.chain.calls import Program
from oracle_model.chain.chains import Chain, open_chain
from oracle_model.errors import ChainError
from oracle_model.targets.deployment import Deployment, Setup, prepare
from oracle_model.targets.target import Target
from oracle_model.verify.audit import inputs, outputs, timing
from oracle_model.verify.audit.rig import OTHER_FEED, Action, Rig, Run, Status, Verdict, perform

PROBES: dict[str, Callable[[Rig], Verdict]] = {
    "compounding": timing.compounding,
    "idle-time": timing.idle_time,
    "calendar-buckets": timing.calendar_buckets,
    "outage": timing.outage,
    "unset-value": outputs.unset_value,
    "stale-value": outputs.stale_value,
    "stale-feed": inputs.stale_feed,
    "future-feed": inputs.future_feed,
    "heartbeat": inputs.heartbeat,
    "zero-accepted": inputs.zero_accepted,
    "negative-accepted": inputs.negative_accepted,
    "non-positive-served": outputs.non_positive_served,
    "open-price": inputs.open_price,
    "steady-price": outputs.steady_price,
    "feed-decimals": inputs.feed_decimals,
    "stall": outputs.stall,
    "wrap-around": outputs.wrap_around,
    "undamped-view": outputs.undamped_view,
    "one-sample": outputs.one_sample,
}


@dataclass(frozen=True)
class Audit:
    target: Target
    verdicts: dict[str, Verdict]

    def count(self, status: Status) -> int:
        return sum(verdict.status is status for verdict in self.verdicts.values())


def audit(
    target: Target, fork_url: str | None = None, progress: Callable[[str], None] = lambda _: None
) -> Audit:
    verdicts = {}
    with open_chain("anvil", fork_url) as chain:
        _prepare(chain, target)
        progress("settling on a steady price")
        rig = Rig(chain, target)
        for name, probe in PROBES.items():
            progress(f"probing: {name}")
            verdict = verdicts[name] = probe(rig)
            if verdict.shown and not _mines_alike(chain, verdict.shown):
                raise ChainError(f"mined transactions did not confirm what {name} simulated")
    return Audit(target, verdicts)


def _prepare(chain: Chain, target: Target) -> None:
    prepare(chain, target)
    chain.mock_feed(OTHER_FEED)
    setup = Setup(chain)
    deployment = Deployment(target, setup, target.usual_answer)
    if setup.transactions:
        deployment.require_success(chain.mine(Program(chain.start, setup.transactions, [])).setup)
    trial = perform(chain, target, [Action(target.usual_gap, target.usual_answer)] * 2)
    chain.simulates = _mines_alike(chain, trial)


def _mines_alike(chain: Chain, run: Run) -> bool:
    if not chain.simulates:
        return True
    return run == perform(chain, run.target, [each.action for each in run.seen], mined=True)
