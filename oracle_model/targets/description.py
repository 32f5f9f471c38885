"""A target as its file states it, with nothing compiled or filled in. docs/targets.md has the keys.

Each field is the key of that name, and is None where the file leaves the key out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from oracle_model.calls.description import CallDescription
from oracle_model.inputs.pairs import Pair


@dataclass(frozen=True, kw_only=True)
class InputDescription:
    id: str
    kind: str
    keys: Mapping[str, Any]
    """Its other keys, which its kind reads."""


@dataclass(frozen=True, kw_only=True)
class DeploymentDescription:
    """A dependency, or how the contract under test is deployed."""

    id: str | None = None
    code: Mapping[str, Any]
    """The keys that say where its code is, and how that is compiled."""
    args: Sequence[object] | None = None
    setup: tuple[CallDescription, ...] = ()
    proxy: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ContractDescription(DeploymentDescription):
    update: tuple[CallDescription, ...] = ()
    read: CallDescription
    read_index: object = None
    world: str | None = None
    fork_block: int | None = None
    address: bytes | None = None
    sender: bytes | None = None
    input_defaults: Mapping[str, Any] = field(default_factory=dict)
    """`feed`, `price_decimals` and `heartbeat`, which the inputs read."""
    trade: bool | None = None
    seeded: bool | None = None
    same_round: str | None = None
    invalid: int | None = None
    valid_index: int | None = None
    value_decimals: int | None = None
    state_decimals: int | None = None
    pair: Pair | None = None
    l2: bool | None = None
    block_time: int | None = None
    interval: int | None = None
    guessed: bool | None = None


@dataclass(frozen=True, kw_only=True)
class CheckDescription:
    exact: bool | None = None
    tolerance: Decimal | None = None
    allowance: int | None = None
    warmup: str | None = None
    reads: str | None = None
    min_price: Decimal | None = None
    max_price: Decimal | None = None
    min_gap: int | None = None
    max_gap: int | None = None
    waive: Mapping[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class Description:
    inputs: tuple[InputDescription, ...] | None = None
    dependencies: tuple[DeploymentDescription, ...] | None = None
    contract: ContractDescription
    actions: tuple[CallDescription, ...] = ()
    model: Mapping[str, Any] | None = None
    """Its keys depend on the filter, which reads them."""
    check: CheckDescription = CheckDescription()

    def input_states(self, id_: str, key: str) -> bool:
        return any(source.id == id_ and key in source.keys for source in self.inputs or ())
