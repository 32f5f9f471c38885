"""Writing Finding.t.sol. It repeats the runner's own calls, so it suits any kind of input."""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from string import Template

from eth_abi.abi import decode

from oracle_model.calls.arguments import AddressOf, Drawn, Number, Price, Time, filled
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.chain.anvil import LEAST_HEAD_NUMBER
from oracle_model.chain.calls import GAS_PER_CALL, Message
from oracle_model.chain.setup import Operation, Stage
from oracle_model.chain.signatures import SIGNER_KEY
from oracle_model.findings.mismatch import Reproduction, Role
from oracle_model.inputs.base import MARKET
from oracle_model.report.foundry import syntax
from oracle_model.report.foundry.assertion import value_assertion
from oracle_model.report.foundry.project import Project
from oracle_model.toolchain.abi import Entry, checksummed
from oracle_model.traces.steps import Step

NEEDS_FORK = "this test needs --fork-url, for the chain that it was found on"
_TEMPLATE = Path(__file__).with_name("Finding.t.sol.template")
_SIGNING = Path(__file__).with_name("signing.sol.template")


def foundry_project(case: Reproduction, summary: str, folder: Path) -> dict[str, str]:
    """The text of each file, by its path within `folder`."""
    project = Project(case.deployment, folder)
    test = _Writer(case, project).test(summary)
    return {"Finding.t.sol": test, "foundry.toml": project.config(), **project.files}


class _Writer:
    def __init__(self, case: Reproduction, project: Project) -> None:
        self._case, self._project = case, project
        self._target, self._deployment = case.trace.target, case.deployment
        self._calls = [*self._target.updates, *self._target.actions]
        self._names = {MARKET: "MARKET"}
        for id_, address in self._deployment.addresses.items():
            plain = id_ in ("sender", "feed", ORACLE)
            self._names[address] = id_.upper() if plain else f"ADDRESS_OF_{syntax.identifier(id_)}"
        self._helpers: dict[str, str] = {}
        """The functions that the steps call, by name."""

    def test(self, summary: str) -> str:
        target, setup = self._target, self._deployment.setup
        constants = [f"address constant {n} = {checksummed(at)};" for at, n in self._names.items()]
        steps = [*self._steps(), *self._assertion()]
        if self._case.may_reject:
            steps.insert(0, "if (!ok) return;")
        fields = {
            "coder": "pragma experimental ABIEncoderV2;\n"
            if self._project.needs_coder_pragma
            else "",
            "summary": syntax.comment(summary),
            "imports": "".join(self._project.imports()),
            "addresses": syntax.indented(constants, 1),
            "block_time": target.block_time,
            "start": setup.chain.start,
            "first_number": LEAST_HEAD_NUMBER,
            "gas": GAS_PER_CALL,
            "fork": syntax.indented([*self._fork()], 2),
            "deploy": syntax.indented([*self._deploy()], 2),
            "steps": syntax.indented(steps, 2),
            "helpers": "".join(self._helpers.values()),
            "read_offset": 32 * (target.place.word + 1),
        }
        return Template(_TEMPLATE.read_text()).substitute(fields)

    def _name(self, address: bytes) -> str:
        return syntax.literal("address", address, self._names)

    def _fork(self) -> Iterator[str]:
        """A check for the fork that the test needs, if any. Without it, even a fix would fail."""
        if fork := self._target.fork:
            yield f"// It was found at block {fork.block}, to which foundry.toml pins the fork."
            yield f'require(block.chainid == {fork.chain_id} && block.number > 1, "{NEEDS_FORK}");'

    def _deploy(self) -> Iterator[str]:
        setup = self._deployment.setup
        if world := self._target.world:
            self._project.files["code/world.json"] = json.dumps(world.allocs, indent=1)
            yield 'vm.loadAllocs("code/world.json");'
        for address, code in setup.codes.items():
            name = setup.placed[address].name if address in setup.placed else "Copy"
            kept = self._project.kept_code("Tap" if address in setup.routes else name, code)
            yield f"vm.etch({self._name(address)}, {kept});"
        for stage in Stage:
            if stage is Stage.INPUTS and setup.past:
                yield f"wait({setup.past});"
            for operation in setup.stages[stage]:
                yield (
                    self._creation(operation) if operation.artifact else self._setup_call(operation)
                )
                if self._is_the_finding(operation):
                    return
                if self._case.may_reject and stage is Stage.CONTRACTS:
                    yield "if (!ok) return; // a fix may reject such inputs"
                else:
                    yield f"require(ok, {syntax.string(f'{operation.label} reverted')});"
        for address, words in setup.storage.items():
            for slot, word in words.items():
                stored = f"bytes32(uint256({slot})), bytes32(uint256({word}))"
                yield f"vm.store({self._name(address)}, {stored}); // the stranger's money"

    def _is_the_finding(self, operation: Operation) -> bool:
        """Whether this deploys a kit oracle, and the finding is about its constructor's outcome."""
        mismatch = self._case.mismatch
        judged = mismatch.role is Role.SETUP and mismatch.expected.outcome is not None
        return judged and operation.address == self._deployment.address

    def _creation(self, operation: Operation) -> str:
        artifact, addresses = operation.artifact, self._deployment.addresses
        assert artifact is not None
        own = [each for each in self._target.contracts if addresses[each.id] == operation.address]
        if own:
            code = self._project.creation_code(own[0])
        else:
            code = self._project.kept_code(artifact.name, artifact.code)
        constructor, encoded = (
            artifact.abi.constructor,
            operation.transaction.data[len(artifact.code) :],
        )
        args = f'hex"{encoded.hex()}"'
        if encoded and syntax.is_plain(constructor):
            args = f"abi.encode({', '.join(syntax.literals(constructor, encoded, self._names))})"
        sender = self._name(operation.transaction.sender)
        return f"deploy({sender}, {operation.nonce}, {code}, {args});"

    def _setup_call(self, operation: Operation) -> str:
        sender, to, data, value, _ = operation.transaction
        assert to is not None
        function, text = self._function_of(data), f'hex"{data.hex()}"'
        if syntax.is_plain(function):
            text = syntax.call_data(function, syntax.literals(function, data[4:], self._names))
        return f"{_paying(value)}send({self._name(sender)}, {self._name(to)}, {text});"

    def _function_of(self, data: bytes) -> Entry:
        return next(filter(None, (abi.called_by(data) for abi in self._target.abis)))

    def _steps(self) -> Iterator[str]:
        """A line of Solidity for each step. Each reads too, since a read can change state."""
        for step, run in groupby(self._case.trace.steps[: self._case.mismatch.step + 1]):
            calls = [f"wait({step.gap});"]
            calls += [
                self._show(show(step.quotes[place])) for place, show in self._deployment.shows
            ]
            if step.call:
                calls.append(self._step_call(step, step.call))
            calls.append(self._read())
            count = len(list(run))
            line = " ".join(calls)
            yield f"for (uint256 i = 0; i < {count}; i++) {{ {line} }}" if count > 1 else line

    def _show(self, message: Message) -> str:
        """Solidity for a call that sets an input. Its arguments are all integers or booleans."""
        to, data = message
        function, receiver = self._function_of(data), self._name(to)
        name = f"{receiver.removeprefix('ADDRESS_OF_').replace('FEED', 'feed')}_{function.name}"
        names = [f"{each.name}_" for each in function.parameters]
        parameters = [f"{kind} {each}" for kind, each in zip(function.inputs, names, strict=True)]
        self._define(
            name, parameters, f"setInput({receiver}, {syntax.call_data(function, names)});"
        )
        values = (str(each).lower() for each in decode(function.inputs, data[4:]))
        return f"{name}({', '.join(values)});"

    def _step_call(self, step: Step, call: Call) -> str:
        if call not in self._calls:  # a probe's own call, which the target does not list
            self._calls.append(call)
        number = self._calls.index(call) + 1
        name = f"call{number}_{syntax.identifier(call.function.name)}"
        values = call.values(step.quotes[self._target.prices.lead].answer, 0, step.drawn)
        parameters, expressions, arguments = [], [], []
        for index, (each, value) in enumerate(zip(call.numbers, values, strict=True)):
            if isinstance(each, Time):
                expressions.append(_now(each))
                continue
            signed = (each.low if isinstance(each, Drawn) else each.allowed.start) < 0
            expressions.append(f"price{index}" if isinstance(each, Price) else f"drawn{index}")
            parameters.append(f"{'int256' if signed else 'uint256'} {expressions[-1]}")
            arguments.append(str(value))
        sender = self._name(self._deployment.sender_of(call))
        receiver, data = self._message(call, expressions)
        if call.is_signed:
            self._helpers["signed"] = _SIGNING.read_text().replace(
                "$key", f"{int.from_bytes(SIGNER_KEY):#x}"
            )
            r, s, v = self._deployment.signature_places(call)
            places = ", ".join(
                f'hex"{b"".join(e.to_bytes(2) for e in each).hex()}"' for each in (r, s, v)
            )
            data = (
                f"signed({sender}, {receiver}, {data}, Places({places}), {call.reuses_signature})"
            )
        comment = f"// {syntax.comment(call.words)}\n        " if call.words else ""
        body = f"{comment}{_paying(call.value)}makeCall({sender}, {receiver}, {data});"
        self._define(name, parameters, body)
        return f"{name}({', '.join(arguments)});"

    def _read(self) -> str:
        call, price = self._target.read, f"int256({self._deployment.first_answer})"
        expressions = [_now(each) if isinstance(each, Time) else price for each in call.numbers]
        reader = self._name(self._deployment.sender_of(call))
        self._define(
            "read",
            [],
            f"send({reader}, {', '.join(self._message(call, expressions))}); "
            "served = served || ok;",
        )
        return "read();"

    def _message(self, call: Call, expressions: list[str]) -> tuple[str, str]:
        """A call's receiver and its data, with an expression in the place of each number."""
        function, addresses = call.function, self._deployment.addresses
        if (
            function.has_selector
            and syntax.is_plain(function)
            and not isinstance(call.sender, AddressOf)
        ):
            numbers, arguments = iter(expressions), []
            for kind, each in zip(function.inputs, call.args, strict=True):
                if isinstance(each, Number):
                    arguments.append(next(numbers))
                else:
                    value = filled(each, addresses, iter(()))
                    arguments.append(syntax.literal(kind, value, self._names))
            return self._name(addresses[call.to]), syntax.call_data(function, arguments)
        template = self._deployment.template(call)
        to, data = self._deployment.relayed(call, (addresses[call.to], template.blank))
        offset, parts, place = data.rindex(template.blank), [], 0
        for hole, expression in sorted(zip(template.holes, expressions, strict=True)):
            parts += [f'hex"{data[place : offset + hole].hex()}"', expression]
            place = offset + hole + 32
        parts.append(f'hex"{data[place:].hex()}"')
        return self._name(to), f"abi.encodePacked({', '.join(parts)})"

    def _define(self, name: str, parameters: list[str], body: str) -> None:
        head = f"function {name}({', '.join(parameters)}) internal"
        self._helpers[name] = f"\n    {head} {{\n        {body}\n    }}\n"

    def _assertion(self) -> Iterator[str]:
        mismatch = self._case.mismatch
        expected, message = mismatch.expected, syntax.string(self._case.message)
        if mismatch.role is Role.CALL:
            yield "(ok, result) = (callOk, callResult);"
        elif mismatch.role is Role.CLOSING:
            yield f'send(SENDER, ORACLE, hex"{mismatch.data.hex()}");'
        elif mismatch.role is Role.EVENT:
            yield "result = events;"
            yield "ok = true;"
        if expected.outcome:
            ok, data = expected.outcome
            same = f'keccak256(result) == keccak256(hex"{data.hex()}")'
            yield f"require({'ok' if ok else '!ok'} && {same}, {message});"
        elif mismatch.role is Role.READ:
            yield from value_assertion(self._case, "valueRead()")
        elif mismatch.role is Role.CALL:
            yield f"require({'!ok' if expected.must_fail else 'ok'}, {message});"


def _paying(value: int) -> str:
    return f"payment = {value}; " if value else ""


def _now(time: Time) -> str:
    if time.offset == 0:
        return "clock"
    return f"clock {'+' if time.offset > 0 else '-'} {abs(time.offset)}"
