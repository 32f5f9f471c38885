"""Which contracts a target calls when it is updated and read, as mined transactions show."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from oracle_model.chain.abi import checksummed, selector
from oracle_model.chain.arguments import LAST_PRECOMPILE
from oracle_model.chain.calls import InnerCall
from oracle_model.targets.deployment import Deployment
from oracle_model.traces.baseline import Baseline
from oracle_model.traces.runner import Run, run_trace
from oracle_model.traces.settling import is_steady
from oracle_model.traces.steps import Step, Trace
from oracle_model.traces.ties import failures

_MOST_MINED_STEPS = 200


@dataclass(frozen=True)
class CallsMade:
    deployment: Deployment
    calls: list[InnerCall]
    """Those of the contract under test, and of whatever it calls in turn."""

    def to_input(self, position: int, *signatures: str) -> bool:
        """Whether an input is called: at all, or through one of these functions."""
        id_, selectors = (
            self.deployment.target.inputs[position].id,
            tuple(map(selector, signatures)),
        )
        own = {
            at for name, at in self.deployment.addresses.items() if name.partition(".")[0] == id_
        }
        return any(e.to in own and e.data.startswith(selectors or b"") for e in self.calls)

    @property
    def real_contracts(self) -> list[bytes]:
        """Those that are called, less the kit's mocks, precompiles and what runs behind a proxy."""
        deployment = self.deployment
        mocks = {*deployment.setup.placed, deployment.address}
        called = (each.to for each in self.calls if not each.is_delegated and each.to not in mocks)
        return [each for each in dict.fromkeys(called) if int.from_bytes(each) > LAST_PRECOMPILE]

    def name_of(self, address: bytes) -> str:
        ids = (id_ for id_, at in self.deployment.addresses.items() if at == address)
        return next((f"${each}" for each in ids), checksummed(address))


def calls_in(run: Run) -> CallsMade:
    """Of a run that was mined. The trades that set a pool's price are left out."""
    deployment = run.deployment
    movers = {at for id_, at in deployment.addresses.items() if id_.endswith(".mover")}
    reached, calls = {deployment.address}, []
    for call in run.result.inner_calls:
        if call.time > deployment.start and call.sender in reached and call.origin not in movers:
            reached.add(call.to)
            calls.append(call)
    return CallsMade(deployment, calls)


@lru_cache(maxsize=32)
def calls_made(baseline: Baseline) -> CallsMade:
    steps = (*briefly(baseline)[-_MOST_MINED_STEPS:], baseline.step(baseline.move.gap))
    return calls_in(run_trace(baseline.chain, Trace(baseline.target, steps), mined=True))


def briefly(baseline: Baseline) -> tuple[Step, ...]:
    """As few of its settling steps as bring it to its settled value for good."""
    steps, values = baseline.settling, baseline.then().values
    count = len(steps)
    while count > 1 and steps[count - 2] == steps[-1]:
        if baseline.values_differ(values[count - 2], baseline.value):
            break
        count -= 1
    return steps[:count]


@lru_cache(maxsize=4)
def with_failed_inputs(baseline: Baseline) -> list[Baseline]:
    """The states in which it still serves a price though one input has failed, or all but one."""
    target = baseline.target
    priced = [position for position, each in enumerate(target.inputs) if each.traits.has_price]
    if target.observes or not all(target.inputs[each].traits.artifacts for each in priced):
        return []
    groups: list[tuple[int, ...]] = [(each,) for each in priced]
    groups += [tuple(each for each in priced if each != spared) for spared in priced]
    return [each for group in dict.fromkeys(groups) if group for each in _failing(baseline, group)]


def _failing(baseline: Baseline, positions: tuple[int, ...]) -> Iterator[Baseline]:
    sound = baseline.settling[-1]
    for ways in zip(*(failures(baseline.target, each) for each in positions), strict=False):
        step = sound
        for position, fields in zip(positions, ways, strict=True):
            step = step.with_quote(position, **fields)
        failed = replace(baseline, settling=(*briefly(baseline), *[step] * len(baseline.settling)))
        run = failed.then()
        if is_steady(run) and run.seen.calls[-1][0]:
            yield failed
