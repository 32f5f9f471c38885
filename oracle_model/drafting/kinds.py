"""Telling the kind of an input that is made up, from a function that the contract calls on it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from oracle_model.chain.calls import InnerCall
from oracle_model.drafting.draft import Draft, Guess
from oracle_model.drafting.guesses import (
    PYTH_UPDATE,
    is_named,
    is_named_as_a_token,
)
from oracle_model.inputs.signatures import (
    KIND_BY_SELECTOR,
    KNOWN_FUNCTIONS,
    TOKEN_METADATA,
    TOKEN_VIEWS,
)
from oracle_model.pools.uniswap_v3.contracts import USUAL_SPACINGS
from oracle_model.toolchain.abi import Entry, selector
from oracle_model.toolchain.bytecode import count_mentions

_FACTORY_FUNCTIONS = {
    selector("getPool(address,address,uint24)"): "uniswap-v3",
    selector("getPair(address,address)"): "uniswap-v2",
}
_AT_PAR = {"usual_price": "1"}
"""An oracle for a pegged token may work only near this price."""
_POOL_FUNCTIONS = tuple(map(selector, ("token0()", "token1()")))


@dataclass(frozen=True)
class Kinds:
    code: bytes
    """The bytecode of the contract that is being drafted."""
    declared: Mapping[bytes, Sequence[Entry]]
    """The functions that are declared in its source or in the origin's ABIs, by selector."""

    def recognise(self, draft: Draft, id_: str, call: InnerCall, ids: dict[bytes, str]) -> bool:
        """Turn a stub into the kind of input that has the called function.

        Returns whether it did. A stub that already answers more than a token's views and sync()
        stays a stub.
        """
        table, wanted = draft.table_of(id_), call.data[:4]
        if not all(key.startswith((*TOKEN_VIEWS, "sync()")) for key in table["returns"]):
            return False
        if wanted in _FACTORY_FUNCTIONS:
            return _as_factory(draft, id_, call, ids)
        kind = self._pool_kind() if wanted in _POOL_FUNCTIONS else KIND_BY_SELECTOR.get(wanted)
        if kind is None or not self.expects_the_usual_result(wanted):
            return False
        if kind.startswith("uniswap") or kind == "erc4626":
            return self._as_real(draft, id_, kind)
        tables: list[dict[str, Any]] = [{"kind": kind, "decimals": each} for each in (8, 18)]
        tables += [table | _AT_PAR for table in tables]
        if kind == "chainlink":
            tables.insert(0 if is_named("sequencer|uptime", id_) else 2, {"kind": "sequencer"})
        else:
            draft.replace_address(PYTH_UPDATE, f"${id_}.update")
        first, *others = (placed_as(table, each) for each in tables)
        draft.inputs[id_] = Guess(first, others)
        return True

    def expects_the_usual_result(self, wanted: bytes) -> bool:
        """Whether the source expects the usual first result from this selector.

        Another protocol's function may have the same selector. An integer's sign and width may
        differ.
        """

        def first(function: Entry) -> str:
            return re.sub(r"^u|\d+|(?<=\().*", "", "".join(function.outputs[:1]))

        declared = self.declared.get(wanted)
        return not declared or first(KNOWN_FUNCTIONS[wanted]) in map(first, declared)

    def _pool_kind(self) -> str | None:
        """Uniswap V2 or V3, by the selectors in the contract's code."""
        for wanted, kind in KIND_BY_SELECTOR.items():
            signature = KNOWN_FUNCTIONS[wanted].signature
            if kind.startswith("uniswap") and count_mentions(self.code, signature):
                return kind
        return None

    def _as_real(self, draft: Draft, id_: str, kind: str) -> bool:
        """Make the input a real pool or vault. A vault cannot be at a fixed address."""
        fixed = draft.table_of(id_).get("address")
        if fixed and kind == "erc4626":
            return False
        table = {"kind": kind} | ({"answers_for": fixed} if fixed else {})
        draft.inputs[id_] = Guess(table, [] if kind == "erc4626" else [table | _AT_PAR])
        parts = [each for each in draft.addresses if each.endswith((".base", ".quote", ".asset"))]
        tokens = [
            e for e in draft.inputs if is_named_as_a_token(e) and _is_token(draft.table_of(e))
        ]
        for token, part in zip(
            tokens, (e for e in parts if e.startswith(f"${id_}.")), strict=False
        ):
            draft.merge(token, part)
        return True


def _is_token(table: dict[str, Any]) -> bool:
    is_stub = table["kind"] == "stub" and "address" not in table
    return is_stub and all(key.startswith(TOKEN_METADATA) for key in table["returns"])


def placed_as(old: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    return table | ({"address": old["address"]} if "address" in old else {})


def _as_factory(draft: Draft, id_: str, call: InnerCall, ids: dict[bytes, str]) -> bool:
    tokens = [ids.get(call.data[start : start + 20], "") for start in (16, 48)]
    if (
        "address" in draft.table_of(id_)
        or tokens[0] == tokens[1]
        or not all(token in draft.inputs and _is_token(draft.table_of(token)) for token in tokens)
    ):
        return False
    table: dict[str, Any] = {"kind": _FACTORY_FUNCTIONS[call.data[:4]]}
    if (fee := int.from_bytes(call.data[68:100])) in USUAL_SPACINGS:
        table["fee"] = fee
    pool = draft.add_input("pool", table, [table | _AT_PAR])
    for old, part in zip((id_, *tokens), ("factory", "base", "quote"), strict=True):
        draft.merge(old, f"${pool}.{part}")
    return True
