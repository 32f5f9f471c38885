"""Finding the answers of other contracts that a function sets in a ratio, as in a spot price."""

from collections.abc import Iterator

from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.names import words_of
from oracle_model.scan.declarations import Declarations, Node, callee_of, result_types
from oracle_model.toolchain.source_maps import nodes_in

_HOLDINGS = {"balance", "balances", "reserves"}
_COMPARISONS = ("<", "<=", ">", ">=")


def fetches_in_ratios(function: Node, declarations: Declarations) -> dict[int, Node]:
    """The node that names the function of each such call, by its `id`."""
    return _Answers(function, declarations).in_ratios()


class _Answers:
    """Follows the numbers that a function fetches through its variables and its helpers."""

    def __init__(self, function: Node, declarations: Declarations) -> None:
        self._nodes, self._declarations = list(nodes_in(function)), declarations
        self._parameters = set(_parameters_of(function))
        self._calls: dict[int, Node] = {}
        """By the `id` of the node that names its function."""
        self._by_node: dict[int, set[int]] = {}
        self._by_variable: dict[int, set[int]] = {}
        for node in self._nodes:
            if node["nodeType"] == "FunctionCall":
                for call in filter(self._fetches_a_number, (node, *self._handed_on_by(node))):
                    self._calls[id(callee_of(call))] = call
                    self._by_node.setdefault(id(node), set()).add(id(callee_of(call)))

    def in_ratios(self) -> dict[int, Node]:
        if not self._calls:
            return {}
        found: set[int] = set()
        # In the order in which they end, so that a value is worked out before it is assigned.
        for node in sorted(self._nodes, key=_end_and_size):
            if division := _division(node) or self._division_in_a_helper(node):
                found |= self._divided(*division)
            elif _compares_products(node):
                found |= self._by_each_other(node["leftExpression"], node["rightExpression"])
            for variable, value in _assignments(node):
                self._by_variable.setdefault(variable, set()).update(self._within(value))
        return {fetch: callee_of(call) for fetch, call in self._calls.items() if fetch in found}

    def _divided(self, above: object, below: object) -> set[int]:
        """Two answers in a ratio, or a balance that is divided by or into what can vary."""
        holdings = [set(filter(self._is_a_holding, self._within(side))) for side in (above, below)]
        if all(holdings):
            return holdings[0] | holdings[1]
        sides = (
            side
            for side, other in zip(holdings, (below, above), strict=True)
            if self._can_vary(other)
        )
        anothers = {fetch for side in sides for fetch in side if self._is_anothers(fetch)}
        return anothers or self._by_each_other(above, below)

    def _by_each_other(self, one: object, other: object) -> set[int]:
        """The answers on both sides, if each side has one that is the same for every user."""
        sides = [set(filter(self._is_anothers, self._within(side))) for side in (one, other)]
        fetches = sides[0] | sides[1] if all(sides) else set()
        return {fetch for fetch in fetches if self._name_of(fetch) != "totalSupply"}

    def _fetches_a_number(self, call: Node) -> bool:
        """A constant and a token's decimals are no such number."""
        callee = callee_of(call)
        if not self._declarations.is_external(callee):
            return False
        function = self._declarations.referred_by(callee)
        is_fixed = function.get("stateMutability") == "pure" or function.get("mutability") in (
            "constant",
            "immutable",
        )
        is_wide = any(
            kind.startswith(("uint", "int")) and kind != "uint8" for kind in result_types(function)
        )
        is_a_holding = bool(_HOLDINGS & {*words_of(function["name"])})
        is_a_view = function.get("stateMutability", "view") == "view"
        return is_a_holding or (
            is_wide and is_a_view and not is_fixed and not is_named("decimals", function["name"])
        )

    def _helper_of(self, call: Node) -> Node:
        """The internal function that is called, or nothing."""
        callee = callee_of(call)
        function = self._declarations.referred_by(callee)
        return (
            function if function.get("body") and not self._declarations.is_external(callee) else {}
        )

    def _handed_on_by(self, call: Node) -> list[Node]:
        """The calls in a helper that has one statement."""
        statements = self._helper_of(call).get("body", {}).get("statements", ())
        nodes = nodes_in(statements) if len(statements) == 1 else ()
        return [
            node
            for node in nodes
            if node["nodeType"] == "FunctionCall" and not _has_a_division(statements)
        ]

    def _division_in_a_helper(self, node: Node) -> tuple[object, object] | None:
        """The arguments of a function that divides by one of its parameters."""
        helper = self._helper_of(node) if node["nodeType"] == "FunctionCall" else {}
        parameters = _parameters_of(helper)
        if not parameters:
            return None
        divisions = filter(None, map(_division, nodes_in(helper["body"])))
        divisors = {
            name.get("referencedDeclaration") for _, below in divisions for name in nodes_in(below)
        }
        arguments = node["arguments"]
        if len(arguments) < len(parameters):  # as in `a.scale(b)`
            arguments = [callee_of(node).get("expression"), *arguments]
        pairs = list(zip(parameters, arguments, strict=False))
        below = [argument for parameter, argument in pairs if parameter in divisors]
        above = [argument for parameter, argument in pairs if parameter not in divisors]
        return (above, below) if below else None

    def _name_of(self, fetch: int) -> str:
        return str(callee_of(self._calls[fetch])["memberName"])

    def _is_a_holding(self, fetch: int) -> bool:
        return bool(_HOLDINGS & {*words_of(self._name_of(fetch))})

    def _is_anothers(self, fetch: int) -> bool:
        """False for what the contract itself holds, and for what a user does."""
        if self._is_a_holding(fetch) and "balance" not in words_of(self._name_of(fetch)):
            return True
        return not any(
            node.get("name") in ("this", "msg")
            or node.get("referencedDeclaration") in self._parameters
            for node in nodes_in(self._calls[fetch]["arguments"])
        )

    def _within(self, expression: object) -> set[int]:
        found: set[int] = set()
        for node in nodes_in(expression):
            found |= self._by_variable.get(node.get("referencedDeclaration") or -1, set())
            found |= self._by_node.get(id(node), set())
        return found

    def _can_vary(self, expression: object) -> bool:
        for node in nodes_in(expression):
            is_a_name = node["nodeType"] in ("Identifier", "MemberAccess")
            is_a_type = is_a_name and "t_type" in (
                node["typeDescriptions"].get("typeIdentifier") or ""
            )
            if (
                is_a_name
                and not is_a_type
                and not self._declarations.referred_by(node).get("constant")
            ):
                return True
        return False


def _parameters_of(function: Node) -> list[int]:
    return [parameter["id"] for parameter in function.get("parameters", {}).get("parameters", ())]


def _compares_products(node: Node) -> bool:
    """As in `debt * a <= collateral * b`, which is a ratio with no division."""
    return node.get("operator") in _COMPARISONS and all(
        node[side].get("operator") == "*" for side in ("leftExpression", "rightExpression")
    )


def _has_a_division(statements: object) -> bool:
    return any(map(_division, nodes_in(statements)))


def _end_and_size(node: Node) -> tuple[int, int]:
    start, size, _ = map(int, node["src"].split(":"))
    return start + size, size


def _assignments(node: Node) -> Iterator[tuple[int, object]]:
    """Each variable that the node sets, with the expression that it is set from."""
    if node["nodeType"] == "VariableDeclarationStatement":
        for variable in filter(None, node["declarations"]):
            yield variable["id"], node.get("initialValue")
    elif node["nodeType"] == "Assignment":
        for name in nodes_in(node["leftHandSide"]):
            if name["nodeType"] == "Identifier":
                yield name["referencedDeclaration"], node["rightHandSide"]


def _division(node: Node) -> tuple[object, object] | None:
    """What is divided, and by what."""
    if node.get("operator") == "/":
        return node["leftExpression"], node["rightExpression"]
    if node.get("operator") == "/=":
        return node["leftHandSide"], node["rightHandSide"]
    if node["nodeType"] == "FunctionCall" and node["arguments"]:
        callee = node["expression"]
        if is_named("div", callee.get("memberName") or callee.get("name") or ""):
            numbers = [
                e for e in node["arguments"] if "enum " not in e["typeDescriptions"]["typeString"]
            ]
            return [callee.get("expression"), *numbers[:-1]], numbers[-1:]
    return None
