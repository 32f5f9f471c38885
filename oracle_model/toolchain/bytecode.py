"""What can be told from a contract's code without running it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import evmole
from eth_abi.exceptions import ParseError
from eth_abi.grammar import TupleType, parse

from oracle_model.toolchain.abi import UNNAMED, Entry, selector

MAX_RUNTIME_BYTES = 24_576
"""Mainnet's limit on deployed code, from EIP-170."""
MAX_CREATION_BYTES = 49_152
"""Mainnet's limit on creation code, from EIP-3860."""

JUMP, JUMPI, JUMPDEST = 0x56, 0x57, 0x5B
_NUMBER, _TSTORE, _PUSH1, _PUSH4, _PUSH32 = 0x43, 0x5D, 0x60, 0x63, 0x7F
# STOP, JUMP, RETURN, REVERT, INVALID and SELFDESTRUCT
ENDS = frozenset((0x00, JUMP, 0xF3, 0xFD, 0xFE, 0xFF))
_SOLC_METADATA = re.compile(rb"(?:\x64ipfs\x58\x22.{34})?\x64solc\x43(...)", re.DOTALL)


class Instruction(NamedTuple):
    place: int
    opcode: int
    pushed: int | None


def decoded(code: bytes) -> Iterator[Instruction]:
    """All of the code, read as instructions."""
    place = 0
    while place < len(code):
        opcode = code[place]
        size = opcode - _PUSH1 + 1 if _PUSH1 <= opcode <= _PUSH32 else 0
        pushed = int.from_bytes(code[place + 1 : place + 1 + size]) if size else None
        yield Instruction(place, opcode, pushed)
        place += 1 + size


def runnable(code: bytes) -> Iterator[Instruction]:
    """Those that may run. Data that looks like code can be among them."""
    reachable = True
    for each in decoded(_SOLC_METADATA.sub(lambda match: bytes(len(match[0])), code)):
        reachable = reachable or each.opcode == JUMPDEST
        if reachable:
            yield each
        reachable = reachable and each.opcode not in ENDS


def reads_block_number(code: bytes) -> bool:
    """Whether a NUMBER instruction may run."""
    return any(each.opcode == _NUMBER for each in runnable(code))


def uses_transient_storage(code: bytes) -> bool:
    return any(each.opcode == _TSTORE for each in runnable(code))


def constants(code: bytes) -> set[int]:
    """The numbers that the code pushes, less the places that it may jump to."""
    instructions = list(runnable(code))
    places = {each.place for each in instructions if each.opcode == JUMPDEST}
    return {each.pushed for each in instructions if each.pushed is not None} - places


def count_mentions(code: bytes, signature: str) -> int:
    """How often the code holds a function's selector. solc may leave its low zero bits out."""
    number = int.from_bytes(selector(signature))
    count = code.count(number.to_bytes(4))
    while number and number % 2 == 0:
        number //= 2
        count += code.count(bytes([_PUSH4]) + number.to_bytes(4) + bytes([_PUSH1]))
    return count


def functions_in(code: bytes) -> Iterator[Entry]:
    """Its functions, without their names and results. The last parameters may be missed."""
    contract = evmole.contract_info(code, selectors=True, arguments=True, state_mutability=True)
    for each in contract.functions or ():
        try:
            kinds = parse(f"({each.arguments})") if each.arguments else None
        except (ParseError, ValueError):
            continue
        parts = kinds.components if isinstance(kinds, TupleType) else ()
        yield Entry(
            "function",
            UNNAMED + each.selector,
            tuple(part.to_type_str() for part in parts),
            writes=each.state_mutability not in ("view", "pure"),
            payable=each.state_mutability == "payable",
        )


def solc_version(code: bytes) -> str | None:
    """The version that solc wrote into the code's metadata."""
    versions = _SOLC_METADATA.findall(code)
    return ".".join(map(str, versions[-1])) if versions else None


def is_alike(code: bytes, other: bytes) -> bool:
    """Whether two codes differ at most in their metadata and in the values that they push."""
    return [step.opcode for step in runnable(code)] == [step.opcode for step in runnable(other)]
