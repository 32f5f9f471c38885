"""A Parquet file as a table of text, so that its numbers and times are read as any others are."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.prices.source import Sheet

MAX_ROWS = 20_000_000
_BATCH = 2_048
_SETTINGS: dict[str, Any] = {
    "threads": 1,
    "memory_limit": "1GB",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


def find_table(content: bytes, stack: ExitStack) -> Sheet:
    """The sheet can be read until `stack` is closed."""
    import duckdb  # it loads slowly

    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="oracle-model-")), "prices")
    path.write_bytes(content)
    database = stack.enter_context(duckdb.connect(config=_SETTINGS))
    try:
        table = database.read_parquet(str(path))
        if len(table) > MAX_ROWS:
            raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows")
    except duckdb.Error as error:
        raise _damaged(error, path) from None
    named = zip(table.columns, table.types, strict=True)
    columns = [each for name, kind in named for each in _flat(name, _quoted(name), kind)]
    query = f"SELECT {', '.join(text for _, text in columns)} FROM read_parquet(?)"

    def rows() -> Iterator[tuple[int, list[str]]]:
        number = 1
        try:
            with database.cursor() as cursor:
                cursor.execute(query, [str(path)])
                while batch := cursor.fetchmany(_BATCH):
                    yield from enumerate(map(list, batch), number)
                    number += len(batch)
        except duckdb.Error as error:
            raise _damaged(error, path) from None

    return Sheet([name for name, _ in columns], rows, "row")


def _flat(name: str, value: str, kind: Any) -> Iterator[tuple[str, str]]:
    """The name of each column, and its text in SQL. A struct's fields become columns."""
    if kind.id == "struct":
        for field, inner in kind.children:
            yield from _flat(f"{name}.{field}", f"({value}).{_quoted(field)}", inner)
        return
    if kind.id == "blob":
        value = f"'0x' || lower(hex({value}))"
    elif kind.id == "timestamp with time zone":  # as UTC, whatever this machine's zone
        value = f"make_timestamp(epoch_us({value}))"
    yield name, f"coalesce(({value})::VARCHAR, '')"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _damaged(error: Exception, path: Path) -> InputError:
    reason = str(error).replace(str(path), "").partition("\n")[0]
    return InputError(f"it is not a valid Parquet file: {reason}")
