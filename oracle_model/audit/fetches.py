"""Which lines of the client's source an audit's reads and updates got their answers through."""

from collections.abc import Iterator, Sequence

from oracle_model.behaviour.baseline import Baseline, NoEvidence
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.behaviour.failed_inputs import with_failed_inputs
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.call_trees import CallTree
from oracle_model.errors import ChainError, ChainLost
from oracle_model.findings.call_sites import ClientCode, ClientCodes, Fetch, calls_with_callers
from oracle_model.inputs.base import Input
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS
from oracle_model.inputs.stub import Stub
from oracle_model.targets.deployment import Deployment
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Trace

_MOST_MINED_STEPS, _MOST_FAILED_STATES = 200, 4


def fetches_in(baseline: Baseline) -> set[Fetch]:
    """At the settled prices, and once an input has failed, as a backup is read only then.

    A call to an input that has no effect on the value is left out, since no probe could judge it.
    """
    inputs = enumerate(baseline.target.inputs)
    idle = [
        source
        for position, source in inputs
        if source.traits.has_price and not _matters(baseline, position)
    ]
    fetches: set[Fetch] = set()
    for state in (baseline, *with_failed_inputs(baseline)[:_MOST_FAILED_STATES]):
        try:
            fetches.update(_fetches(state, idle))
        except ChainLost:
            raise
        except ChainError:  # its lines then count as not reached
            continue
    return fetches


def _matters(baseline: Baseline, position: int) -> bool:
    try:
        where_it_matters(baseline, position)
    except NoEvidence:
        return False
    return True


def _goes_to(source: Input, call: CallTree, deployment: Deployment) -> bool:
    if isinstance(source, EditedAnswer):
        return source.is_asked_by(call.to, call.data, deployment.addresses)
    others = (other for other in deployment.target.inputs if isinstance(other, EditedAnswer))
    if any(other.is_asked_by(call.to, call.data, deployment.addresses) for other in others):
        return False
    return call.to in (deployment.addresses.get(source.id), source.taps)


def _fetches(baseline: Baseline, idle: Sequence[Input]) -> Iterator[Fetch]:
    chain, target = baseline.chain, baseline.target
    assert isinstance(chain, Anvil)
    steps = (*baseline.shortest_settling[-_MOST_MINED_STEPS:], baseline.step(baseline.move.gap))
    with mined(chain, Trace(target, steps), but_last=1) as (deployment, tracer, (last,)):
        traced = list(tracer.trace_block(last, deployment.address))
    codes = ClientCodes(deployment)
    for transaction in traced:
        for call, callers in calls_with_callers(transaction):
            caller = callers[-1]
            if call.is_delegated or not (code := codes.at(caller.code_address)):
                continue
            if any(_goes_to(source, call, deployment) for source in idle):
                continue
            file, line = code.line_of(caller.ran[-1]) or (None, 0)
            is_a_price = any(_gives_its_price(source, call, deployment) for source in target.inputs)
            entered = frozenset(
                (own.name, frame.call.data[:4])
                for frame in callers
                if frame.call and (own := codes.at(frame.code_address))
            )
            name = _name_of(call, code)
            yield Fetch(code.name, file, line, call.data[:4], name, is_a_price, entered)


def _gives_its_price(source: Input, call: CallTree, deployment: Deployment) -> bool:
    """Only of the inputs whose functions the source does not show to be a vendor's."""
    if not _goes_to(source, call, deployment):
        return False
    if isinstance(source, EditedAnswer):
        return any(
            read.gives_a_price and read.selector == call.data[:4] for read in source.price.reads
        )
    return isinstance(source, Stub) and source.gives_its_price(call.data)


def _name_of(call: CallTree, code: ClientCode) -> str:
    declared = (abi.called_by(call.data) for abi in code.code.neighbours)
    function = next(filter(None, declared), KNOWN_FUNCTIONS.get(call.data[:4]))
    return f"{function.name}()" if function else f"0x{call.data[:4].hex()}"
