"""Values as Solidity source, escaped so that text from a user's files cannot become code."""

import re
from collections.abc import Mapping, Sequence

from eth_abi.abi import decode

from oracle_model.chain.calls import from_hex
from oracle_model.toolchain.abi import UNNAMED, Entry, checksummed, selector


def string(text: str) -> str:
    """A string literal in which no byte of the text can end the literal."""
    safe = (
        chr(b) if 32 <= b < 127 and chr(b) not in '"\\' else f"\\x{b:02x}" for b in text.encode()
    )
    return f'"{"".join(safe)}"'


def comment(text: str) -> str:
    return re.sub(r"[^ -~]|SPDX", "?", text)[:400]


def identifier(id_: str) -> str:
    """An id such as "pool.base" as part of a Solidity name. No id has a $, so none collide."""
    return re.sub(r"[^\w$]", "$", id_, flags=re.ASCII)


def indented(lines: Sequence[str], depth: int) -> str:
    return "\n".join(("    " * depth + line).rstrip() for line in lines)


def is_plain(entry: Entry) -> bool:
    """Whether each of its parameters is a single value, which Solidity can write as a literal."""
    return all(re.fullmatch(r"address|bool|string|bytes\d*|u?int\d+", e) for e in entry.inputs)


def literal(kind: str, value: object, names: Mapping[bytes, str]) -> str:
    """A value as a Solidity literal. An address in `names` is written as that constant."""
    if kind == "address":
        address = value if isinstance(value, bytes) else from_hex(str(value))
        return names.get(address) or checksummed(address)
    if isinstance(value, bytes):
        return f'{kind}(hex"{value.hex()}")'
    if isinstance(value, str):
        return f"string({string(value)})"
    return str(value).lower() if isinstance(value, bool) else f"{kind}({value})"


def literals(entry: Entry, encoded: bytes, names: Mapping[bytes, str]) -> list[str]:
    """ABI-encoded arguments as Solidity literals, for a function that `is_plain`."""
    pairs = zip(entry.inputs, decode(entry.inputs, encoded), strict=True)
    return [literal(kind, value, names) for kind, value in pairs]


def call_data(entry: Entry, arguments: Sequence[str]) -> str:
    if entry.name.startswith(UNNAMED):
        first = f'bytes4(hex"{selector(entry.signature).hex()}")'
        return f"abi.encodeWithSelector({', '.join([first, *arguments])})"
    return f"abi.encodeWithSignature({', '.join([string(entry.signature), *arguments])})"
