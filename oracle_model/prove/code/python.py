"""A copy of the model's Python that refuses whatever may tell an unknown number from a real one.

Plain arithmetic and comparisons mean the same on both. `type`, `isinstance` and `is` are made to
answer as they would for an int. Any other construct, and any value from outside the model, raises
`Unsupported` when it is reached.
"""

import ast
import builtins
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

from oracle_model import filters
from oracle_model.errors import InputError
from oracle_model.prove.symbolic.terms import Condition, Term, Unsupported, Withheld

_PACKAGE = "oracle_model."
_KNOWN_SYNTAX = (
    *(ast.Return, ast.Assign, ast.AnnAssign, ast.AugAssign, ast.If, ast.Expr, ast.Raise, ast.Pass),
    *(ast.IfExp, ast.Compare, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Call, ast.Starred),
    *(ast.Name, ast.Attribute, ast.Constant, ast.Tuple, ast.List, ast.Subscript, ast.ListComp),
)
_KNOWN_OPERATORS = (
    *(ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Div, ast.Mod, ast.Pow, ast.USub),
    *(ast.And, ast.Or, ast.Not, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
    *(ast.Is, ast.IsNot),
)
_KNOWN_VALUES = (int, str, tuple, list, type(None), Term, Condition, Withheld)
_KNOWN_OUTSIDERS = (min, max, abs, super, int, bool, InputError, TypeError)


@dataclass(frozen=True)
class StandIn:
    """A stub for a method that is proved by a claim of its own."""

    run: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)


def sources() -> dict[str, str]:
    """The text of the filters and of their oracles, by its path within the package."""
    folder = Path(filters.__file__).parent
    paths = sorted([*folder.glob("*.py"), *folder.glob("oracles/*.py")])
    return {each.relative_to(folder.parent).as_posix(): each.read_text("utf-8") for each in paths}


class ModelCode:
    def __init__(self, texts: Mapping[str, str], *, is_guarded: bool = True) -> None:
        """Without `is_guarded` the code is loaded unchanged, to be run on concrete integers."""
        self._texts, self._is_guarded = texts, is_guarded
        self._modules: dict[str, ModuleType] = {}

    def module(self, name: str) -> Any:
        """`name` is as in "filters.gema"."""
        if name not in self._modules:
            file, module = f"{name.replace('.', '/')}.py", ModuleType(f"copy of {name}")
            tree = ast.parse(self._texts[file])
            names = vars(builtins) | {"__import__": self._import}
            if self._is_guarded:
                tree = ast.fix_missing_locations(_Guards(file.rpartition("/")[2]).visit(tree))
                names |= {"type": _type, "isinstance": _isinstance, "__known__": self.known}
                names |= {"__same__": _same, "__refuse__": _refuse}
            vars(module)["__builtins__"] = names
            self._modules[name] = module
            exec(compile(tree, file, "exec"), vars(module))
        return self._modules[name]

    def known(self, value: Any, place: str) -> Any:
        """The value, if the prover can tell what it does."""
        if isinstance(value, (*_KNOWN_VALUES, StandIn)):
            return value
        function = value.__func__ if isinstance(value, MethodType) else value
        if isinstance(function, FunctionType):
            is_own = any(function.__globals__ is vars(each) for each in self._modules.values())
        else:
            kind = value if isinstance(value, type) else type(value)
            is_own = kind.__module__.startswith("copy of ")
        if is_own or any(value is each for each in (*_KNOWN_OUTSIDERS, _type, _isinstance)):
            return value
        return _refuse(f"a {type(value).__name__} that it uses", place)

    def _import(self, name: str, *others: Any) -> Any:
        own = name.removeprefix(_PACKAGE)
        if f"{own.replace('.', '/')}.py" in self._texts:
            return self.module(own)
        return builtins.__import__(name, *others)


def _refuse(what: str, place: str) -> NoReturn:
    raise Unsupported(f"the prover does not know {what} at {place}")


def _as_real(value: Any) -> Any:
    """A concrete value of the type that this symbolic one stands for: 0 or False."""
    if isinstance(value, Withheld):
        value.refuse()
    return 0 if isinstance(value, Term) else False if isinstance(value, Condition) else value


def _type(value: Any) -> type:
    return type(_as_real(value))


def _isinstance(value: Any, kinds: Any) -> bool:
    return isinstance(_as_real(value), kinds)


def _same(one: Any, other: Any, place: str) -> bool:
    are_numbers = all(isinstance(_as_real(each), int) for each in (one, other))
    return _refuse("whether two numbers are one object", place) if are_numbers else one is other


class _Guards(ast.NodeTransformer):
    """Rewrites the body of each function. What a module does as it loads is left alone."""

    def __init__(self, file: str) -> None:
        self._file, self._is_in_a_function = file, False

    def visit(self, node: Any) -> Any:
        if self._is_in_a_function:
            return self._guarded(node)
        if isinstance(node, ast.Lambda):
            node.body = self._refusal("the lambda", node)
            return node
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            return self.generic_visit(node)
        self._is_in_a_function = True
        node.body = [self.visit(each) for each in node.body]
        self._is_in_a_function = False
        return node

    def _guarded(self, node: Any) -> Any:
        if not isinstance(node, ast.stmt | ast.expr):
            return self.generic_visit(node)
        if problem := _problem_with(node):
            refusal = self._refusal(problem, node)
            return ast.Expr(refusal) if isinstance(node, ast.stmt) else refusal
        if isinstance(node, ast.Raise) and ast.unparse(node).startswith("raise InputError("):
            return ast.Raise(ast.Name("InputError", ast.Load()), None)  # drop the message
        if isinstance(node, ast.AnnAssign):
            node = ast.Assign([node.target], node.value) if node.value else ast.Pass()
        self.generic_visit(node)
        if isinstance(node, ast.Name | ast.Attribute | ast.Subscript):
            is_read = isinstance(node.ctx, ast.Load)
            return self._call("__known__", node, node) if is_read else node
        if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
            same = self._call("__same__", node, node.left, node.comparators[0])
            return same if isinstance(node.ops[0], ast.Is) else ast.UnaryOp(ast.Not(), same)
        return node

    def _refusal(self, what: str, node: Any) -> ast.expr:
        return self._call("__refuse__", node, ast.Constant(what))

    def _call(self, name: str, at: Any, *arguments: ast.expr) -> ast.expr:
        place = ast.Constant(f"{self._file}:{at.lineno}")
        return ast.Call(ast.Name(name, ast.Load()), [*arguments, place], [])


def _problem_with(node: ast.stmt | ast.expr) -> str | None:
    if not isinstance(node, _KNOWN_SYNTAX):
        return f"the {type(node).__name__}"
    operators = [*getattr(node, "ops", ()), *([node.op] if hasattr(node, "op") else ())]
    for each in operators:
        is_chained = len(operators) > 1 and isinstance(each, ast.Is | ast.IsNot)
        if is_chained or not isinstance(each, _KNOWN_OPERATORS):
            return f"the {type(each).__name__}"
    if isinstance(node, ast.Attribute) and node.attr.startswith("__") and node.attr != "__init__":
        return node.attr
    # Only locals and attributes of `self` may be written. Other state would escape the invariant.
    written = [each for each in ast.walk(node) if isinstance(getattr(each, "ctx", 0), ast.Store)]
    is_an_assignment = isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.ListComp)
    for each in written if is_an_assignment else ():
        is_elsewhere = isinstance(each, ast.Attribute) and ast.unparse(each.value) != "self"
        if is_elsewhere or isinstance(each, ast.Subscript):
            return f"the write to {ast.unparse(each)}"
    return None
