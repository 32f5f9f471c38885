"""What can be told from a contract's code without running it."""

import re

from oracle_model.chain.abi import selector

MAX_RUNTIME_BYTES = 24_576
"""Mainnet's limit on deployed code, from EIP-170."""
MAX_CREATION_BYTES = 49_152
"""Mainnet's limit on creation code, from EIP-3860."""

_NUMBER, _JUMPDEST, _PUSH1, _PUSH4, _PUSH32 = 0x43, 0x5B, 0x60, 0x63, 0x7F
# STOP, JUMP, RETURN, REVERT, INVALID and SELFDESTRUCT
_ENDS = frozenset((0x00, 0x56, 0xF3, 0xFD, 0xFE, 0xFF))
_SOLC_METADATA = re.compile(rb"(?:\x64ipfs\x58\x22.{34})?\x64solc\x43(...)", re.DOTALL)


def reads_block_number(code: bytes) -> bool:
    """Whether a NUMBER instruction may run. Data that looks like code can give a false yes."""
    code = _SOLC_METADATA.sub(lambda match: bytes(len(match[0])), code)
    place, reachable = 0, True
    while place < len(code):
        instruction = code[place]
        if instruction == _NUMBER and reachable:
            return True
        if instruction == _JUMPDEST:
            reachable = True
        elif instruction in _ENDS:
            reachable = False
        elif _PUSH1 <= instruction <= _PUSH32:
            place += instruction - _PUSH1 + 1
        place += 1
    return False


def count_mentions(code: bytes, signature: str) -> int:
    """How often the code holds a function's selector. solc may leave its low zero bits out."""
    number = int.from_bytes(selector(signature))
    count = code.count(number.to_bytes(4))
    while number and number % 2 == 0:
        number //= 2
        count += code.count(bytes([_PUSH4]) + number.to_bytes(4) + bytes([_PUSH1]))
    return count


def solc_version(code: bytes) -> str | None:
    """The version that solc wrote into the code's metadata."""
    versions = _SOLC_METADATA.findall(code)
    return ".".join(map(str, versions[-1])) if versions else None
