"""Writing a stranger's attack as a test that fails while it pays."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from oracle_model.audit.money.reproduction import Limit, Replay, Sent, every_action
from oracle_model.behaviour.money.moves import Other
from oracle_model.behaviour.money.operations import GIVE_ETHER
from oracle_model.behaviour.money.others import USER
from oracle_model.behaviour.money.sandbox import ETHER, Action
from oracle_model.errors import InputError
from oracle_model.report.foundry import syntax
from oracle_model.report.foundry.expressions import Expressions, duration, number
from oracle_model.report.foundry.frame import Test, has_plain_names, mock_lines, project_with
from oracle_model.toolchain.bundled import mock

_ARBITRAGEUR = bytes.fromhex("a4b1" * 10)
_ETHER_AT_HAND = 10**33


def attack_project(replay: Replay, summary: str, folder: Path) -> dict[str, str]:
    """The text of each file, by its path within `folder`."""
    if replay.world.maker and not has_plain_names(replay.world.maker):
        raise InputError("the world's test has a name that is not Solidity's; scan again")
    attack = _Attack(replay)
    test = Test(replay.name, summary, list(attack.lines()), attack.texts)
    return project_with(test, replay.world, replay.fork, folder)


class _Attack:
    def __init__(self, replay: Replay) -> None:
        self._replay, self._now = replay, replay.start
        ids = {replay.stranger: "stranger", _ARBITRAGEUR: "arbitrageur", USER: "user"}
        abis = (*replay.world.abis.values(), replay.abi, mock("MockToken").abi)
        self.texts = Expressions(replay.world, ids, abis, replay.names)
        self._sends = [sent for stretch in replay.stretches for sent in stretch.transactions]

    def lines(self) -> Iterator[str]:
        replay, limit = self._replay, self._replay.limit
        if any(sent.is_arbitrage for sent in self._sends):
            self.texts.address(replay.stranger)
            yield from self._funding(_ARBITRAGEUR)
            yield "cheats.stopPrank();"
        yield from self._funding(replay.stranger)
        held = list(self._balances(limit)) if limit else []
        yield from (f"int256 {name} = {balance};" for name, balance, _ in held)
        yield "" if limit else "bool ok;"
        if replay.world.maker:
            yield f"Finding.wait({duration(replay.start - replay.world.time)});"
        for answer in replay.first_answers:
            yield from mock_lines(self.texts, answer, self._now, as_a_round=True)
        for stretch in replay.stretches:
            lines = [line for sent in stretch.transactions for line in self._transaction(sent)]
            if stretch.times == 1:
                yield from lines
            else:
                yield f"for (uint256 i = 0; i < {stretch.times}; i++) {{"
                yield from (f"    {line}" for line in lines)
                yield "}"
        message = syntax.string(replay.message)
        if limit is None:
            yield f"require(ok, {message});"
            return
        yield ""
        yield f"// In {syntax.comment(replay.names[limit.unit])}, at the prices before the attack."
        yield "int256 gain;"
        yield from (f"gain += ({balance} - {name}){price};" for name, balance, price in held)
        yield f"require(gain < {number(limit.amount)}, {message});"

    def _funding(self, owner: bytes) -> Iterator[str]:
        replay, texts = self._replay, self.texts
        account, actions = texts.address(owner), list(every_action(replay.stretches))
        if any(map(_spends_ether, actions)):
            yield f"cheats.deal({account}, {number(_ETHER_AT_HAND)});"
        for token, amount in replay.funds.items():
            yield f"Finding.give({texts.address(token)}, {account}, {number(amount)});"
        yield f"cheats.startPrank({account}, {account});"
        for token, spender in replay.approvals:
            yield f"Finding.approve({texts.address(token)}, {texts.address(spender)});"

    def _balances(self, limit: Limit) -> Iterator[tuple[str, str, str]]:
        """For each token: a variable, the stranger's balance, and what turns that into the unit."""
        stranger, names = self.texts.address(self._replay.stranger), set[str]()
        for token, price in limit.prices.items():
            name = re.sub(r" at .*|\W|^\d", "", self._replay.names[token], flags=re.ASCII)
            while f"{name}Before" in names:
                name += "_"
            names.add(name := f"{name}Before")
            times, over = Fraction(f"{price:.9g}").as_integer_ratio()
            factor = f" * {number(times)}" * (times != 1) + f" / {number(over)}" * (over != 1)
            yield name, f"Finding.held({self.texts.address(token)}, {stranger})", factor

    def _transaction(self, sent: Sent) -> Iterator[str]:
        replay, texts = self._replay, self.texts
        if sent.wait:
            self._now += sent.wait
            yield f"Finding.wait({duration(sent.wait)});"
        if sent is self._sends[-1]:
            for answer in replay.answers:
                yield from mock_lines(texts, answer, self._now, as_a_round=True)
        if sent.other:
            yield from self._someone_elses(sent.other, *sent.actions)
            return
        if not sent.is_arbitrage:
            for action in sent.actions:
                is_judged = not replay.limit and action is self._sends[-1].actions[-1]
                yield from self._action(replay.stranger, action, "ok = " if is_judged else "")
            return
        yield from self._acting_as(_ARBITRAGEUR)
        for action in sent.actions:
            data = action.data.replace(replay.stranger, _ARBITRAGEUR)
            yield from self._action(_ARBITRAGEUR, action._replace(data=data))
        yield from self._acting_as(replay.stranger)

    def _someone_elses(self, other: Other, action: Action) -> Iterator[str]:
        texts, account = self.texts, self.texts.address(other.address)
        yield from self._acting_as(other.address)
        for token, amount in other.pays.items():
            if token == ETHER:
                yield f"cheats.deal({account}, {number(amount)});"
            else:
                yield f"Finding.give({texts.address(token)}, {account}, {number(amount)});"
                yield f"Finding.approve({texts.address(token)}, {texts.address(action.to)});"
        yield from self._action(other.address, action)
        yield from self._acting_as(self._replay.stranger)

    def _acting_as(self, address: bytes) -> Iterator[str]:
        account = self.texts.address(address)
        yield from ("cheats.stopPrank();", f"cheats.startPrank({account}, {account});")

    def _action(self, sender: bytes, action: Action, result: str = "") -> Iterator[str]:
        texts, account = self.texts, self.texts.address(sender)
        if action.data.startswith(GIVE_ETHER):
            to, amount = texts.address(action.data[16:36]), int.from_bytes(action.data[36:68])
            yield f"cheats.deal({account}, {account}.balance - {number(amount)});"
            yield f"cheats.deal({to}, {to}.balance + {number(amount)});"
            return
        contract = f"Stranger(payable({account}))"
        if action.repay_amount:
            token = texts.address(action.repay_token)
            yield f"{contract}.owe({token}, {number(action.repay_amount)});"
        for inner in action.inner:
            yield from texts.statement(f"{contract}.sendInCallback({self._arguments(inner)});")
        call = f"send({self._arguments(action)})"
        if action.amount_at:
            amount = int.from_bytes(action.data[action.amount_at[0] :][:32])
            call = f"sendUpTo({number(amount)}, {call.removeprefix('send(')}"
        yield from texts.statement(f"{result}Finding.{call};")

    def _arguments(self, action: Action) -> str:
        data = self.texts.call(action.data, self._now)
        return f"{self.texts.address(action.to)}, {number(action.value)}, {data}"


def _spends_ether(action: Action) -> bool:
    repays_ether = action.repay_amount and action.repay_token == ETHER
    return bool(action.value or repays_ether or action.data.startswith(GIVE_ETHER))
