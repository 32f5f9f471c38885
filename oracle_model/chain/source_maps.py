"""Which statement or condition of a Solidity source each instruction comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

_STATEMENTS = frozenset(
    (
        *("ExpressionStatement", "VariableDeclarationStatement", "Return", "EmitStatement"),
        *("RevertStatement", "Break", "Continue", "InlineAssembly", "TryStatement"),
        *("IfStatement", "ForStatement", "WhileStatement", "DoWhileStatement"),
        *("YulAssignment", "YulVariableDeclaration", "YulExpressionStatement"),
        *("YulIf", "YulSwitch", "YulForLoop"),
    )
)
_BRANCHES = frozenset(
    (
        *("IfStatement", "ForStatement", "WhileStatement", "DoWhileStatement", "Conditional"),
        *("TryStatement", "YulIf", "YulCase", "YulForLoop"),
    )
)


class Span(NamedTuple):
    """A stretch of one file, in bytes."""

    start: int
    length: int
    file: int


@dataclass(frozen=True)
class SourceFile:
    name: str
    text: bytes
    statements: tuple[Span, ...]
    branches: tuple[Span, ...]
    """Whatever can go two ways in the source: not the checks that the compiler adds."""

    def line_of(self, span: Span) -> int:
        return self.text.count(b"\n", 0, span.start) + 1


@dataclass(frozen=True)
class SourceMap:
    compressed: str
    """As solc gives it, for the deployed code."""
    files: Mapping[int, SourceFile]

    def spans(self) -> list[Span]:
        """One for each instruction, in order."""
        return spans_in(self.compressed)


def spans_in(compressed: str) -> list[Span]:
    """A field that an entry leaves out is that of the entry before."""
    spans, fields = [], [0, 0, -1]
    for entry in compressed.split(";") if compressed else ():
        for place, text in enumerate(entry.split(":")[:3]):
            if text:
                fields[place] = int(text)
        spans.append(Span(*fields))
    return spans


def outline(source: Mapping[str, Any]) -> dict[str, Any]:
    """What is kept of solc's output for one file, in the place of its whole syntax tree."""
    nodes = list(_nodes(source.get("ast")))
    return {
        "id": source["id"],
        "statements": [each["src"] for each in nodes if each["nodeType"] in _STATEMENTS],
        "branches": [each["src"] for each in nodes if _branches(each)],
    }


def source_file(name: str, text: bytes, outlined: Mapping[str, Any]) -> SourceFile:
    statements, branches = (
        tuple(spans_in(";".join(outlined[key]))) for key in ("statements", "branches")
    )
    return SourceFile(name, text, statements, branches)


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        item = pending.pop()
        if isinstance(item, dict):
            if "nodeType" in item and "src" in item:
                yield item
            pending += item.values()
        elif isinstance(item, list):
            pending += item


def _branches(node: Mapping[str, Any]) -> bool:
    if node["nodeType"] == "FunctionCall":
        return node["expression"].get("name") in ("require", "assert")
    if node["nodeType"] == "BinaryOperation":
        return node["operator"] in ("&&", "||")
    return node["nodeType"] in _BRANCHES
