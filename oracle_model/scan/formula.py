"""What an oracle's value is made of, found by changing each answer that it gets."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from eth_utils.crypto import keccak

from oracle_model.calls.functions import ValuePlace
from oracle_model.chain.calls import Transaction, from_hex, to_hex, transaction_json
from oracle_model.drafting.draft import Draft
from oracle_model.drafting.following import power_of, priced
from oracle_model.drafting.origin import Origin, frames_in
from oracle_model.drafting.trials import Trials
from oracle_model.errors import ChainError, ChainLost
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS
from oracle_model.scan.results import Dependence
from oracle_model.toolchain.abi import checksummed, word
from oracle_model.toolchain.bundled import mock
from oracle_model.verify.diagnosis.fit import Identity

_COPY = bytes.fromhex("7a9c" * 10)
_MOST_CALLS, _MOST_WORDS = 24, 6
_LEAST_POWER = 0.02


def on_inputs(trials: Trials, draft: Draft) -> list[Dependence]:
    assert draft.read is not None
    kinds = {each: draft.table_of(each)["kind"] for each in draft.inputs}
    return [
        Dependence(id_, kinds.get(id_, "pushed"), _rounded(power_of(trials, draft, id_)))
        for id_ in priced(trials.target(draft, draft.read))
        if id_ in kinds or draft.update
    ]


def on_real_contracts(origin: Origin, read: Transaction, place: ValuePlace) -> list[Dependence]:
    """The innermost answers that the value follows, of contracts that no input stands for."""
    assert read.to is not None
    usual, found = _value(origin, read, place, {}), []
    calls = dict.fromkeys(_innermost(origin, origin.trace(read.sender, read.to, read.data)))
    for to, data, words in list(calls)[:_MOST_CALLS] if usual else ():
        code = to_hex(origin.chain.code(to))
        for number in range(min(words, _MOST_WORDS)):
            tap = mock("Tap").runtime + _COPY.rjust(32, b"\0") + keccak(data) + word(number)
            codes = {to_hex(to): {"code": to_hex(tap)}, to_hex(_COPY): {"code": code}}
            value = _value(origin, read, place, codes)
            power = math.log(value / usual) / math.log(1.01) if value and usual else 0
            if abs(power) > _LEAST_POWER:
                name = _name(origin, to, data) + (f"[{number}]" if words > 1 else "")
                found.append(Dependence(name, "contract", _rounded(power)))
    return found


def in_words(parts: Sequence[Dependence], identity: Identity | None) -> str:
    """As in "eth x rate / usdc, checked or backed up by pool"."""
    counted = [each for each in parts if each.power]

    def term(part: Dependence) -> str:
        size = abs(part.power)
        return {1: part.name, 0.5: f"sqrt({part.name})"}.get(size, f"{part.name}^{size:g}")

    if all(abs(each.power) in (0.5, 1, 2) for each in counted) and not _is_a_mean(counted):
        words = " x ".join(term(each) for each in counted if each.power > 0) or "1"
        words += "".join(f" / {term(each)}" for each in counted if each.power < 0)
    else:
        words = f"a blend of {', '.join(each.name for each in counted)}"
    if not counted:
        return f"a choice among {', '.join(each.name for each in parts)}"
    if identity and identity.model.smooths:
        words = f"{identity.model.label} of {words}"
    others = ", ".join(each.name for each in parts if not each.power)
    return f"{words}, with {others} as a check, a limit or a backup" if others else words


def _is_a_mean(parts: Sequence[Dependence]) -> bool:
    """Whether every power is 1/2, which at equal prices fits a mean as well as a product's root."""
    return len(parts) > 1 and all(each.power == 0.5 for each in parts)


def _rounded(power: float) -> float:
    nearest = round(2 * power) / 2
    return nearest if abs(power - nearest) < _LEAST_POWER else round(power, 2)


def _innermost(origin: Origin, trace: dict[str, Any]) -> Iterator[tuple[bytes, bytes, int]]:
    """The innermost calls to real contracts in a trace, as (address, calldata, words returned)."""
    for frame in trace.get("calls", ()):
        to, data = from_hex(frame.get("to", "0x")), from_hex(frame["input"])
        is_token = data[:4] in KNOWN_FUNCTIONS and KNOWN_FUNCTIONS[data[:4]].name in (
            "balanceOf",
            "totalSupply",
        )
        if (origin.is_mock(to) and not is_token) or origin.is_vendors(to, data):
            continue
        if frame["type"] == "DELEGATECALL" or any(
            e["type"] != "DELEGATECALL" for e in frames_in(frame)
        ):
            inner = list(_innermost(origin, frame))
            yield from inner
            if inner or frame["type"] == "DELEGATECALL" or _reaches_an_input(origin, frame):
                continue
        if "error" not in frame and origin.chain.code(to):
            yield to, data, (len(frame.get("output", "0x")) - 2) // 64


def _reaches_an_input(origin: Origin, frame: dict[str, Any]) -> bool:
    calls = ((from_hex(e.get("to", "0x")), from_hex(e["input"])) for e in frames_in(frame))
    return any(origin.is_mock(to) or origin.is_vendors(to, data) for to, data in calls)


def _value(origin: Origin, read: Transaction, place: ValuePlace, codes: object) -> int | None:
    call = transaction_json(read) | {"gasPrice": "0x0"}
    try:
        output = origin.chain.rpc("eth_call", call, "latest", codes, {"time": hex(origin.time)})
    except ChainLost:
        raise
    except ChainError:
        return None
    return max(place.value_in((True, from_hex(output))) or 0, 0)


def _name(origin: Origin, to: bytes, data: bytes) -> str:
    """A call's name, such as "Pool.reserves(1)".

    The argument shows only if it is one small number.
    """
    abi = origin.abis.get(to)
    function = (abi and abi.called_by(data)) or KNOWN_FUNCTIONS.get(data[:4])
    index = data[35] if len(data) == 36 and not any(data[4:35]) else ""
    name = function.name if function else to_hex(data[:4])
    return f"{abi.owner if abi else checksummed(to)}.{name}({index})"
