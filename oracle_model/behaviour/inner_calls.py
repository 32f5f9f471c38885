"""Which contracts a target calls when it is updated and read, as mined transactions show."""

from dataclasses import dataclass

from oracle_model.behaviour.baseline import Baseline, learned_once
from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.base import Chain
from oracle_model.chain.calls import InnerCall
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import checksummed, selector
from oracle_model.traces.runner import Run, run_trace
from oracle_model.traces.steps import Trace, usual_step

_MOST_MINED_STEPS = 200


@dataclass(frozen=True)
class CallsMade:
    deployment: Deployment
    calls: list[InnerCall]
    """The calls made by the contract under test, and by whatever it calls in turn."""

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
        """The addresses that it calls, less itself, mocks, precompiles and delegatecall targets."""
        deployment = self.deployment
        mocks = {*deployment.setup.placed, deployment.address}
        called = (each.to for each in self.calls if not each.is_delegated and each.to not in mocks)
        return [each for each in dict.fromkeys(called) if int.from_bytes(each) > LAST_PRECOMPILE]

    @property
    def other_contracts(self) -> set[bytes]:
        """Of those, the ones that are no input and that no input answers for."""
        deployment = self.deployment
        inputs = {deployment.addresses.get(source.id) for source in deployment.target.inputs}
        copies = {call.to for call in self.calls if call.sender in deployment.setup.routes}
        return set(self.real_contracts) - inputs - copies - deployment.setup.routes.keys()

    def name_of(self, address: bytes) -> str:
        ids = (id_ for id_, at in self.deployment.addresses.items() if at == address)
        world = self.deployment.target.world
        name = world.name_of(address) if world else None
        return name or next((f"${id_}" for id_ in ids), checksummed(address))


def calls_in(run: Run) -> CallsMade:
    """The contract's calls in a mined run, less those within trades that set a pool's price."""
    deployment = run.deployment
    movers = {at for id_, at in deployment.addresses.items() if id_.endswith(".mover")}
    reached, calls = {deployment.address}, []
    for call in run.result.inner_calls:
        if (
            call.time > deployment.start
            and call.sender in reached
            and call.transaction_to not in movers
        ):
            reached.add(call.to)
            calls.append(call)
    return CallsMade(deployment, calls)


def never_called(chain: Chain, target: Target) -> list[str]:
    """The ids of the inputs at a fixed address that are never called at the usual prices."""
    placed = [position for position, each in enumerate(target.inputs) if each.address]
    if not placed or target.pushed or chain.name != "anvil":
        return []
    steps = (usual_step(target, target.sampling.steady_gap),) * 3
    made = calls_in(run_trace(chain, Trace(target, steps), mined=True))
    return [target.inputs[each].id for each in placed if not made.to_input(each)]


@learned_once
def calls_made(baseline: Baseline) -> CallsMade:
    steps = (*baseline.shortest_settling[-_MOST_MINED_STEPS:], baseline.step(baseline.move.gap))
    return calls_in(run_trace(baseline.chain, Trace(baseline.target, steps), mined=True))
