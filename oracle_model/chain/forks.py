"""A live chain, pinned to one block so that every run on it sees the same state."""

import gzip
import hashlib
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from oracle_model.chain.calls import from_hex
from oracle_model.chain.remote import RemoteNode, block_of
from oracle_model.errors import ChainError, InputError
from oracle_model.options import whole_number

MAX_BLOCK = 2**63 - 1
BlockChoice = int | Literal["latest"] | None
_ARBITRUM_IDS = (42161, 42170, 421613, 421614)
_WRITTEN_BY_EACH_BLOCK = (
    "0x0000f90827f1c53a10cb7a02335b175320002935",  # the history of block hashes
    "0x000f3df6d732807ef1319fb7b8bb8522d0beac02",  # that of beacon roots
)


@dataclass(frozen=True, kw_only=True)
class Fork:
    url: str = field(repr=False)
    chain_id: int
    block: int
    state_id: str | None
    """It names the state at that block, for the cache. None if the state may still change."""
    is_arbitrum: bool = False

    @property
    def description(self) -> str:
        words = f"chain {self.chain_id} at block {self.block}"
        return f"{words}. {ARBITRUM_DIFFERS}" if self.is_arbitrum else words


ARBITRUM_DIFFERS = (
    "block.number is not right here: on Arbitrum it is the L1's, and on this fork the L2's. "
    "There is no ArbSys either, so results that rest on block numbers do not hold"
)


def block_choice(text: str) -> BlockChoice:
    return "latest" if text == "latest" else whole_number(0, MAX_BLOCK)(text)


def fork_of(url: str | None, chosen: BlockChoice, stated: int | None = None) -> Fork | None:
    """The fork that the flags ask for. Their `chosen` block wins over one that a file states."""
    if url is None:
        if chosen is not None:
            raise InputError("--fork-block goes with --fork-url")
        return None
    if chosen is None:
        return pin(url, stated)
    return pin(url, None if chosen == "latest" else chosen)


def pin(url: str, block: int | None) -> Fork:
    """The chain at this block, or else at its latest."""
    if not re.match(r"(https?|wss?)://\S+$", url):
        raise InputError("the fork URL must start with http://, https://, ws:// or wss://")
    node = RemoteNode(url)
    try:
        chain_id = int(node.result("eth_chainId"), 16)
    except (TypeError, ValueError):
        raise node.failure("its chain id is no number") from None
    header = block_of(node, block)
    return Fork(
        url=url,
        chain_id=chain_id,
        block=int(header["number"], 16),
        state_id=_state_id(node, f"{chain_id} {header['hash']}"),
        is_arbitrum=chain_id in _ARBITRUM_IDS or "l1BlockNumber" in header,
    )


def _state_id(node: RemoteNode, block: str) -> str | None:
    """A node for development lets its state be edited with no new block, so that counts too."""
    client, accounts = "", None
    with suppress(ChainError):
        client = str(node.ask("web3_clientVersion", [], insists=False).get("result")).lower()
    if re.search("hardhat|ganache|ethereumjs|tenderly|edr", client):
        return None
    if "anvil" in client:
        # If it refuses this, it refuses edits too.
        with suppress(ChainError, LookupError, TypeError, ValueError, OSError):
            dumped = node.ask("anvil_dumpState", [], insists=False)["result"]
            accounts = json.loads(gzip.decompress(from_hex(dumped)))["accounts"]
            accounts = {key: e for key, e in accounts.items() if key not in _WRITTEN_BY_EACH_BLOCK}
    return hashlib.sha256(json.dumps([block, accounts], sort_keys=True).encode()).hexdigest()[:32]
