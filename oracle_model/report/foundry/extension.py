"""Writing a finding as a test that extends the client's own, and so builds all of their source."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from string import Template

from oracle_model.behaviour.money.sandbox import Action
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.findings.answers import LATEST_ROUND, Answer, SeenStep
from oracle_model.findings.mismatch import Reproduction, Role
from oracle_model.inputs.base import IN_A_CALLBACK
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.stranger import STRANGER, STRANGERS_CONTRACT, Stranger
from oracle_model.report.foundry import extension_parts, syntax
from oracle_model.report.foundry.assertion import value_assertion
from oracle_model.report.foundry.expressions import Expressions, duration, number
from oracle_model.report.foundry.project import project_settings
from oracle_model.report.foundry.writer import NEEDS_FORK
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.bundled import mock
from oracle_model.toolchain.forge import foundry_toml
from oracle_model.toolchain.projects import project_of
from oracle_model.toolchain.solidity import ProjectBuilder
from oracle_model.traces.steps import Step

_TEMPLATE = Path(__file__).with_name("extension.sol.template")
_GIVE_ETHER = selector("strangerGive(address,uint256)")
_TRANSFER = selector("transfer(address,uint256)")
_TRANSFER_FROM = selector("transferFrom(address,address,uint256)")
_IDLE = (selector("balanceOf(address)"), selector("approve(address,uint256)"))
"""The stranger makes these calls to every token."""
_PAST_ROUND = selector("getRoundData(uint80)")
_NAME = re.compile(r"[A-Za-z_$][\w$]*", re.ASCII)


def can_extend(case: Reproduction) -> bool:
    """Not if it needs a signature, or a contract that the client's test does not deploy."""
    target = case.trace.target
    maker = target.world.maker if target.world else None
    if case.seen_steps is None or maker is None or target.contracts or target.setup:
        return False
    names = (maker.name, *(step.removesuffix("()") for step in maker.steps))
    is_signed = any(step.call and step.call.is_signed for step in case.trace.steps)
    is_plain = case.mismatch.role in (Role.READ, Role.CALL) and not case.mismatch.expected.outcome
    return is_plain and not is_signed and all(map(_NAME.fullmatch, names))


def extending_project(case: Reproduction, summary: str, folder: Path) -> dict[str, str]:
    """The text of each file, by its path within `folder`."""
    target = case.trace.target
    assert target.world is not None
    maker = target.world.maker
    assert maker is not None
    file = Path(os.path.normpath(target.world.folder / maker.file))
    builder = ProjectBuilder(project_of(file))
    unit = builder.files.add(file)
    compiler = builder.choices_for(unit).settings()
    if target.description.contract.code.get("via_ir") is False:  # it was quicker to build so
        compiler = replace(compiler, via_ir=False)
    settings = project_settings([builder.source_of(unit, compiler)], folder, target.fork)
    steps = _Steps(case)
    lines = syntax.indented(steps.lines(), 2)
    helpers = [
        text for name, text in extension_parts.HELPERS.items() if f"Finding.{name}(" in lines
    ]
    helpers[:0] = [
        f"struct {name} {{ {fields} }}" for fields, name in steps.expressions.structs.items()
    ]
    used = set(re.findall(r"(?i)cheats\.(\w+)", " ".join([lines, *helpers]))) | {"warp"}
    is_old = compiler.version.startswith(("0.6.", "0.7."))
    test = Template(_TEMPLATE.read_text()).substitute(
        coder="pragma experimental ABIEncoderV2;\n" if is_old else "",
        base=maker.name,
        file=syntax.string(unit),
        summary=syntax.comment(summary),
        name=re.sub(r"\W(.?)", lambda match: match[1].upper(), case.name, flags=re.ASCII) + "Test",
        visibility="public " if compiler.version.startswith("0.6.") else "",
        start=GENESIS_TIME,
        steps=lines,
        helpers="".join(f"\n{syntax.indented(text.splitlines(), 1)}\n" for text in helpers),
        cheats=syntax.indented(
            [
                f"function {text};"
                for name, text in extension_parts.CHEATCODES.items()
                if name in used
            ],
            1,
        ),
        stranger=extension_parts.STRANGER if "new Stranger" in lines else "",
    )
    return {
        "Finding.t.sol": test,
        "foundry.toml": foundry_toml(settings | {"match_test": "test_finding"}),
    }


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
        self._reads_past_rounds = any(
            answer.data.startswith(_PAST_ROUND) for step in self._seen for answer in step.answers
        )

    def lines(self) -> list[str]:
        maker, fork = self._world.maker, self._target.fork
        assert maker is not None
        steps = list(self._steps())
        first = [f"this.{step};" for step in maker.steps if step != "setUp()"]
        if fork:
            is_forked = f"block.chainid == {fork.chain_id} && block.number > 1"
            first.insert(0, f"require({is_forked}, {syntax.string(NEEDS_FORK)});")
        variables = [
            f"address {name} = {place};" for name, place in self.expressions.variables.items()
        ]
        if any("cheats.prank" in line for line in steps):
            first.append("cheats.stopPrank();")
        if any("Stranger(" in line for line in steps):
            variables = [
                line.replace('Finding.account("stranger")', "address(new Stranger())")
                for line in variables
            ]
        return [
            *first,
            *variables,
            "bool ok;",
            "bytes memory result;",
            "",
            *steps,
            *self._assertion(),
        ]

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
            yield from self._mock(answer, now)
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

    def _mock(self, answer: Answer, now: int) -> list[str]:
        texts, (to, data, output) = self.expressions, answer
        function = texts.function_of(data)
        if (
            function
            and function.name == "decimals"
            and to in self._world.abis
            and self._world.abis[to].called_by(data)
        ):
            return []
        place = texts.address(to)
        if output and data == LATEST_ROUND.encode([]) and not self._reads_past_rounds:
            price, updated = (int.from_bytes(output[at : at + 32], signed=True) for at in (32, 96))
            time = (
                f"ago({duration(now - updated)})"
                if updated <= now
                else f"ahead({duration(updated - now)})"
            )
            return [f"Finding.publish({place}, {number(price)}, Finding.{time});"]
        question = texts.call(data, now, up_to_a_time=True)
        if output is None:
            return texts.statement(f'cheats.mockCallRevert({place}, {question}, "");')
        return texts.statement(
            f"cheats.mockCall({place}, {question}, {texts.output(data, output, now)});"
        )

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
        _, actions, _, tokens, kept_action, kept_callback = call.args[0]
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
            if action.data.startswith(_GIVE_ETHER):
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
                amount = (
                    f"2 ** {balance.word.bit_length() - 1}"
                    if balance.word.bit_count() == 1
                    else number(balance.word)
                )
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
