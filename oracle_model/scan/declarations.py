"""Looking up what a node of solc's syntax tree refers to."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Node = dict[str, Any]


class Declarations(NamedTuple):
    by_id: Mapping[int, Node]
    owners: Mapping[int, Node]
    """The contract that each function or variable is in, by its id."""

    def referred_by(self, node: Node) -> Node:
        return self.by_id.get(node.get("referencedDeclaration") or -1, {})

    def is_external(self, access: Node) -> bool:
        """Whether it names a function of another contract, to call it or for its selector."""
        referred = self.referred_by(access)
        if access["nodeType"] != "MemberAccess" or "functionSelector" not in referred:
            return False
        owner, subject = self.owners.get(referred["id"]), access["expression"]
        if (
            not owner
            or owner["contractKind"] == "library"
            or subject.get("name") in ("this", "super")
        ):
            return False
        return "t_function_internal" not in access["typeDescriptions"]["typeIdentifier"]


def callee_of(call: Node) -> Node:
    """Without options, such as the ether that is sent."""
    callee: Node = call["expression"]
    return callee["expression"] if callee["nodeType"] == "FunctionCallOptions" else callee


def result_types(function: Node) -> list[str]:
    """Of a function or a public variable."""
    results = (
        function["returnParameters"]["parameters"] if "returnParameters" in function else [function]
    )
    return [result["typeDescriptions"]["typeString"].rpartition("=> ")[2] for result in results]
