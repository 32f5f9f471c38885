"""Running Solidity from its syntax tree, on terms or on plain integers.

It knows the part of the language that has no loops, arrays, mappings or assembly, and raises
`Unsupported` at anything else. A result that leaves its type counts as a revert, also in a cast or
an unchecked block. So where nothing reverts, the EVM gives what whole numbers give.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from oracle_model.prove.code.trees import (
    Node,
    Trees,
    integer_range,
    literal_value,
    parameters,
    type_name,
)
from oracle_model.prove.symbolic.terms import Unsupported, Withheld, within

Frame = dict[int, Any]
"""A function's variables, by the numbers of their declarations."""
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


class Revert(Exception):
    def __init__(self, what: str, place: str, error: tuple[Any, ...] = ()) -> None:
        """`error` is a custom error's name and values."""
        super().__init__(f"{what} at {place}")
        self.error = error


@dataclass(frozen=True, eq=False)
class Callee:
    """Another contract, with what each of its functions returns."""

    answers: dict[str, Any]


class _Return(Exception):
    def __init__(self, value: Any) -> None:
        self.value = value


class Machine:
    """One contract or library. A struct is a dict, and several results are a tuple."""

    def __init__(self, trees: Trees, name: str) -> None:
        self._trees, self._contract = trees, trees.contract(name)
        declared = trees.members(self._contract, "VariableDeclaration")
        self._variables = [each for each in declared if not each["constant"]]
        self.state = {each["name"]: self._zero(each) for each in self._variables}
        """Storage and immutables."""
        if len(self.state) != len(self._variables):
            raise Unsupported(f"two variables of {name} have one name")
        self.events: list[tuple[Any, ...]] = []
        self.now: Any = None
        self.stand_ins: dict[str, Callable[[], Any]] = {}
        """Stubs, by name, for the functions that are proved by a claim of their own."""
        self._uninitialized: set[str] = set()

    @property
    def storage(self) -> dict[str, Any]:
        names = (each["name"] for each in self._variables if each["mutability"] != "immutable")
        return {name: self.state[name] for name in names}

    def construct(self, arguments: Sequence[Any]) -> None:
        functions = self._trees.members(self._contract, "FunctionDefinition")
        given, bodies = {self._contract["id"]: list(arguments)}, {}
        initialized = [each for each in self._variables if each.get("value")]
        # solc's two code generators run the initializers at different times. The order cannot
        # matter if no variable is touched before the later of the two.
        self._uninitialized = {each["name"] for each in initialized}
        for constructor in (each for each in functions if each["kind"] == "constructor"):
            frame = self._frame(constructor, given.get(constructor["scope"], []))
            for base in constructor["modifiers"]:
                if base["kind"] != "baseConstructorSpecifier":
                    raise self._unsupported(base)
                values = [self._value(each, frame) for each in base["arguments"] or ()]
                given[base["modifierName"]["referencedDeclaration"]] = values
            bodies[constructor["scope"]] = constructor, frame
        for base in reversed(self._contract["linearizedBaseContracts"]):
            for variable in (each for each in initialized if each["scope"] == base):
                if literal_value(variable["value"]) is None:
                    raise self._unsupported(variable)
                self.state[variable["name"]] = literal_value(variable["value"])
                self._uninitialized.remove(variable["name"])
            if base in bodies:
                self._run_body(*bodies[base])

    def call_from_outside(self, signature: str, *arguments: Any) -> Any:
        member = self._trees.called_by(self._contract, signature)
        if member["nodeType"] == "VariableDeclaration":
            return self._variable({"referencedDeclaration": member["id"]} | member, {})
        return self._invoke(member, arguments)

    def call(self, name: str, *arguments: Any) -> Any:
        """Call a function by name, whatever its visibility."""
        function = self._trees.function(self._contract, name)
        pairs = zip(arguments, parameters(function), strict=True)
        return self._invoke(function, [self._fitting(value, each) for value, each in pairs])

    def _invoke(self, function: Node, arguments: Sequence[Any]) -> Any:
        if function["modifiers"]:
            raise self._unsupported(function["modifiers"][0])
        if function["name"] in self.stand_ins:
            if function["scope"] != self._trees.function(self._contract, function["name"])["scope"]:
                raise self._unsupported(function)
            return self.stand_ins[function["name"]]()
        return self._run_body(function, self._frame(function, arguments))

    def _frame(self, function: Node, arguments: Sequence[Any]) -> Frame:
        frame = {each["id"]: self._zero(each) for each in parameters(function, "returnParameters")}
        return frame | {
            e["id"]: value for e, value in zip(parameters(function), arguments, strict=True)
        }

    def _run_body(self, function: Node, frame: Frame) -> Any:
        try:
            self._run(function["body"], frame)
        except _Return as returned:
            if returned.value is not None:
                return returned.value
        results = tuple(frame[each["id"]] for each in parameters(function, "returnParameters"))
        return results[0] if len(results) == 1 else results

    def _run(self, node: Node, frame: Frame) -> None:
        match node["nodeType"]:
            case "Block" | "UncheckedBlock":
                for statement in node["statements"]:
                    self._run(statement, frame)
            case "IfStatement":
                holds = self._value(node["condition"], frame)
                if branch := node["trueBody"] if holds else node.get("falseBody"):
                    self._run(branch, frame)
            case "Return":
                expression = node.get("expression")
                raise _Return(self._value(expression, frame) if expression else None)
            case "RevertStatement":
                error = self._named_values(node["errorCall"], frame)
                raise Revert(f"it reverts with {error[0]}", self._trees.place(node), error)
            case "EmitStatement":
                self.events.append(self._named_values(node["eventCall"], frame))
            case "VariableDeclarationStatement":
                self._declare(node, frame)
            case "ExpressionStatement" if node["expression"]["nodeType"] == "Assignment":
                self._run_assignment(node["expression"], frame)
            case "ExpressionStatement" if node["expression"].get("kind") == "functionCall":
                self._call(node["expression"], frame, may_write=True)
            case _:
                raise self._unsupported(node)

    def _declare(self, node: Node, frame: Frame) -> None:
        declarations = node["declarations"]
        if not node.get("initialValue"):
            frame[declarations[0]["id"]] = self._zero(declarations[0])
            return
        value = self._value(node["initialValue"], frame)
        values = value if len(declarations) > 1 else (value,)
        for declaration, each in zip(declarations, values, strict=True):
            if declaration:
                frame[declaration["id"]] = each

    def _run_assignment(self, node: Node, frame: Frame) -> None:
        place, value = node["leftHandSide"], self._value(node["rightHandSide"], frame)
        if node["operator"] != "=":
            value = self._arithmetic(node, node["operator"][:-1], self._value(place, frame), value)
        self._assign(place, value, frame)

    def _assign(self, place: Node, value: Any, frame: Frame) -> None:
        number = place.get("referencedDeclaration")
        if place["nodeType"] == "TupleExpression" and isinstance(value, tuple):
            # Solidity writes the last component first.
            for component, each in reversed(list(zip(place["components"], value, strict=True))):
                if component:
                    self._assign(component, each, frame)
        elif place["nodeType"] == "MemberAccess" and _is_in_memory(place["expression"]):
            self._value(place["expression"], frame)[place["memberName"]] = value
        elif place["nodeType"] == "Identifier" and number in frame:
            frame[number] = value
        elif place["nodeType"] == "Identifier" and place["name"] in self.state:
            self._require_initialized(place["name"])
            self.state[place["name"]] = value
        else:
            raise self._unsupported(place)

    def _value(self, node: Node, frame: Frame) -> Any:
        if (number := literal_value(node)) is not None:
            return number
        match node["nodeType"], node.get("kind") or node.get("operator"):
            case "Literal", "bool":
                return node["value"] == "true"
            case "Literal", "string":
                return node["value"]
            case "Identifier", _:
                return self._variable(node, frame)
            case "MemberAccess", _:
                return self._member(node, frame)
            case "TupleExpression", _ if not node["isInlineArray"]:
                values = tuple(self._value(each, frame) for each in node["components"])
                return values[0] if len(values) == 1 else values
            case "Conditional", _:
                holds = self._value(node["condition"], frame)
                return self._value(node["trueExpression" if holds else "falseExpression"], frame)
            case "UnaryOperation", "!":
                return not self._value(node["subExpression"], frame)
            case "UnaryOperation", "-":
                return self._fitting(-self._value(node["subExpression"], frame), node)
            case "BinaryOperation", _:
                return self._binary(node, frame)
            case "FunctionCall", "typeConversion":
                value = self._value(node["arguments"][0], frame)
                if isinstance(value, Callee) == bool(integer_range(node)):
                    raise self._unsupported(node)
                return self._fitting(value, node, "a cast cuts its value")
            case "FunctionCall", "structConstructorCall":
                members = self._trees[node["expression"]["referencedDeclaration"]]["members"]
                names = node["names"] or [each["name"] for each in members]
                return {
                    n: self._value(e, frame) for n, e in zip(names, node["arguments"], strict=True)
                }
            case "FunctionCall", "functionCall":
                return self._call(node, frame, may_write=False)
        raise self._unsupported(node)

    def _variable(self, node: Node, frame: Frame) -> Any:
        number = node.get("referencedDeclaration") or 0
        if number in frame:
            return frame[number]
        if number > 0 and self._trees[number].get("constant"):
            return self._value(self._trees[number]["value"], {})
        if any(each["id"] == number for each in self._variables):
            self._require_initialized(name := self._trees[number]["name"])
            if isinstance(self.state[name], Withheld):
                self.state[name].refuse()
            return self.state[name]
        raise self._unsupported(node)

    def _require_initialized(self, name: str) -> None:
        if name in self._uninitialized:
            raise Unsupported(f"{name} is used before its initializer is sure to have run")

    def _member(self, node: Node, frame: Frame) -> Any:
        owner, name = node["expression"], node["memberName"]
        kind = owner["typeDescriptions"]["typeIdentifier"]
        if (kind, name) == ("t_magic_block", "timestamp") and self.now is not None:
            return self.now
        if kind.startswith("t_magic_meta_type") and (ends := integer_range(node)):
            if name in ("min", "max"):
                return ends[0] if name == "min" else ends[1]
        elif _is_in_memory(owner):
            return self._value(owner, frame)[name]
        elif kind.startswith("t_type$"):
            return self._variable(node, frame)
        raise self._unsupported(node)

    def _binary(self, node: Node, frame: Frame) -> Any:
        symbol, left = node["operator"], self._value(node["leftExpression"], frame)
        if symbol == "&&":
            return left and self._value(node["rightExpression"], frame)
        if symbol == "||":
            return left or self._value(node["rightExpression"], frame)
        right = self._value(node["rightExpression"], frame)
        if isinstance(left, str) or isinstance(right, str):  # a literal that stands for bytes
            raise self._unsupported(node)
        if symbol in _COMPARISONS and not isinstance(left, Callee):
            return bool(_COMPARISONS[symbol](left, right))
        return self._arithmetic(node, symbol, left, right)

    def _arithmetic(self, node: Node, symbol: str, left: Any, right: Any) -> Any:
        if symbol in _ARITHMETIC:
            return self._fitting(_ARITHMETIC[symbol](left, right), node)
        if symbol == "**" and isinstance(left, int) and isinstance(right, int) and right <= 256:
            return self._fitting(left**right, node)
        if symbol not in ("/", "%"):
            raise self._unsupported(node)
        if right == 0:
            raise Revert("it divides by zero", self._trees.place(node))
        size = abs(left) // abs(right)
        quotient = size if bool(left < 0) == bool(right < 0) else -size
        return self._fitting(quotient if symbol == "/" else left - quotient * right, node)

    def _call(self, node: Node, frame: Frame, *, may_write: bool) -> Any:
        """Run a call. Solidity's evaluation order is open, so only a whole statement may write."""
        callee = node["expression"]
        kind = callee["typeDescriptions"]["typeIdentifier"]
        if kind.startswith(("t_function_require", "t_function_assert")):
            condition, *reason = node["arguments"]
            if any(each["nodeType"] != "Literal" for each in reason):
                raise self._unsupported(node)
            if not self._value(condition, frame):
                raise Revert(f"its {callee['name']} fails", self._trees.place(node))
            return None
        if kind.startswith("t_function_revert"):
            raise Revert("it reverts", self._trees.place(node))
        if kind.startswith("t_function_external_view") and not node["arguments"]:
            other = self._value(callee["expression"], frame)
            if callee["memberName"] not in other.answers:
                place = self._trees.place(node)
                raise Unsupported(f"no claim covers the call of {callee['memberName']} at {place}")
            return self._decoded(other.answers[callee["memberName"]], callee)
        only_reads = kind.startswith(("t_function_internal_pure", "t_function_internal_view"))
        if node["names"] or not (only_reads or (may_write and "_internal_" in kind[:20])):
            raise self._unsupported(node)
        function = self._trees[callee["referencedDeclaration"]]
        if function.get("virtual") and callee["nodeType"] == "Identifier":
            function = self._trees.function(self._contract, function["name"])
        elif function.get("virtual") or function["nodeType"] != "FunctionDefinition":
            raise self._unsupported(node)
        return self._invoke(function, [self._value(each, frame) for each in node["arguments"]])

    def _decoded(self, answer: Any, callee: Node) -> Any:
        """An external call's results, cut to those that the caller's interface declares."""
        results = parameters(self._trees[callee["referencedDeclaration"]], "returnParameters")
        words = answer if isinstance(answer, tuple) else (answer,)
        if len(results) > len(words) or not all(map(integer_range, results)):
            place = self._trees.place(self._trees[callee["referencedDeclaration"]])
            raise Unsupported(f"the results that are declared at {place} are not the feed's")
        pairs = zip(words, results, strict=False)
        values = tuple(self._fitting(*each, "it cannot decode an answer") for each in pairs)
        return values[0] if len(values) == 1 else values

    def _named_values(self, call: Node, frame: Frame) -> tuple[Any, ...]:
        if call["names"]:
            raise self._unsupported(call)
        name = self._trees[call["expression"]["referencedDeclaration"]]["name"]
        return name, *(self._value(each, frame) for each in call["arguments"])

    def _fitting(self, value: Any, node: Node, otherwise: str = "it overflows") -> Any:
        if isinstance(value, dict):
            return {e["name"]: self._fitting(value[e["name"]], e) for e in self._fields(node)}
        if (ends := integer_range(node)) and not within(value, *ends):
            raise Revert(otherwise, self._trees.place(node))
        return value

    def _zero(self, declaration: Node) -> Any:
        if declaration.get("storageLocation") == "transient":
            raise self._unsupported(declaration)
        if integer_range(declaration):
            return 0
        if type_name(declaration) == "string" and not declaration["stateVariable"]:
            return ""
        if type_name(declaration) == "bool":
            return False
        if type_name(declaration).startswith(("contract ", "address")):
            return Callee({})
        if (
            type_name(declaration).startswith("struct ")
            and declaration["storageLocation"] == "memory"
        ):
            return {each["name"]: self._zero(each) for each in self._fields(declaration)}
        raise self._unsupported(declaration)

    def _fields(self, declaration: Node) -> list[Node]:
        return list(self._trees[declaration["typeName"]["referencedDeclaration"]]["members"])

    def _unsupported(self, node: Node) -> Unsupported:
        return Unsupported(
            f"the prover does not know the {node['nodeType']} at {self._trees.place(node)}"
        )


def _is_in_memory(node: Node) -> bool:
    return type_name(node).startswith("struct ") and type_name(node).endswith(" memory")
