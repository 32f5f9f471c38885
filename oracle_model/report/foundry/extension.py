"""Writing a finding as a test that extends the client's own, and so builds all of their source."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from oracle_model.behaviour.money.operations import GIVE_ETHER
from oracle_model.behaviour.money.sandbox import Action
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.findings.answers import SeenStep
from oracle_model.findings.mismatch import Reproduction, Role
from oracle_model.inputs.base import IN_A_CALLBACK
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.stranger import STRANGER, STRANGERS_CONTRACT, Stranger
from oracle_model.report.foundry import syntax
from oracle_model.report.foundry.assertion import value_assertion
from oracle_model.report.foundry.expressions import Expressions, duration, number
from oracle_model.report.foundry.frame import Test, has_plain_names, mock_lines, project_with
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.bundled import mock
from oracle_model.traces.steps import Step

_TRANSFER = selector("transfer(address,uint256)")
_TRANSFER_FROM = selector("transferFrom(address,address,uint256)")
_IDLE = (selector("balanceOf(address)"), selector("approve(address,uint256)"))
"""The stranger makes these calls to every token."""
_PAST_ROUND = selector("getRoundData(uint80)")


def can_extend(case: Reproduction) -> bool:
    """Not if it needs a signature, or a contract that the client's test does not deploy."""
    target = case.trace.target
    maker = target.world.maker if target.world else None
    if case.seen_steps is None or maker is None or target.contracts or target.setup:
        return False
    is_signed = any(step.call and step.call.is_signed for step in case.trace.steps)
    is_plain = case.mismatch.role in (Role.READ, Role.CALL) and not case.mismatch.expected.outcome
    return is_plain and not is_signed and has_plain_names(maker)


def extending_project(case: Reproduction, summary: str, folder: Path) -> dict[str, str]:
    """The text of each file, by its path within `folder`."""
    target, steps = case.trace.target, _Steps(case)
    assert target.world is not None
    test = Test(case.name, summary, list(steps.lines()), steps.expressions)
    # It may have been quicker to build without the IR.
    may_use_ir = target.description.contract.code.get("via_ir") is not False
    return project_with(test, target.world, target.fork, folder, may_use_ir=may_use_ir)


class _Steps:
    def __init__(self, case: Reproduction) -> None:
        self._case, self._deployment = case, case.deployment
        self._target = target = case.trace.target
        assert target.world is not None and case.seen_steps is not None
        self._world, self._seen = target.world, case.seen_steps
        addresses = case.deployment.addresses
        self._stranger = addresses.get(STRANGERS_CONTRACT, STRANGER)
        made_up = (
            source.id for source in target.inputs if not source.address and source.id in addresses
        )
        ids = {addresses[id_]: id_ for id_ in made_up} | {self._stranger: "stranger"}
        abis = (
            target.abi,
            *target.code.neighbours,
            *self._world.abis.values(),
            *target.abis,
            mock("MockToken").abi,
        )
        self.expressions = Expressions(self._world, ids, abis)
        self._takes_rounds = not any(
            answer.data.startswith(_PAST_ROUND) for step in self._seen for answer in step.answers
        )

    def lines(self) -> Iterator[str]:
        yield from ("bool ok;", "bytes memory result;", "")
        yield from self._steps()
        yield from self._assertion()

    def _steps(self) -> Iterator[str]:
        case, target = self._case, self._target
        steps = case.trace.steps[: case.mismatch.step + 1]
        blocks, before = [], self._world.time
        for place, (step, now) in enumerate(
            zip(steps, case.trace.times(self._deployment.start), strict=False)
        ):
            is_last = place == len(steps) - 1
            # A view keeps nothing, so what the inputs showed before matters only to a call.
            if is_last or step.call or target.read.function.writes:
                wait = [f"Finding.wait({duration(now - before)});"] if now > before else []
                blocks.append([*wait, *self._step(step, self._seen[place], now, is_last=is_last)])
                before = now
        for lines, alike in groupby(blocks):
            if (count := len(list(alike))) == 1:
                yield from lines
            else:
                yield f"for (uint256 i = 0; i < {count}; i++) {{"
                yield from (f"    {line}" for line in lines)
                yield "}"

    def _step(self, step: Step, seen: SeenStep, now: int, *, is_last: bool) -> Iterator[str]:
        target, deployment, call = self._target, self._deployment, step.call
        for answer in seen.answers:
            yield from mock_lines(self.expressions, answer, now, as_a_round=self._takes_rounds)
        yield from self._locks(step)
        read = deployment.message(target.read, deployment.first_answer, now)[1]
        if call and call.to == STRANGERS_CONTRACT:
            yield from self._attack(call, seen, read, now)
            return
        if call:
            message = deployment.message(
                call, step.quotes[target.prices.lead].answer, now, step.drawn
            )
            yield from self._send(
                deployment.sender_of(call), Action(message[0], call.value, message[1]), now
            )
        if (is_last and self._case.mismatch.role is Role.READ) or (
            not is_last and target.read.function.writes
        ):
            yield from self._read(read, now)

    def _read(self, data: bytes, now: int) -> list[str]:
        is_by_a_stranger = self._target.read.to == STRANGERS_CONTRACT
        reader = (
            self._stranger if is_by_a_stranger else self._deployment.sender_of(self._target.read)
        )
        return self._send(reader, Action(self._deployment.addresses[ORACLE], 0, data), now)

    def _locks(self, step: Step) -> Iterator[str]:
        for source, quote in zip(self._target.inputs, step.quotes, strict=True):
            if isinstance(source, EditedAnswer) and quote.condition == IN_A_CALLBACK:
                pool = self.expressions.address(source.address_in(self._deployment.addresses))
                yield "// Within a callback, the pool holds its lock."
                for lock in source.price.locks:
                    yield f'cheats.mockCallRevert({pool}, abi.encodeWithSignature("{lock}"), "");'

    def _send(self, sender: bytes, action: Action, now: int) -> list[str]:
        texts, lines = self.expressions, []
        caller, to = texts.address(sender), texts.address(action.to)
        if action.value:
            lines.append(f"cheats.deal({caller}, {caller}.balance + {number(action.value)});")
        if caller != "address(this)":
            lines.append(f"cheats.prank({caller}, {caller});")
        value = f"{{value: {number(action.value)}}}" if action.value else ""
        return [
            *lines,
            *texts.statement(f"(ok, result) = {to}.call{value}({texts.call(action.data, now)});"),
        ]

    def _attack(self, call: Call, seen: SeenStep, read: bytes, now: int) -> Iterator[str]:
        """A stranger's transaction. The mocks above stand for a pool that is the kit's."""
        _, actions, _, tokens, kept_action, kept_callback, _ = call.args[0]
        yield f"// {syntax.comment(call.words or '')}"
        addresses = self._deployment.addresses
        inputs = (addresses.get(source.id) for source in self._target.inputs)
        kits = {*self._deployment.setup.placed, *inputs} - {self._stranger}
        if any(action.to in kits for action in actions):
            yield from self._read(read, now)
            return
        yield from self._funding(seen, tokens[1:], now)
        contract = f"Stranger(payable({self.expressions.address(self._stranger)}))"
        oracle = self.expressions.address(addresses[ORACLE])
        for place, action in enumerate(actions, 1):
            if action.repay_amount:
                token = self.expressions.address(action.repay_token)
                yield f"{contract}.owe({token}, {number(action.repay_amount)});"
            if place == kept_action and kept_callback:
                question = self.expressions.call(read, now)
                yield from self.expressions.statement(
                    f"{contract}.readInCallback({kept_callback}, {oracle}, {question});"
                )
            if action.data.startswith(GIVE_ETHER):
                to, amount = (
                    self.expressions.address(action.data[16:36]),
                    int.from_bytes(action.data[36:68]),
                )
                yield f"cheats.deal({to}, {to}.balance + {number(amount)});"
            else:
                yield from self._send(self._stranger, action, now)
            if place == kept_action:
                yield from self._read(read, now)
                if kept_callback:
                    kept = f"({contract}.ok(), {contract}.result())"
                    yield f"if ({contract}.hasRead()) (ok, result) = {kept};"
                if self._seen[-1] is seen:
                    return

    def _funding(self, seen: SeenStep, tokens: Sequence[bytes], now: int) -> Iterator[str]:
        """The tokens that the stranger pays with, and their approvals."""
        stranger, texts = self._stranger, self.expressions
        (funded,) = (source for source in self._target.inputs if isinstance(source, Stranger))
        for token, balance in zip(tokens, funded.balances, strict=True):
            calls = [call for call in seen.calls if call.to == token and not call.is_delegated]
            pulls = [
                call
                for call in calls
                if call.data.startswith(_TRANSFER_FROM) and call.data[16:36] == stranger
            ]
            is_used = any(
                call.sender == stranger and not call.data.startswith(_IDLE) for call in calls
            )
            if (
                pulls
                or is_used
                or any(
                    call.sender != stranger
                    and stranger in call.data
                    and not call.data.startswith(_TRANSFER)
                    for call in calls
                )
            ):
                amount = number(balance.word)
                yield f"Finding.give({texts.address(token)}, {texts.address(stranger)}, {amount});"
            for spender in dict.fromkeys(pull.sender for pull in pulls):
                arguments = f"{texts.address(spender)}, type(uint256).max"
                approval = f'abi.encodeWithSignature("approve(address,uint256)", {arguments})'
                yield f"cheats.prank({texts.address(stranger)}, {texts.address(stranger)});"
                yield f"(ok,) = {texts.address(token)}.call({approval});"

    def _assertion(self) -> Iterator[str]:
        case, word = self._case, self._target.place.word
        if case.mismatch.role is Role.CALL:
            holds = "!ok" if case.mismatch.expected.must_fail else "ok"
            yield f"require({holds}, {syntax.string(case.message)});"
            return
        value = (
            f"abi.decode(result, (uint256[{word + 1}]))[{word}]"
            if word
            else "abi.decode(result, (uint256))"
        )
        yield from value_assertion(case, value)
