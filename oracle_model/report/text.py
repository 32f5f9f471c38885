"""Plain-text building blocks."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that none of it can steer a terminal."""
    return "".join(c if c in "\n\xa0" or c.isprintable() else ascii(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]], align: str, indent: str = "") -> str:
    """Rows in columns. `align` has a "<" or a ">" for each column."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(align))]
    return "\n".join(
        indent
        + "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in rows
    )
