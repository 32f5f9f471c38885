"""The model's price as a formula of several inputs, as in "eth / peg"."""

import ast
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import median

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.tables import shown, suggest, to_decimal

_LONGEST = 300
Ratio = tuple[int, int]
"""A numerator and a denominator. A Fraction would be reduced at each step, which is far slower."""
_OPERATORS: dict[type, Callable[[int, int, int, int], Ratio]] = {
    ast.Add: lambda a, b, c, d: (a * d + c * b, b * d),
    ast.Sub: lambda a, b, c, d: (a * d - c * b, b * d),
    ast.Mult: lambda a, b, c, d: (a * c, b * d),
    ast.Div: lambda a, b, c, d: (a * d, b * c if d else 0),
}
"""Each takes the fractions a / b and c / d, and returns a `Ratio`."""
_FUNCTIONS: dict[str, Callable[[list[Fraction]], Fraction]] = {
    "min": min,
    "max": max,
    "median": median,
}


@dataclass(frozen=True)
class _Operation:
    function: str | type
    """A key of `_FUNCTIONS` or of `_OPERATORS`."""
    operands: tuple["_Term", ...]


_Term = Fraction | str | _Operation


@dataclass(frozen=True)
class Formula:
    text: str
    ids: frozenset[str]
    _root: _Term

    def value(self, prices: Mapping[str, int]) -> int:
        """The result, rounded down. All is in WAD. Division by zero gives 0, an invalid price."""
        try:
            numerator, denominator = _value(self._root, prices)
            return numerator * WAD // denominator
        except ZeroDivisionError:
            return 0


def product_formula(powers: Sequence[tuple[str, int]]) -> Formula:
    """The product of the inputs with these ids. Those with the power -1 divide."""
    above, below = ([id_ for id_, power in powers if power == sign] for sign in (1, -1))
    root: _Term = Fraction(1)
    for id_, power in powers:
        root = _Operation(ast.Mult if power > 0 else ast.Div, (root, id_))
    return Formula(" / ".join([" * ".join(above) or "1", *below]), frozenset(above + below), root)


def parse_formula(text: str, ids: Collection[str]) -> Formula:
    """Parse a formula without executing it. `ids` are those of the inputs that have a price."""
    source = text.replace("$", "").strip()
    advice = "it takes the inputs' ids, numbers, + - * /, brackets, min, max and median"
    if len(source) > _LONGEST:
        raise InputError(f"price in [model] is longer than the limit of {_LONGEST} characters")
    used: set[str] = set()

    def term(node: ast.expr) -> _Term:
        if isinstance(node, ast.Name):
            if node.id not in ids:
                hint = suggest(node.id, ids)
                raise InputError(f"price in [model] has {node.id}, no input with a price; {hint}")
            used.add(node.id)
            return node.id
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            digits = ast.get_source_segment(source, node)
            return Fraction(to_decimal(digits, "a number in price in [model]"))
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return _Operation(type(node.op), (term(node.left), term(node.right)))
        if isinstance(node, ast.Call) and node.args and not node.keywords:
            name = node.func.id if isinstance(node.func, ast.Name) else ""
            if name in _FUNCTIONS:
                return _Operation(name, tuple(map(term, node.args)))
        raise InputError(f"price in [model] cannot hold {shown(ast.unparse(node))}; {advice}")

    try:
        tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError):
        raise InputError(f"price in [model] cannot be {shown(text)}; {advice}") from None
    root = term(tree.body)
    return Formula(source, frozenset(used), root)


def _value(term: _Term, prices: Mapping[str, int]) -> Ratio:
    if isinstance(term, str):
        return prices[term], WAD
    if not isinstance(term, _Operation):
        return term.numerator, term.denominator
    if isinstance(term.function, str):
        values = [Fraction(*_value(each, prices)) for each in term.operands]
        return _FUNCTIONS[term.function](values).as_integer_ratio()
    left, right = term.operands
    return _OPERATORS[term.function](*_value(left, prices), *_value(right, prices))
