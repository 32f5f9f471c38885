"""What ran of a contract, in the terms of its source."""

from dataclasses import dataclass
from typing import NamedTuple


class Share(NamedTuple):
    ran: int
    total: int


@dataclass(frozen=True, kw_only=True)
class FileReach:
    """Lines count from 1."""

    name: str
    lines: tuple[str, ...]
    ran: frozenset[int]
    missed: frozenset[int]
    """Those on which a statement starts that never ran."""
    one_way: frozenset[int]
    """Those with a condition that was met, but never went its other way."""


@dataclass(frozen=True, kw_only=True)
class Reach:
    instructions: Share
    branches: Share
    """Each condition counts twice, once for each way."""
    lines: Share | None
    """None without a source map. The branches are then all conditional jumps."""
    files: tuple[FileReach, ...] = ()
    uncalled: tuple[str, ...] = ()
    """The functions of its ABI that no trace calls."""
    unmapped: int = 0
    """So many conditions are not among the branches, as the optimizer has left no sign of them."""
