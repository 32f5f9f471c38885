"""How severe a hazard is."""

from enum import StrEnum


class Severity(StrEnum):
    HIGH = "high"
    """Anyone can cause it at will, or the value is wrong in everyday use."""
    MEDIUM = "medium"
    """It takes a fault of an input, the keeper or the owner, or a large move of the market."""
    LOW = "low"
    """It takes prices or times that are far from today's, or the error is tiny."""
