"""What stands around the steps of a test in the client's own world: imports, helpers, settings."""

import os
import re
from dataclasses import replace
from pathlib import Path
from string import Template
from typing import NamedTuple

from oracle_model.chain.calls import Answer
from oracle_model.chain.forks import Fork
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.chain.worlds import Maker, World
from oracle_model.findings.answers import LATEST_ROUND
from oracle_model.report.foundry import extension_parts, syntax
from oracle_model.report.foundry.expressions import Expressions, duration, number
from oracle_model.report.foundry.project import project_settings
from oracle_model.report.foundry.writer import NEEDS_FORK
from oracle_model.toolchain.forge import foundry_toml
from oracle_model.toolchain.projects import project_of
from oracle_model.toolchain.solidity import ProjectBuilder, SoliditySource

_TEMPLATE = Path(__file__).with_name("extension.sol.template")
_NAME = re.compile(r"[A-Za-z_$][\w$]*", re.ASCII)


class Test(NamedTuple):
    name: str
    summary: str
    steps: list[str]
    expressions: Expressions
    """Those that the steps were written with."""


def has_plain_names(maker: Maker) -> bool:
    """Whether they are safe to write into Solidity."""
    names = (maker.name, *(step.removesuffix("()") for step in maker.steps))
    return all(map(_NAME.fullmatch, names))


def project_with(
    test: Test, world: World, fork: Fork | None, folder: Path, *, may_use_ir: bool = True
) -> dict[str, str]:
    """The text of each file, by its path. The test extends the one that made the world, if any."""
    source = _source_of(world, may_use_ir=may_use_ir)
    version = source.settings.version if source else ""
    settings = project_settings([source] if source else [], folder, fork)
    lines = syntax.indented([*_opening(test, world, fork), *test.steps], 2)
    helpers = _helpers_for(lines)
    used = set(re.findall(r"(?i)cheats\.(\w+)", " ".join([lines, *helpers]))) | {"warp"}
    cheats = [
        f"function {text};" for name, text in extension_parts.CHEATCODES.items() if name in used
    ]
    structs = [f"struct {name} {{ {fields} }}" for fields, name in test.expressions.structs.items()]
    imports, base = "", ""
    if source and world.maker:
        imports = f"import {{{world.maker.name}}} from {syntax.string(source.unit)};\n"
        base = f" is {world.maker.name}"
    text = Template(_TEMPLATE.read_text()).substitute(
        coder="pragma experimental ABIEncoderV2;\n" if version.startswith(("0.6.", "0.7.")) else "",
        imports=imports,
        base=base,
        summary=syntax.comment(test.summary),
        name=re.sub(r"\W(.?)|^(?=\d)", _joined, test.name, flags=re.ASCII) + "Test",
        visibility="public " if version.startswith("0.6.") else "",
        start=GENESIS_TIME,
        steps=lines,
        helpers="".join(
            f"\n{syntax.indented(text.splitlines(), 1)}\n" for text in (*structs, *helpers)
        ),
        cheats=syntax.indented(cheats, 1),
        stranger=extension_parts.STRANGER if "new Stranger" in lines else "",
    )
    return {
        "Finding.t.sol": text,
        "foundry.toml": foundry_toml(settings | {"match_test": "test_finding"}),
    }


def mock_lines(texts: Expressions, answer: Answer, now: int, *, as_a_round: bool) -> list[str]:
    """With `as_a_round`, a Chainlink feed's answer is written as a new round."""
    to, data, output = answer
    function, own = texts.function_of(data), texts.world.abis.get(to)
    if function and function.name == "decimals" and own and own.called_by(data):
        return []
    place = texts.address(to)
    if output and data == LATEST_ROUND.encode([]) and as_a_round:
        price, updated = (int.from_bytes(output[at : at + 32], signed=True) for at in (32, 96))
        time = f"{'ago' if updated <= now else 'ahead'}({duration(abs(now - updated))})"
        return [f"Finding.publish({place}, {number(price)}, Finding.{time});"]
    question = texts.call(data, now, up_to_a_time=True)
    if output is None:
        return texts.statement(f'cheats.mockCallRevert({place}, {question}, "");')
    return texts.statement(
        f"cheats.mockCall({place}, {question}, {texts.output(data, output, now)});"
    )


def _source_of(world: World, *, may_use_ir: bool) -> SoliditySource | None:
    if world.maker is None:
        return None
    file = Path(os.path.normpath(world.folder / world.maker.file))
    builder = ProjectBuilder(project_of(file))
    unit = builder.files.add(file)
    compiler = builder.choices_for(unit).settings()
    return builder.source_of(unit, compiler if may_use_ir else replace(compiler, via_ir=False))


def _opening(test: Test, world: World, fork: Fork | None) -> list[str]:
    steps, lines = "\n".join(test.steps), []
    if fork:
        is_forked = f"block.chainid == {fork.chain_id} && block.number > 1"
        lines.append(f"require({is_forked}, {syntax.string(NEEDS_FORK)});")
    if world.maker:
        lines += [f"this.{step};" for step in world.maker.steps if step != "setUp()"]
    if re.search(r"cheats\.(prank|startPrank)", steps):
        lines.append("cheats.stopPrank();")
    for name, place in test.expressions.variables.items():
        is_called_back = f"Stranger(payable({name}))" in steps
        lines.append(f"address {name} = {'address(new Stranger())' if is_called_back else place};")
    return lines


def _helpers_for(lines: str) -> list[str]:
    return [text for name, text in extension_parts.HELPERS.items() if f"Finding.{name}(" in lines]


def _joined(match: re.Match[str]) -> str:
    """A name cannot begin with a digit, as an address does."""
    return "At" if match[1] is None else match[1].upper()
