"""Finding which branches long or numerous traces take, without the cost of an opcode trace.

In a copy of the contract, each branch that has not run starts with a trap: a REVERT whose data has
a length of its own. That length tells which branch a simulated step took.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.traces.runner import Batch
from oracle_model.traces.steps import Trace
from oracle_model.verify.reach.code import Branch, WatchedCode

_PUSH1, _CODESIZE, _REVERT = 0x60, 0x38, 0xFD
_SIZES = [size for size in range(1, 256) if size % 32 not in (0, 4)]
"""The lengths of revert data that identify traps. No ABI-encoded value or error has one."""
_TRAP_BYTES = 4
_FIRST_BYTES = 4


def traps_hit(chain: Chain, code: WatchedCode, traces: Sequence[Trace]) -> dict[Branch, Trace]:
    """The new branches that these traces take, each with the shortest trace prefix that takes it.

    The steps of the traces must come at the same times.
    """
    target, contract = traces[0].target, traces[0].target.tested_contract
    offset = _offset(contract.code.artifact.code, code.code) if contract else None
    if contract is None or offset is None:
        return {}
    creation, traps = _with_traps(contract.code.artifact.code, offset, code)
    if not traps:
        return {}
    artifact = replace(contract.code.artifact, code=creation)
    changed = replace(contract, code=replace(contract.code, artifact=artifact))
    trapped = replace(
        target, contracts=tuple(changed if e is contract else e for e in target.contracts)
    )
    batch = Batch(chain, [replace(each, target=trapped) for each in traces])
    found = []
    for trace, seen in zip(traces, batch.observations(chain.run(batch.program)), strict=True):
        outcomes = (each for pair in zip(seen.calls, seen.reads, strict=True) for each in pair)
        hit = (
            (n, len(data)) for n, (ok, data) in enumerate(outcomes) if not ok and len(data) in traps
        )
        # A trap changes all that follows it, so only the first of each trace counts.
        if first := next(hit, None):
            found.append((traps[first[1]], trace.cut(first[0] // 2 + 1)))
    return dict(sorted(found, key=lambda item: -len(item[1].steps)))


def _with_traps(creation: bytes, offset: int, code: WatchedCode) -> tuple[bytes, dict[int, Branch]]:
    """The creation code with traps in it, and the branch that each length of revert data means."""
    entries = {branch: code.entry_of(branch, _TRAP_BYTES) for branch in code.open_branches()}
    starts = Counter(entry.start for entry in entries.values() if entry)

    def is_usable(entry: range) -> bool:
        # The constructor fills in immutables and libraries, and would overwrite a trap there.
        is_fixed = (
            code.code[entry.start : entry.stop] == creation[offset:][entry.start : entry.stop]
        )
        return bool(entry) and starts[entry.start] == 1 and is_fixed

    traps = dict(
        zip(_SIZES, (branch for branch in entries if is_usable(entries[branch])), strict=False)
    )
    changed = bytearray(creation)
    for size, branch in traps.items():
        trap = bytes((_PUSH1, size, _CODESIZE, _REVERT)).ljust(len(entries[branch]), b"\0")
        changed[offset + entries[branch].start : offset + entries[branch].stop] = trap
    return bytes(changed), traps


def _offset(creation: bytes, deployed: bytes) -> int | None:
    """Where the runtime code starts within the creation code, or None if it is not found.

    The two copies differ only where the constructor overwrote zeros (immutables) or appended data.
    """
    offset = creation.find(deployed[:_FIRST_BYTES], 1)
    while offset > 0:
        pairs = zip(creation[offset:], deployed[: len(deployed) // 2], strict=False)
        if len(creation) - offset >= len(deployed) // 2 and all(a in (0, b) for a, b in pairs):
            return offset
        offset = creation.find(deployed[:_FIRST_BYTES], offset + 1)
    return None
