"""Seeing which ways long or many traces take, without tracing them.

A copy of the contract gets a trap at the start of each way that has not been seen. The trap reverts
with as many bytes as its own number, so a simulation tells which one a step has run into.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.targets.target import Target
from oracle_model.traces.runner import Batch
from oracle_model.traces.steps import Trace
from oracle_model.verify.reach.code import WatchedCode, Way
from oracle_model.verify.reach.walk import tested_contract

_PUSH1, _CODESIZE, _REVERT = 0x60, 0x38, 0xFD
_SIZES = [size for size in range(1, 256) if size % 32 not in (0, 4)]
"""No encoded value or error has such a size."""
_TRAP_BYTES = 4
_FIRST_BYTES = 4


def sprung_traps(chain: Chain, code: WatchedCode, traces: Sequence[Trace]) -> dict[Way, Trace]:
    """New ways that these traces take, each with the shortest start of one that gets there.

    The steps of the traces must come at the same times.
    """
    traps = dict(zip(_SIZES, _trappable(code), strict=False))
    trapped = _with_traps(traces[0].target, code, traps) if traps else None
    if trapped is None:
        return {}
    batch = Batch(chain, [replace(each, target=trapped) for each in traces])
    found = []
    for trace, seen in zip(traces, batch.observations(chain.run(batch.program)), strict=True):
        outcomes = (each for pair in zip(seen.calls, seen.reads, strict=True) for each in pair)
        sprung = (
            (n, len(data)) for n, (ok, data) in enumerate(outcomes) if not ok and len(data) in traps
        )
        # A trap changes all that follows it, so only the first of each trace counts.
        if first := next(sprung, None):
            found.append((traps[first[1]], trace.cut(first[0] // 2 + 1)))
    return dict(sorted(found, key=lambda item: -len(item[1].steps)))


def _trappable(code: WatchedCode) -> Iterator[Way]:
    """Those with room for a trap, and a start that no other open way shares."""
    entries = {way: code.entry_of(way) for way in code.open_ways()}
    starts = [entry.start for entry in entries.values() if entry]
    for way, entry in entries.items():
        if len(entry) >= _TRAP_BYTES and starts.count(entry.start) == 1:
            yield way


def _with_traps(target: Target, code: WatchedCode, traps: dict[int, Way]) -> Target | None:
    """None if the deployed code cannot be found within the creation code."""
    contract = tested_contract(target)
    if contract is None:
        return None
    artifact = contract.code.artifact
    offset = _offset(artifact.code, code.code)
    if offset is None:
        return None
    creation = bytearray(artifact.code)
    for size, way in traps.items():
        place = offset + code.entry_of(way).start
        creation[place : place + _TRAP_BYTES] = (_PUSH1, size, _CODESIZE, _REVERT)
    changed = replace(
        contract, code=replace(contract.code, artifact=replace(artifact, code=bytes(creation)))
    )
    contracts = tuple(changed if each is contract else each for each in target.contracts)
    return replace(target, contracts=contracts)


def _offset(creation: bytes, deployed: bytes) -> int | None:
    """The two differ only where the constructor has filled in zeros, or added to the end."""
    offset = creation.find(deployed[:_FIRST_BYTES], 1)
    while offset > 0:
        pairs = zip(creation[offset:], deployed[: len(deployed) // 2], strict=False)
        if len(creation) - offset >= len(deployed) // 2 and all(a in (0, b) for a, b in pairs):
            return offset
        offset = creation.find(deployed[:_FIRST_BYTES], offset + 1)
    return None
