"""A contract's code coverage, by instruction, branch and source line."""

from dataclasses import dataclass
from typing import NamedTuple


class Share(NamedTuple):
    ran: int
    total: int


@dataclass(frozen=True, kw_only=True)
class FileReach:
    """The coverage of one source file. Line numbers start at 1."""

    name: str
    lines: tuple[str, ...]
    ran: frozenset[int]
    missed: frozenset[int]
    """The lines on which a statement starts that never ran."""
    one_way: frozenset[int]
    """The lines with a condition that was evaluated, but was not seen both true and false."""


@dataclass(frozen=True, kw_only=True)
class Reach:
    instructions: Share
    branches: Share
    """Each condition counts as two branches: true and false."""
    lines: Share | None
    """None without a source map. `branches` then counts every conditional jump in the bytecode."""
    files: tuple[FileReach, ...] = ()
    uncalled: tuple[str, ...] = ()
    """The functions of its ABI that no trace calls."""
    unmapped: int = 0
    """How many conditions `branches` leaves out, as the source map ties no jump to them."""
