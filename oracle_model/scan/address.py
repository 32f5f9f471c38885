"""Scanning one deployed contract, of which only the code is known."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.audit.money.results import Budget
from oracle_model.calls.arguments import address_in
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.chain.head import Head
from oracle_model.chain.worlds import World
from oracle_model.deadline import OutOfTime, until
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.subjects import subject_at
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS
from oracle_model.scan.deployed import Audited, Instance, oracles_in
from oracle_model.scan.examining import write_new
from oracle_model.scan.money import MoneyJob, search_world
from oracle_model.scan.results import INTERRUPTED, Scan, Skipped
from oracle_model.scan.time_limit import TimeLimit
from oracle_model.toolchain.abi import Entry, checksummed, selector
from oracle_model.toolchain.bytecode import constants, functions_in

_MOST_WORDS = 8
_SLOTS_READ = 12


def scan_address(
    fork: Fork,
    address: bytes,
    out: Path,
    limit: TimeLimit,
    budget: Budget,
    progress: Callable[[str], None],
    found: Callable[[Scan], None],
) -> Scan:
    """Each part of the result goes to `found` when it is known."""
    scan, name = Scan(), checksummed(address)

    def add(part: Scan) -> None:
        scan.add(part)
        found(part)

    try:
        with until(limit.end):
            targets = out.absolute() / "targets"
            with open_anvil(fork) as chain:
                origin, instance = _instance(chain, fork, address, targets, progress)
                progress("finding its inputs, and auditing it")
                for part in _oracles(instance, origin):
                    add(part)
            world = World(origin.time, {}, abis={address: instance.subject.abi}, folder=targets)
            if world.writes(address):
                progress("searching for a gain")
                job = MoneyJob(
                    found_in=name,
                    world=world,
                    consumers=frozenset([address]),
                    targets=targets,
                    fork=fork,
                    budget=budget,
                    limit=limit,
                )
                search_world(job, add)
    except OutOfTime:
        scan.skipped.append(Skipped(name, limit.not_reached))
    except KeyboardInterrupt:
        scan.interrupted = True
        scan.skipped.append(Skipped(name, INTERRUPTED))
    return scan


def _instance(
    chain: Anvil, fork: Fork, address: bytes, targets: Path, progress: Callable[[str], None]
) -> tuple[Origin, Instance]:
    name = checksummed(address)
    if not chain.code(address):
        raise InputError(f"there is no contract at {name} on that chain, at block {fork.block}")
    progress(f"reading its code at block {fork.block}")
    origin = Origin(chain=chain, time=Head(chain).block_time())
    functions = [_with_results(origin, address, each) for each in _functions(origin, address)]
    abi = json.dumps([_abi_item(each) for each in functions], indent=1) + "\n"
    return origin, Instance(
        subject=subject_at(write_new(targets, name, ".abi.json", abi), targets, name),
        address=address,
        found_in="the fork",
        keys={"fork_block": fork.block},
        tokens=list(dict.fromkeys(_addresses(origin, address, functions))),
        fork=fork,
    )


def _oracles(instance: Instance, origin: Origin) -> Iterator[Scan]:
    try:
        yield from oracles_in(instance, origin, Audited())
    except InputError as error:
        advice = "if its read takes arguments, give them in a target of your own"
        yield Scan(skipped=[Skipped(checksummed(instance.address), f"{error}; {advice}")])


def _functions(origin: Origin, address: bytes) -> list[Entry]:
    """The functions in the contract's bytecode, and in the implementation if it is a proxy."""
    trace = origin.trace(bytes(20), address, bytes.fromhex("fffffffe"))
    behind = [call.to for call in trace.below() if call.is_delegated]
    found = (
        each for place in (address, *behind) for each in functions_in(origin.chain.code(place))
    )
    return list({selector(each.signature): each for each in found}.values())


def _with_results(origin: Origin, address: bytes, function: Entry) -> Entry:
    """The function with result types, which bytecode lacks: known ones, or guessed from a call."""
    known = KNOWN_FUNCTIONS.get(selector(function.signature))
    if known:
        return Entry("function", known.name, known.inputs, known.outputs, writes=function.writes)
    data = selector(function.signature) + bytes(32 * len(function.inputs))
    answer = origin.answer(address, data)
    count = int(not function.writes) if answer is None else min(len(answer) // 32, _MOST_WORDS)
    is_address = count == 1 and address_in(int.from_bytes(answer or b""))
    outputs = ("address",) if is_address else ("uint256",) * count
    return Entry(
        "function",
        function.name,
        function.inputs,
        outputs,
        writes=function.writes,
        payable=function.payable,
    )


def _addresses(origin: Origin, address: bytes, functions: list[Entry]) -> Iterator[bytes]:
    """Candidates for a read's address argument: the contracts it refers to, and their tokens."""
    chain = origin.chain
    getters = (each for each in functions if each.outputs == ("address",) and not each.inputs)
    numbers = [origin.number(address, each.signature) or 0 for each in getters]
    numbers += [chain.stored(address, slot) for slot in range(_SLOTS_READ)]
    for number in (*numbers, *sorted(constants(chain.code(address)))):
        if (found := address_in(number)) and chain.code(found):
            tokens = (
                origin.number(found, each) or 0 for each in ("token0()", "token1()", "asset()")
            )
            yield from (each.to_bytes(20) for each in tokens if 0 < each < 2**160)
            yield found


def _abi_item(function: Entry) -> dict[str, Any]:
    def parameter(kind: ABIType) -> dict[str, Any]:
        text = kind.to_type_str()
        if not isinstance(kind, TupleType):
            return {"type": text}
        return {
            "type": "tuple" + text.rpartition(")")[2],
            "components": [*map(parameter, kind.components)],
        }

    mutability = "payable" if function.payable else "nonpayable" if function.writes else "view"
    return {
        "type": "function",
        "name": function.name,
        "inputs": [parameter(parse(each)) for each in function.inputs],
        "outputs": [parameter(parse(each)) for each in function.outputs],
        "stateMutability": mutability,
    }
