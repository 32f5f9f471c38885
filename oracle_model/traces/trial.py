"""A first short run: can this chain test this target at all, and what should its user know?"""

from oracle_model.calls.functions import ORACLE
from oracle_model.chain.base import Chain
from oracle_model.chain.calls import InnerCall, Outcome
from oracle_model.errors import InputError
from oracle_model.inputs.base import LACKS_FUNCTION
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS
from oracle_model.targets.target import Target
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.abi import checksummed, selector
from oracle_model.traces.runner import Run, run_trace, same_behaviour
from oracle_model.traces.steps import Trace, usual_step


def try_out(chain: Chain, target: Target, *, must_deploy: bool = True) -> list[str]:
    """Refuse a target that cannot be tested here, and choose how to run it. Returns notes."""
    chain.load(target.world)
    chain.stops_at_exhaustion = True
    if target.address and not chain.code(target.address):
        raise InputError(
            f"there is no contract at {checksummed(target.address)}; "
            "a target with an address needs --fork-url, for the chain that it is on"
        )
    usual = usual_step(target)
    trace = Trace(target, (usual, usual, usual.changed(call=None, drawn=())))
    mined = run_trace(chain, trace, mined=True)
    notes = _lacking_functions(mined)
    if mined.seen.setup_failure:
        label, (_, reason) = mined.seen.setup_failure
        if must_deploy:
            raise InputError(f"{label} reverts: {target.describe_revert(reason)}")
        return notes
    if chain.uses_driver:
        packed = run_trace(chain, trace)
        if not same_behaviour(target, mined.seen, packed.seen, len(trace.steps)):
            chain.uses_driver = False
            notes.append(
                f"{target.name} behaves differently when its calls are packed, as when it refuses "
                "callers that have code, so each call was mined as a transaction of its own."
            )
    ids = list(dict.fromkeys([*(each.id for each in target.contracts), ORACLE]))
    addresses = [mined.deployment.addresses[id_] for id_ in ids]
    codes = dict(zip(ids, chain.deployed_codes(mined.batch.program, addresses), strict=True))
    return [*notes, *_block_numbers(chain, target, codes), *_sizes(target, codes)]


def refuse_if_input_lacks(target: Target, outcome: Outcome) -> None:
    """Raise InputError if a mock input reverted because it lacks the function that was called.

    That is a mistake in the target file, and not a finding.
    """
    ok, data = outcome
    if not ok and data.startswith(LACKS_FUNCTION):
        raise InputError(
            f"{target.name} {_calls_lacking(target, data[36:40], 'one of its inputs')}"
        )


def _lacking_functions(run: Run) -> list[str]:
    """A note for each function that the contract calls and its input lacks.

    Raises InputError instead if the contract does not work without that function.
    """
    target, seen = run.trace.target, run.seen
    failed = (each for each in run.result.inner_calls if not each.ok)
    sentences = dict.fromkeys(filter(None, (_lack(run, each) for each in failed)))
    outcomes = [*seen.calls, *seen.reads, *(seen.setup_failure[1:] if seen.setup_failure else ())]
    passed_on = any(not ok and data.startswith(LACKS_FUNCTION) for ok, data in outcomes)
    if target.updates:
        broken = not seen.calls[0][0] and not seen.calls[1][0]
    else:
        broken = not any(run.values)
    if sentences and (passed_on or broken or seen.setup_failure):
        raise InputError(f"{target.name} {next(iter(sentences))}")
    for outcome in outcomes:  # not every chain traces its calls
        refuse_if_input_lacks(target, outcome)
    return [f"{target.name} {each}. The contract goes on without it." for each in sentences]


def _lack(run: Run, call: InnerCall) -> str | None:
    target = run.trace.target
    name = next((id_ for id_, at in run.deployment.addresses.items() if at == call.to), "")
    source = next((each for each in target.inputs if each.id == name.partition(".")[0]), None)
    if source is None:
        return None
    # A mock says that it lacks a function. Uniswap's own contracts just revert.
    said = call.output == LACKS_FUNCTION + call.to.rjust(32, b"\0") + call.data[:4].ljust(32, b"\0")
    known = any(artifact.abi.called_by(call.data) for artifact in source.traits.artifacts)
    if said or not (call.output or known):
        return _calls_lacking(target, call.data[:4], f"${name} ({source.kind})")
    return None


def _calls_lacking(target: Target, wanted: bytes, receiver: str) -> str:
    abis = [abi for each in target.contracts for abi in each.code.neighbours]
    signatures = [function.signature for abi in abis for function in abi.functions]
    signatures += [each.signature for each in KNOWN_FUNCTIONS.values()]
    name = next((each for each in signatures if selector(each) == wanted), None)
    function = name or f"the function with the selector 0x{wanted.hex()}"
    return (
        f"calls {function} on {receiver}, which has no such function; "
        "give that input another kind, or make it a stub that lists the function in returns"
    )


def _block_numbers(chain: Chain, target: Target, codes: dict[str, bytes]) -> list[str]:
    """Make sure that block numbers keep pace with time, if the contract may read them.

    Switches to mining if that helps, with a note. Otherwise raises InputError, as a pass would mean
    nothing.
    """
    if chain.numbers_follow_time:
        return []
    created = [each.code.artifact.code for each in target.contracts]
    # A deployed contract may read the number in code that is not known here, such as its
    # implementation, so it is assumed to.
    if not (target.address or target.world) and not any(
        map(bytecode.reads_block_number, (*codes.values(), *created))
    ):
        return []
    chain.uses_driver = False
    if chain.numbers_follow_time:
        return ["This Anvil cannot skip block numbers in a simulation, so every call was mined."]
    raise InputError(
        f"{target.name} may read the block number, and on this {chain.name.title()} the number "
        "cannot follow the time; run it on the Anvil that the kit installs"
    )


def _sizes(target: Target, codes: dict[str, bytes]) -> list[str]:
    notes = []
    for contract in target.contracts:
        artifact = contract.code.artifact
        for what, size, limit in (
            ("code", len(codes[contract.id]), bytecode.MAX_RUNTIME_BYTES),
            ("creation code", len(artifact.code), bytecode.MAX_CREATION_BYTES),
        ):
            if size > limit:
                notes.append(
                    f"{artifact.name} is too big for mainnet as it was compiled here: its {what} "
                    f"has {size:,} bytes, and the limit is {limit:,}."
                )
    return notes
