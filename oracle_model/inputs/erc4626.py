"""OpenZeppelin's ERC-4626 vault over a token, with deposits in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

from oracle_model.calls.arguments import account
from oracle_model.chain.setup import Stage
from oracle_model.inputs.base import MARKET, Input, InputSetup, Scope, Show, Traits
from oracle_model.tables import Table
from oracle_model.toolchain import tools
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.artifacts import Artifact, from_entry
from oracle_model.toolchain.bundled import mock
from oracle_model.toolchain.compiler import Settings, compile_sources

OPENZEPPELIN_VERSION = "4.9.6"
_MOVE = selector("moveTo(uint256)")
_PAST = 86_400
_SOURCE = """// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {ERC20, ERC4626, IERC20} from "@openzeppelin/contracts/token/ERC20/extensions/ERC4626.sol";

contract Vault is ERC4626 {
    constructor(IERC20 token) ERC20("Mock vault", "VAULT") ERC4626(token) {}
}
"""


@cache
def _vault() -> Artifact:
    modules = tools.npm_package("@openzeppelin/contracts", OPENZEPPELIN_VERSION).parents[1]
    built = compile_sources({"Vault.sol": _SOURCE}, Settings(evm_version="london"), [modules])
    return from_entry("Vault", built["Vault.sol"]["Vault"])


@dataclass(frozen=True, kw_only=True)
class Erc4626(Input):
    """A vault whose answer is the worth of one whole share, in the asset's smallest units."""

    kind = "erc4626"
    keys = ("decimals", "address")
    parts = ("asset",)

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        decimals = table.integer("decimals", 18, 0, 24)
        return cls(id=id_, decimals=decimals, address=account(table, "address"))

    @cached_property
    def traits(self) -> Traits:
        return Traits(
            artifacts=(_vault(), mock("MockToken"), mock("VaultMover")),
            showable=range(1, 2**160),
            usual_price=1,
            is_real=True,
            past=0 if self.address else _PAST,
            most_instances=32,
        )

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        # A vault on a fork stays as it is, as a pool does. Only its token is replaced.
        real_asset = site.ask(self, "asset()", "vault") if self.address else None
        asset = site.place("MockToken", real_asset, part=1)
        stage = Stage.INPUTS if self.address else Stage.PAST
        site.call(mock("MockToken"), asset, "setDecimals", self.decimals, stage=stage)
        return {
            self.id: self.address or site.setup.create(MARKET, _vault(), [asset], stage=stage),
            f"{self.id}.asset": asset,
            f"{self.id}.mover": site.place("VaultMover"),
        }

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        mover = addresses[f"{self.id}.mover"]
        site.call(mock("VaultMover"), mover, "open", addresses[self.id], answer)

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        mover = addresses[f"{self.id}.mover"]
        return lambda quote: (mover, _MOVE + word(quote.answer))
