"""Telling the kind of an input from a function that the contract calls on it."""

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
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.stubs import decimals_of, usual_price
from oracle_model.drafting.trials import Trial
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, KNOWN_FUNCTIONS
from oracle_model.toolchain.abi import Entry, checksummed, selector
from oracle_model.toolchain.bytecode import count_mentions

TOKEN_FUNCTIONS = ("decimals()", "symbol()", "name()")
ERC20_VIEWS = ("balanceOf(address)", "totalSupply()", *TOKEN_FUNCTIONS)
_FACTORY_FUNCTIONS = {
    selector("getPool(address,address,uint24)"): "uniswap-v3",
    selector("getPair(address,address)"): "uniswap-v2",
}
_POOL_FUNCTIONS = tuple(map(selector, ("token0()", "token1()")))
_V3_FEES = (100, 500, 3_000, 10_000)


@dataclass(frozen=True)
class Kinds:
    code: bytes
    """The bytecode of the contract that is being drafted."""
    declared: Mapping[bytes, Sequence[Entry]]
    """The functions that are declared in its source or in the origin's ABIs, by selector."""
    origin: Origin | None

    def recognise(self, draft: Draft, id_: str, call: InnerCall, ids: dict[bytes, str]) -> bool:
        """Turn a stub into the kind of input that has the called function.

        Returns whether it did. A stub that already answers more than a token's views and sync()
        stays a stub.
        """
        table, wanted = draft.table_of(id_), call.data[:4]
        if not all(key.startswith((*ERC20_VIEWS, "sync()")) for key in table["returns"]):
            return False
        if wanted in _FACTORY_FUNCTIONS and self.origin is None:
            return _as_factory(draft, id_, call, ids)
        kind = KIND_BY_SELECTOR.get(wanted)
        if wanted in _POOL_FUNCTIONS:
            kind = self._pool_kind(call.to)
        if kind is None or not self._expects_the_usual_result(wanted):
            return False
        if self.origin:
            return self._as_in_origin(draft, id_, kind, call)
        if kind.startswith("uniswap") or kind == "erc4626":
            return self._as_real(draft, id_, kind)
        tables: list[dict[str, Any]] = [{"kind": kind, "decimals": each} for each in (8, 18)]
        if kind == "chainlink":
            tables.insert(0 if is_named("sequencer|uptime", id_) else 2, {"kind": "sequencer"})
        else:
            draft.replace_address(PYTH_UPDATE, f"${id_}.update")
        first, *others = (placed_as(table, each) for each in tables)
        draft.inputs[id_] = Guess(first, others)
        return True

    def _expects_the_usual_result(self, wanted: bytes) -> bool:
        """Whether the source expects the usual first result from this selector.

        Another protocol's function may have the same selector. An integer's sign and width may
        differ.
        """

        def first(function: Entry) -> str:
            return re.sub(r"^u|\d+|(?<=\().*", "", "".join(function.outputs[:1]))

        declared = self.declared.get(wanted)
        return not declared or first(KNOWN_FUNCTIONS[wanted]) in map(first, declared)

    def _pool_kind(self, address: bytes) -> str | None:
        """Uniswap V2 or V3, by what the pool answers or by the selectors in the contract's code."""
        for kind, signature in (("uniswap-v3", "slot0()"), ("uniswap-v2", "getReserves()")):
            others = (
                KNOWN_FUNCTIONS[e].signature for e, own in KIND_BY_SELECTOR.items() if own == kind
            )
            if self.origin and self.origin.number(address, signature) is not None:
                return kind
            if any(count_mentions(self.code, each) for each in others):
                return kind
        return None

    def _as_real(self, draft: Draft, id_: str, kind: str) -> bool:
        """Make the input a real pool or vault, unless it must be at a fixed address."""
        if "address" in draft.table_of(id_):
            return False
        draft.inputs[id_] = Guess({"kind": kind})
        parts = [each for each in draft.addresses if each.endswith((".base", ".quote", ".asset"))]
        tokens = [
            e for e in draft.inputs if is_named_as_a_token(e) and _is_token(draft.table_of(e))
        ]
        for token, part in zip(
            tokens, (e for e in parts if e.startswith(f"${id_}.")), strict=False
        ):
            _merge(draft, token, part)
        return True

    def _as_in_origin(self, draft: Draft, id_: str, kind: str, call: InnerCall) -> bool:
        origin, table = self.origin, draft.table_of(id_)
        assert origin is not None
        if kind.startswith("uniswap"):
            return _as_pool(draft, id_, kind, origin, call.to)
        words = _words(origin.answer(call.to, call.data) or b"")
        if kind == "pyth":
            decimals = -words[2] if len(words) == 4 and -60 <= words[2] <= 0 else 8
            found = {"kind": kind, "decimals": decimals} | usual_price(words[:1], decimals)
            draft.replace_address(PYTH_UPDATE, f"${id_}.update")
        elif kind == "chainlink":
            answer = _words(origin.answer(call.to, selector("latestRoundData()")) or b"")[1:2]
            answer = answer or _words(origin.answer(call.to, selector("latestAnswer()")) or b"")
            stated = origin.number(call.to, "decimals()")
            decimals = stated if stated is not None and stated <= 60 else decimals_of(answer)
            found = {"kind": kind, "decimals": decimals} | usual_price(answer, decimals)
            if answer == [0]:  # a test's mock of the uptime feed may have any decimals
                tables = [placed_as(table, each) for each in ({"kind": "sequencer"}, found)]
                draft.inputs[id_] = Guess(tables[0], tables[1:])
                return True
        else:
            return False
        draft.inputs[id_] = Guess(placed_as(table, found))
        return True


def tokens_held(draft: Draft, trial: Trial) -> list[str]:
    """The ids of the stubs that the contract asks for its own balance."""
    deployment = trial.deployment
    question = selector("balanceOf(address)") + deployment.address.rjust(32, b"\0")
    asked = {each.to for each in trial.calls if each.data == question}
    stubs = (each for each in draft.inputs if draft.table_of(each)["kind"] == "stub")
    return [each for each in stubs if deployment.addresses[each] in asked]


def _merge(draft: Draft, id_: str, address: str) -> None:
    """Remove an input that turned out to be `address`, and point its references there."""
    del draft.inputs[id_]
    draft.replace_address(f"${id_}", address)


def _is_token(table: dict[str, Any]) -> bool:
    is_stub = table["kind"] == "stub" and "address" not in table
    return is_stub and all(key.startswith(TOKEN_FUNCTIONS) for key in table["returns"])


def placed_as(old: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    return table | ({"address": old["address"]} if "address" in old else {})


def _as_factory(draft: Draft, id_: str, call: InnerCall, ids: dict[bytes, str]) -> bool:
    tokens = [ids.get(call.data[start : start + 20], "") for start in (16, 48)]
    if (
        "address" in draft.table_of(id_)
        or tokens[0] == tokens[1]
        or not {*tokens} <= {*draft.inputs}
    ):
        return False
    table: dict[str, Any] = {"kind": _FACTORY_FUNCTIONS[call.data[:4]]}
    if (fee := int.from_bytes(call.data[68:100])) in _V3_FEES:
        table["fee"] = fee
    pool = draft.add_input("pool", table)
    for old, part in zip((id_, *tokens), ("factory", "base", "quote"), strict=True):
        _merge(draft, old, f"${pool}.{part}")
    return True


def _as_pool(draft: Draft, id_: str, kind: str, origin: Origin, address: bytes) -> bool:
    """Make the input a Uniswap pool, and return whether that was possible.

    A real pool keeps its address. A test's mock is replaced with a real pool, if the draft passes
    its address as an argument.
    """
    tokens = [(origin.number(address, f"token{n}()") or 0).to_bytes(32)[12:] for n in (0, 1)]
    table: dict[str, Any] = {"kind": kind}
    for key, token in zip(("base_decimals", "quote_decimals"), tokens, strict=True):
        if (decimals := origin.number(token, "decimals()")) is not None and decimals <= 24:
            table[key] = decimals
    if (fee := origin.number(address, "fee()")) in _V3_FEES and kind == "uniswap-v3":
        table["fee"] = fee
    if not origin.is_mock(address):
        draft.inputs[id_] = Guess(table | {"address": checksummed(address)})
        return True
    if all(each.value != checksummed(address) for each in draft.guesses):
        return False
    draft.inputs[id_] = Guess(table)
    for old, part in zip((address, *tokens), ("", ".base", ".quote"), strict=True):
        if any(old):
            draft.replace_address(checksummed(old), f"${id_}{part}")
    return True


def _words(data: bytes) -> list[int]:
    return [int.from_bytes(data[at : at + 32], signed=True) for at in range(0, len(data), 32)]
