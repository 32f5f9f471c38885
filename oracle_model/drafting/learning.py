"""Learning what each input is, from the calls that the contract makes to it."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from eth_abi.grammar import parse

from oracle_model.chain.abi import UNNAMED, Entry, checksummed, integer_range, selector
from oracle_model.chain.arguments import LAST_PRECOMPILE
from oracle_model.chain.bytecode import count_mentions
from oracle_model.chain.calls import InnerCall
from oracle_model.drafting.draft import PRICE, Draft, Guess, Use, guesses_in
from oracle_model.drafting.guesses import (
    PYTH_UPDATE,
    blank,
    is_named,
    is_named_as_a_token,
    results,
    written,
)
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.trials import Stage, Trial, Trials
from oracle_model.inputs.base import LACKS_FUNCTION
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, KNOWN_FUNCTIONS
from oracle_model.inputs.stranger import STRANGER
from oracle_model.traces.baseline import DAY, HOUR

SHORT_RUN = (Stage(2, HOUR),)
TOKEN_FUNCTIONS = ("decimals()", "symbol()", "name()")
_MOST_LESSONS, _MOST_INPUTS = 30, 30
_FACTORY_FUNCTIONS = {
    selector("getPool(address,address,uint24)"): "uniswap-v3",
    selector("getPair(address,address)"): "uniswap-v2",
}
_POOL_FUNCTIONS = tuple(map(selector, ("token0()", "token1()")))
_ERC20_VIEWS = ("balanceOf(address)", "totalSupply()", *TOKEN_FUNCTIONS)
_HOLDINGS = tuple(map(selector, _ERC20_VIEWS))
_V3_FEES = (100, 500, 3_000, 10_000)


class Learner:
    """With an origin, answers are the real ones there. With none, they are made up."""

    def __init__(self, trials: Trials, origin: Origin | None = None) -> None:
        self.trials, self.origin = trials, origin
        code = trials.subject.code
        abis = [*code.neighbours, *(origin.abis.values() if origin else ())]
        self._declared: dict[bytes, list[Entry]] = {}
        for function in (each for abi in abis for each in abi.functions):
            self._declared.setdefault(selector(function.signature), []).append(function)

    def learn(
        self, draft: Draft, reads: Sequence[Use], stages: Sequence[Stage] = SHORT_RUN
    ) -> Trial:
        """Run it, and add to the draft, until each call that it makes has an answer."""
        for _ in range(_MOST_LESSONS):
            trial = self.trials.run(draft, reads, stages, mined=True)
            unanswered = {
                (each.to, each.data): each for each in trial.calls if not each.is_delegated
            }
            before = draft.addresses
            is_news = False
            for call in unanswered.values():
                is_news |= self._learn_from(draft, trial, call)
                if (
                    not set(before) <= set(draft.addresses)
                    or len(draft.addresses) > len(before) + 2
                ):
                    return (
                        trial if self._has_lost(draft, reads) else self.learn(draft, reads, stages)
                    )
            if not is_news:
                break
        return trial

    @staticmethod
    def _has_lost(draft: Draft, reads: Sequence[Use]) -> bool:
        """Whether one of the reads names an input that has since become part of a pool."""
        named = (each.value for read in reads for each in guesses_in(read.args))
        known = (*draft.addresses, "$sender", "$signer", PRICE)
        return any(str(e).startswith("$") and e not in known and "$time" not in e for e in named)

    def _learn_from(self, draft: Draft, trial: Trial, call: InnerCall) -> bool:
        ids = {at: id_ for id_, at in trial.deployment.addresses.items()}
        id_ = ids.get(call.to)
        if len(call.data) < 4 or call.sender in trial.deployment.setup.placed:
            return False
        if id_ is None:
            return self._meet(draft, call)
        if id_ not in draft.inputs:
            return False
        table = draft.table_of(id_)
        is_lacking = not call.ok and call.output.startswith(LACKS_FUNCTION)
        if table["kind"] != "stub":
            if is_lacking and table["kind"] in ("chainlink", "pyth", "token"):
                # It is something more than that, so only a stub can stand for it.
                draft.inputs[id_] = Guess(_placed_as(table, blank()))
                return self._answer(draft, id_, call, trial)
            return False
        if is_lacking:
            return self._recognise(draft, id_, call, ids) or self._answer(draft, id_, call, trial)
        # The origin may answer otherwise for these arguments than for the first.
        return call.ok and self.origin is not None and self._answer(draft, id_, call, trial)

    def _meet(self, draft: Draft, call: InnerCall) -> bool:
        """A call to an address that is no input yet."""
        address, origin = checksummed(call.to), self.origin
        is_placed = any(draft.table_of(each).get("address") == address for each in draft.inputs)
        if (
            is_placed
            or int.from_bytes(call.to) <= LAST_PRECOMPILE
            or len(draft.inputs) >= _MOST_INPUTS
        ):
            return False
        name = "feed" if KIND_BY_SELECTOR.get(call.data[:4]) in ("chainlink", "pyth") else "source"
        if origin is None:
            if self.trials.chain.code(call.to) or call.output or not call.ok:
                return False
        elif origin.is_mock(call.to):
            is_mocked = any(each.to == call.to for each in origin.mocked)
            if call.data.startswith(_HOLDINGS) and not is_mocked:
                return False  # a token stays, since it holds the balances
        elif not origin.is_vendors(call.to, call.data):
            return False
        labels = (
            each.label for each in draft.guesses if each.value == address and " " in each.label
        )
        draft.add_input(next(labels, f" {name}").rpartition(" ")[2], blank() | {"address": address})
        return True

    def _recognise(self, draft: Draft, id_: str, call: InnerCall, ids: dict[bytes, str]) -> bool:
        """Give a stub the kind that has the function, unless it does what that kind lacks."""
        table, wanted = draft.table_of(id_), call.data[:4]
        if not all(key.startswith((*_ERC20_VIEWS, "sync()")) for key in table["returns"]):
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
        first, *others = (_placed_as(table, each) for each in tables)
        draft.inputs[id_] = Guess(first, others)
        return True

    def _expects_the_usual_result(self, wanted: bytes) -> bool:
        """Another protocol's function may have the same selector."""

        def first(function: Entry) -> str:
            return re.sub(r"\d+|(?<=\().*", "", "".join(function.outputs[:1]))

        declared = self._declared.get(wanted)
        return not declared or first(KNOWN_FUNCTIONS[wanted]) in map(first, declared)

    def _pool_kind(self, address: bytes) -> str | None:
        """By what the pool answers, or else by what the contract's code may ask it."""
        code = self.trials.subject.code.artifact.code
        for kind, signature in (("uniswap-v3", "slot0()"), ("uniswap-v2", "getReserves()")):
            others = (
                KNOWN_FUNCTIONS[e].signature for e, own in KIND_BY_SELECTOR.items() if own == kind
            )
            if self.origin and self.origin.number(address, signature) is not None:
                return kind
            if any(count_mentions(code, each) for each in others):
                return kind
        return None

    def _as_real(self, draft: Draft, id_: str, kind: str) -> bool:
        """The vendor's own contract cannot be put at a given address."""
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
            merge(draft, token, part)
        return True

    def _as_in_origin(self, draft: Draft, id_: str, kind: str, call: InnerCall) -> bool:
        origin, table = self.origin, draft.table_of(id_)
        assert origin is not None
        if kind.startswith("uniswap"):
            return _as_pool(draft, id_, kind, origin, call.to)
        words = _words(origin.answer(call.to, call.data) or b"")
        if kind == "pyth":
            decimals = -words[2] if len(words) == 4 and -60 <= words[2] <= 0 else 8
            found = {"kind": kind, "decimals": decimals} | _usual(words[:1], decimals)
            draft.replace_address(PYTH_UPDATE, f"${id_}.update")
        elif kind == "chainlink":
            answer = _words(origin.answer(call.to, selector("latestRoundData()")) or b"")[1:2]
            answer = answer or _words(origin.answer(call.to, selector("latestAnswer()")) or b"")
            stated = origin.number(call.to, "decimals()")
            decimals = stated if stated is not None and stated <= 60 else _decimals_of(answer)
            found = {"kind": kind, "decimals": decimals} | _usual(answer, decimals)
            if answer == [0]:  # a test's mock of the uptime feed may have any decimals
                tables = [_placed_as(table, each) for each in ({"kind": "sequencer"}, found)]
                draft.inputs[id_] = Guess(tables[0], tables[1:])
                return True
        else:
            return False
        draft.inputs[id_] = Guess(_placed_as(table, found))
        return True

    def _answer(self, draft: Draft, id_: str, call: InnerCall, trial: Trial) -> bool:
        function, returns = self._function(call), draft.table_of(id_)["returns"]
        values, words = None, ["*"] * len(function.inputs)
        if self.origin:
            output = self.origin.answer(call.to, call.data)
            if function.name.startswith(UNNAMED):
                function = Entry(
                    "function", function.name, (), ("uint256",) * (len(output or b"") // 32)
                )
            values = _recorded(function, output, self.origin.time)
        key = f"{function.signature}({','.join(function.outputs)})"
        is_first = key not in returns
        if self.origin and not is_first:
            words = _argument_words(function, call.data, trial)
        callers = {"$sender", checksummed(STRANGER)}
        if function.outputs == ("bool",) and is_first:
            own = _argument_words(function, call.data, trial)
            if {*own} & callers and not self.origin:
                words, values = ["$sender" if e in callers else "*" for e in own], [True]
                returns[key], is_first = False, False
        if not is_first:
            key = f"{function.name}({','.join(words)})({','.join(function.outputs)})"
            if key in returns or set(words) <= {"*"}:
                return False
        values = results(draft, function) if values is None else values
        is_one_list = len(values) == 1 and function.outputs[0].endswith(("]", ")"))
        returns[key] = values[0] if is_one_list or len(values) == 1 else values
        return True

    def _function(self, call: InnerCall) -> Entry:
        wanted = call.data[:4]
        # An interface declares what the caller expects. The contract's own function may differ.
        own = self.trials.subject.code.artifact.abi.functions
        found = sorted(self._declared.get(wanted, ()), key=lambda each: each in own)
        unnamed = Entry("function", UNNAMED + wanted.hex(), (), ("uint256",))
        return next(iter(found), KNOWN_FUNCTIONS.get(wanted, unnamed))


def merge(draft: Draft, id_: str, address: str) -> None:
    """The input was only another name for this address."""
    del draft.inputs[id_]
    draft.replace_address(f"${id_}", address)


def _is_token(table: dict[str, Any]) -> bool:
    is_stub = table["kind"] == "stub" and "address" not in table
    return is_stub and all(key.startswith(TOKEN_FUNCTIONS) for key in table["returns"])


def _placed_as(old: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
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
        merge(draft, old, f"${pool}.{part}")
    return True


def _as_pool(draft: Draft, id_: str, kind: str, origin: Origin, address: bytes) -> bool:
    """Uniswap's own pool stays. A test's mock of one gives way to a real one, if it can."""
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


def _decimals_of(answers: Sequence[int]) -> int:
    return 18 if answers and answers[0] >= 10**14 else 8


def _usual(answers: Sequence[int], decimals: int) -> dict[str, str]:
    if not answers or not 0 < answers[0] < 10 ** (decimals + 12):
        return {}
    return {"usual_price": f"{Decimal(answers[0]).scaleb(-decimals).normalize():f}"}


def as_price(table: dict[str, Any], guess: Guess) -> None:
    """Make one of a stub's numbers its price, which starts from the value that it had."""
    answer = [int(Decimal(guess.value))]
    decimals = next(
        (e for key, e in table["returns"].items() if key.startswith("decimals()")), None
    )
    if isinstance(decimals, Guess):
        decimals = decimals.value
    is_made_up = guess.value == "1e18"
    table["decimals"] = decimals if is_made_up and type(decimals) is int else _decimals_of(answer)
    table |= {} if is_made_up else _usual(answer, table["decimals"])
    guess.value = PRICE


def _recorded(function: Entry, output: bytes | None, now: int) -> list[Any]:
    """The origin's answer. A time of its last day stands for the date of the price."""
    try:
        decoded = decode(function.outputs, output) if output is not None else None
    except (DecodingError, OverflowError, UnicodeDecodeError):
        decoded = None
    if decoded is None:
        return ["$revert"]

    def leaf(kind: str, value: Any, is_dated: bool) -> Any:
        allowed = integer_range(kind) or range(0)
        if allowed.stop >= 2**32 and value and is_dated and now - DAY <= value <= now:
            return "$time"
        if allowed.stop >= 2**63 and value > 10**4:
            return Guess(written(parse(kind), value), [PRICE])
        return written(parse(kind), value)

    def tree(kind: Any, value: Any) -> Any:
        if kind.arrlist or hasattr(kind, "components"):
            parts = [kind.item_type] * len(value) if kind.arrlist else kind.components
            return [tree(*each) for each in zip(parts, value, strict=True)]
        return leaf(kind.to_type_str(), value, now > DAY)

    return [tree(parse(kind), each) for kind, each in zip(function.outputs, decoded, strict=True)]


def _argument_words(function: Entry, data: bytes, trial: Trial) -> list[str]:
    """As a stub's key has them. It chooses by addresses and ids, and by no amount."""
    ids = {at: f"${id_}" for id_, at in trial.deployment.addresses.items()}

    def words() -> Iterator[str]:
        for place, kind in enumerate(function.inputs):
            own = data[4 + 32 * place :][:32]
            if kind == "address":
                yield ids.get(own[12:]) or checksummed(own[12:].rjust(20, b"\0"))
            else:
                yield f"0x{own.hex()}" if kind == "bytes32" else "*"

    is_flat = not any("(" in each or "[" in each for each in function.inputs)
    return list(words()) if is_flat else ["*"] * len(function.inputs)
