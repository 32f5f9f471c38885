"""Baselines with an input that the target does not have."""

from dataclasses import replace

from oracle_model.behaviour.baseline import Baseline
from oracle_model.calls.arguments import AddressOf
from oracle_model.inputs.base import Input, Quote
from oracle_model.targets.target import Contract
from oracle_model.toolchain.abi import Parameter


def with_added_input(baseline: Baseline, source: Input, quote: Quote) -> Baseline:
    """The baseline with `source` as its last input, whose id gets a "_" if it is already taken."""
    target = baseline.target
    while source.id in (*(e.id for e in target.inputs), *(e.id for e in target.contracts)):
        source = replace(source, id=f"{source.id}_")
    return replace(
        baseline,
        target=replace(target, inputs=(*target.inputs, source)),
        settling=tuple(each.changed(quotes=(*each.quotes, quote)) for each in baseline.settling),
    )


def with_added_feed(baseline: Baseline, source: Input, quote: Quote) -> Baseline:
    """The baseline with a feed that the contract lacks, passed as an extra constructor argument.

    The contract as it stands ignores the argument. A fixed version can take it, and so pass the
    same test.
    """
    added = with_added_input(baseline, source, quote)
    target = added.target
    feed = AddressOf(target.inputs[-1].id)
    contracts = tuple(
        _taking(contract, feed) if contract is target.tested_contract else contract
        for contract in target.contracts
    )
    return replace(added, target=replace(target, contracts=contracts))


def _taking(contract: Contract, feed: AddressOf) -> Contract:
    artifact = contract.code.artifact
    old = artifact.abi.constructor
    new = replace(
        old,
        inputs=(*old.inputs, "address"),
        parameters=(*old.parameters, Parameter(feed.id, "address")),
    )
    abi = replace(artifact.abi, entries=(new, *(e for e in artifact.abi.entries if e is not old)))
    code = replace(contract.code, artifact=replace(artifact, abi=abi))
    return replace(contract, code=code, args=(*contract.args, feed))
