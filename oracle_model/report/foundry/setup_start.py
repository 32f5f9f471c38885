"""The start of a Foundry test that deploys a contract, for an auditor to finish."""

import re
from collections.abc import Iterator

from oracle_model.drafting.draft import Draft, Subject
from oracle_model.report.foundry import syntax
from oracle_model.toolchain.abi import Entry, Parameter
from oracle_model.toolchain.solidity import SoliditySource


def setup_start(subject: Subject, nearest: Draft, obstacle: str) -> str | None:
    """It makes the set-up calls of the nearest draft. None unless the contract is in Solidity."""
    source, name = subject.code.origin, subject.abi.owner
    if not isinstance(source, SoliditySource):
        return None
    lines = list(_call(subject.abi.constructor, f"oracle = new {name}"))
    for call in (call for call in nearest.setup if call.to is None):
        lines += _call(call.function, f"oracle.{call.function.name}")
    is_old = source.settings.version.startswith(("0.6.", "0.7."))
    return "\n".join(
        [
            "// SPDX-License-Identifier: MIT",
            "pragma solidity >=0.6.2;",
            *["pragma experimental ABIEncoderV2;"] * is_old,
            "",
            f"import {syntax.string(source.unit)};",
            "",
            f"// No deployment of {name} could be made up: {syntax.comment(obstacle)}",
            "// Give each variable its value, move this file into the tests, and scan again.",
            f"contract {name}SetUp {{",
            f"    {name} internal oracle;",
            "",
            "    function setUp() public {",
            syntax.indented(lines, 2),
            "    }",
            "}",
            "",
        ]
    )


def _call(function: Entry, callee: str) -> Iterator[str]:
    names = [_name(parameter, place) for place, parameter in enumerate(function.parameters)]
    yield "{"
    for name, parameter in zip(names, function.parameters, strict=True):
        yield f"    {_type(parameter)} {name};"
    yield f"    {callee}({', '.join(names)});"
    yield "}"


def _name(parameter: Parameter, place: int) -> str:
    is_usable = re.fullmatch(r"\w+", parameter.name, re.ASCII) and parameter.name != "oracle"
    return parameter.name if is_usable else f"argument{place + 1}"


def _type(parameter: Parameter) -> str:
    declared = re.sub(
        r"^(contract|struct|enum) |[^\w.\[\] ]", "", parameter.declared_type or parameter.type
    )
    is_in_memory = parameter.type.endswith(("]", ")")) or parameter.type in ("bytes", "string")
    return f"{declared} memory" if is_in_memory else declared
