"""A finding as a Foundry project with one test, which needs no library, not even forge-std.

The test takes the contract from the client's own files, so it turns green when they are fixed.
"""

import json
import os
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from string import Template
from typing import Any

from oracle_model.chain.abi import Entry, checksummed
from oracle_model.chain.calls import GAS_PER_CALL
from oracle_model.report.traces import mismatch_sentence
from oracle_model.targets.arguments import Placeholder, filled, integer_range
from oracle_model.targets.target import ORACLE, Call, Contract
from oracle_model.verify.results import Finding

_TEMPLATE = Path(__file__).with_name("Finding.t.sol.template")


def foundry_project(finding: Finding, folder: Path) -> dict[str, str]:
    """The text of each file, by its name within `folder`."""
    writer = _Writer(finding, folder.resolve())
    return {"Finding.t.sol": writer.test(), "foundry.toml": writer.config()}


class _Writer:
    def __init__(self, finding: Finding, folder: Path) -> None:
        self._finding, self._folder = finding, folder
        self._target = target = finding.trace.target
        self._first_answer = finding.trace.steps[0].answer if finding.trace.steps else 1
        self._source = next((c.source for c in reversed(target.contracts) if c.source), None)

    def test(self) -> str:
        finding, target = self._finding, self._target
        addresses = [
            f"address constant {_constant(id_)} = {checksummed(address)};"
            for id_, address in finding.addresses.items()
        ]
        set_feed = ["MockFeed(FEED).set(answer, uint256(int256(clock) - age));"]
        old = self._source and self._source.settings.version.startswith(("0.6.", "0.7."))
        fields = {
            "coder": "pragma experimental ABIEncoderV2;\n" if old else "",
            "summary": _comment(mismatch_sentence(finding)),
            "imports": "".join(self._imports()),
            "addresses": _indented(addresses, 1),
            "start": finding.start,
            "gas": GAS_PER_CALL,
            "deploy": _indented([*self._deploy()], 2),
            "steps": _indented([*self._steps(), *self._assertion()], 2),
            "set_feed": _indented(set_feed if target.feed else ["(answer, age);"], 2),
            "update": self._encoded(target.update, "answer"),
            "read": self._encoded(target.read, str(self._first_answer)),
            "read_offset": 32 * (target.read_word + 1),
        }
        return Template(_TEMPLATE.read_text()).substitute(fields)

    def config(self) -> str:
        source, contracts = self._source, self._target.contracts
        settings: dict[str, Any] = {"src": ".", "test": ".", "libs": [], "optimizer": True}
        settings |= {"auto_detect_remappings": False, "gas_limit": 2**60}
        if source:
            settings |= {"solc": source.settings.version, "optimizer_runs": source.settings.runs}
            settings |= {"via_ir": source.settings.via_ir}
            if source.settings.evm_version:
                settings["evm_version"] = source.settings.evm_version
        sources = [each.source for each in contracts if each.source]
        roots = [root for each in sources for root in (each.root, *each.include)]
        if roots:
            settings["allow_paths"] = list(dict.fromkeys(map(self._relative, roots)))
            settings["remappings"] = list(dict.fromkeys(self._remappings()))
        lines = ["[profile.default]", *(f"{k} = {_toml(v)}" for k, v in settings.items())]
        files = [_toml(self._relative(each.file)) for each in contracts if each.file]
        if files:
            permissions = ", ".join(f'{{ access = "read", path = {file} }}' for file in files)
            lines.append(f"fs_permissions = [{permissions}]")
        return "\n".join(lines) + "\n"

    def _remappings(self) -> Iterator[str]:
        """Forge resolves from this folder what the compiler resolved from the project's."""
        for contract in self._target.contracts:
            if (source := contract.source) is None:
                continue
            # A relative import cannot leave the project's root, but a remapped one can.
            yield f"{_alias(contract)}/={self._relative(source.file.parent)}/"
            places = dict(entry.split("=", 1) for entry in source.settings.remappings)
            places = {f"{top}/": f"{top}/" for top in source.packages} | places
            for prefix, place in places.items():
                roots = (source.root, *source.include)
                home = next((root / place for root in roots if (root / place).exists()), None)
                if home:
                    yield f"{prefix}={self._relative(home)}{'/' * place.endswith('/')}"

    def _relative(self, path: Path) -> str:
        text = Path(os.path.relpath(path.resolve(), self._folder)).as_posix()
        return text if text.startswith(".") else f"./{text}"

    def _imports(self) -> Iterator[str]:
        for contract in self._target.contracts:
            if contract.source:
                name = f"{contract.artifact.name} as {_alias(contract)}"
                path = f"{_alias(contract)}/{contract.source.file.name}"
                yield f"import {{{name}}} from {_string(path)};\n"

    def _deploy(self) -> Iterator[str]:
        target, mismatch = self._target, self._finding.mismatch
        if target.feed:
            yield "vm.etch(FEED, type(MockFeed).runtimeCode);"
            yield f"MockFeed(FEED).setDecimals({target.price_decimals});"
            yield f"MockFeed(FEED).set({self._first_answer}, clock);"
        for contract in target.contracts:
            constructor = contract.artifact.abi.constructor
            args = self._arguments(constructor, contract.args, str(self._first_answer))
            yield f"deploy({self._finding.nonces[contract.id]}, {self._code(contract)}, {args});"
            if not (contract.id == ORACLE and mismatch.role == "setup" and target.whole):
                yield f'require(ok, "the constructor of {contract.artifact.name} reverted");'
        for call in target.setup:
            sender = checksummed(call.sender) if call.sender else "SENDER"
            data = self._encoded(call, str(self._first_answer))
            yield f"send({sender}, {_constant(call.to[1:])}, {data});"
            yield f'require(ok, "the setup call {call.function.name} reverted");'

    def _code(self, contract: Contract) -> str:
        artifact = contract.artifact
        if contract.file is None:
            return f"type({_alias(contract)}).creationCode"
        text = f"vm.readFile({_string(self._relative(contract.file))})"
        if artifact.json_path:
            path = "".join(f"[{json.dumps(key)}]" for key in artifact.json_path)
            text = f"vm.parseJsonString({text}, {_string('$' + path)})"
        for library, mark in artifact.placeholders.items():
            text = (
                f'vm.replace({text}, {_string(mark)}, "{self._finding.addresses[library].hex()}")'
            )
        return f"vm.parseBytes(vm.trim({text}))"

    def _steps(self) -> Iterator[str]:
        """Each step reads too, since a read can change state."""
        for step, run in groupby(self._finding.trace.steps[: self._finding.mismatch.step + 1]):
            count = len(list(run))
            call = f"step({step.gap}, {step.answer}, {step.age}, {str(step.update).lower()});"
            yield f"for (uint256 i = 0; i < {count}; i++) {call}" if count > 1 else call

    def _assertion(self) -> Iterator[str]:
        mismatch = self._finding.mismatch
        expected = mismatch.expected
        message = _string(f"{mismatch.call}: {mismatch.kind}")
        if mismatch.role == "update":
            yield "(ok, result) = (updateOk, updateResult);"
        elif mismatch.role == "extra":
            yield f'send(SENDER, ORACLE, hex"{mismatch.data.hex()}");'
        elif mismatch.role == "event":
            yield "result = lastEvent;"
            yield "ok = true;"
        if expected.outcome:
            ok, data = expected.outcome
            same = f'keccak256(result) == keccak256(hex"{data.hex()}")'
            yield f"require({'' if ok else '!'}ok && {same}, {message});"
        elif mismatch.role == "read":
            kind = "int256" if self._target.signed else "uint256"
            values = integer_range(kind) or range(1)
            ranges = [(max(low, values[0]), min(high, values[-1])) for low, high in expected.ranges]
            within = [f"(value >= {a} && value <= {b})" for a, b in ranges if a <= b]
            yield (
                "if (!ok) return; // it may refuse here"
                if expected.may_fail
                else f"require(ok, {message});"
            )
            yield f"{kind} value = {kind}(valueRead());"
            yield f"require({' || '.join(within) or 'false'}, {message});"
        elif mismatch.role == "update":
            yield f"require(ok, {message});"

    def _encoded(self, call: Call, price: str) -> str:
        arguments = self._arguments(call.function, call.args, price)
        signature = _string(call.function.signature)
        if arguments.startswith("abi.encode("):
            inner = arguments.removeprefix("abi.encode(")
            return f"abi.encodeWithSignature({signature}{', ' * bool(call.args)}{inner}"
        return f"abi.encodePacked(bytes4(keccak256({signature})), {arguments})"

    def _arguments(self, entry: Entry, args: Sequence[Any], price: str) -> str:
        """An expression for the encoded arguments: readable if they are all plain values."""
        if not any(isinstance(each, tuple) for each in args):
            literals = (
                _literal(k, each, price) for k, each in zip(entry.inputs, args, strict=True)
            )
            return f"abi.encode({', '.join(literals)})"
        meanings = {**self._finding.addresses, "price": self._first_answer}
        data = Entry("constructor", "", entry.inputs).encode(filled(tuple(args), meanings))
        if price != "answer" or "$price" not in args:
            return f'hex"{data.hex()}"'
        other = Entry("constructor", "", entry.inputs).encode(
            filled(tuple(args), meanings | {"price": self._first_answer ^ 1})
        )
        at = next(i for i, byte in enumerate(other) if byte != data[i]) - 31
        return f'abi.encodePacked(hex"{data[:at].hex()}", answer, hex"{data[at + 32 :].hex()}")'


def _literal(kind: str, value: object, price: str) -> str:
    if isinstance(value, Placeholder):
        if value != "$price":
            return _constant(value[1:])
        return price if price == "answer" else f"{kind}({price})"
    if isinstance(value, bytes):
        return checksummed(value) if kind == "address" else f'{kind}(hex"{value.hex()}")'
    if isinstance(value, str):
        return f"string({_string(value)})"
    return str(value).lower() if isinstance(value, bool) else f"{kind}({value})"


def _constant(id_: str) -> str:
    return id_.upper() if id_ in ("sender", "feed", ORACLE) else f"ADDRESS_OF_{id_}"


def _alias(contract: Contract) -> str:
    return f"Code_{contract.id}"


def _string(text: str) -> str:
    """A Solidity string literal in which no byte of the text can end the literal."""
    safe = (
        chr(b) if 32 <= b < 127 and chr(b) not in '"\\' else f"\\x{b:02x}" for b in text.encode()
    )
    return f'"{"".join(safe)}"'


def _comment(text: str) -> str:
    return re.sub(r"[^ -~]|SPDX", "?", text)[:400]


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _indented(lines: Sequence[str], depth: int) -> str:
    return "\n".join("    " * depth + line for line in lines)
