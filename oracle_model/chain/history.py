"""Every transaction of a short chain, such as a local node to which a project was deployed."""

from typing import NamedTuple

from oracle_model.chain.calls import from_hex
from oracle_model.chain.forks import Fork
from oracle_model.chain.remote import RemoteNode
from oracle_model.toolchain.abi import created_address

MOST_BLOCKS = 2_000


class Sent(NamedTuple):
    sender: bytes
    to: bytes
    """For a creation, the address of the new contract."""
    data: bytes
    is_a_creation: bool


def short_history(fork: Fork) -> list[Sent]:
    """The transactions up to the fork's block. None are read from a chain of more blocks."""
    if fork.block > MOST_BLOCKS:
        return []
    node, history = RemoteNode(fork.url), []
    for number in range(1, fork.block + 1):
        block = node.result("eth_getBlockByNumber", hex(number), True)
        try:
            for sent in block["transactions"] if block else ():
                sender, data = from_hex(sent["from"]), from_hex(sent["input"])
                to = from_hex(sent["to"]) if sent.get("to") else None
                created = created_address(sender, int(sent["nonce"], 16))
                history.append(Sent(sender, to or created, data, to is None))
        except (LookupError, TypeError, ValueError, AttributeError):
            raise node.failure(f"its block {number} is malformed") from None
    return history
