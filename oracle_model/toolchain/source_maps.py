"""Which statement or condition of a Solidity source each instruction comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

OUTLINE_VERSION = 1
"""Outlines are kept in the cache, so this must rise when their content changes."""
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

    def holds(self, other: "Span") -> bool:
        starts_within = self.file == other.file and self.start <= other.start
        return starts_within and other.start + other.length <= self.start + self.length


@dataclass(frozen=True)
class SourceFile:
    name: str
    text: bytes
    statements: tuple[Span, ...]
    branches: tuple[Span, ...]
    """Whatever can go two ways in the source: not the checks that the compiler adds."""
    checks: tuple[Span, ...]
    """Of those, each require and assert."""
    joins: tuple[Span, ...]
    """Of those, each && and ||."""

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
    nodes = list(nodes_in(source.get("ast")))
    return {
        "id": source["id"],
        "statements": [each["src"] for each in nodes if each["nodeType"] in _STATEMENTS],
        "branches": [each["src"] for each in nodes if _branches(each)],
        "checks": [each["src"] for each in nodes if _is_check(each)],
        "joins": [each["src"] for each in nodes if _is_join(each)],
    }


def source_file(name: str, text: bytes, outlined: Mapping[str, Any]) -> SourceFile:
    keys = ("statements", "branches", "checks", "joins")
    return SourceFile(name, text, *(tuple(spans_in(";".join(outlined[key]))) for key in keys))


def nodes_in(tree: object) -> Iterator[dict[str, Any]]:
    """Each node of a syntax tree, in no order."""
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
    return node["nodeType"] in _BRANCHES or _is_check(node) or _is_join(node)


def _is_check(node: Mapping[str, Any]) -> bool:
    is_call = node["nodeType"] == "FunctionCall"
    return is_call and node["expression"].get("name") in ("require", "assert")


def _is_join(node: Mapping[str, Any]) -> bool:
    return node["nodeType"] == "BinaryOperation" and node["operator"] in ("&&", "||")
