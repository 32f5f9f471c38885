"""Finding the table in JSON. Rows stay undecoded until they are read, and numbers stay text."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import msgspec
from msgspec import Raw

from oracle_model.errors import InputError
from oracle_model.prices import assets, names
from oracle_model.prices.hints import Hints
from oracle_model.prices.numbers import is_number
from oracle_model.prices.source import SAMPLE_ROWS, Sheet
from oracle_model.prices.times import is_date, is_recent_count
from oracle_model.tables import suggest

_MAX_DEPTH = 8
_MAX_KEYS = 1_000
_ITEMS_LOOKED_AT = 5
_LONGEST_LABELS = 2_000
"""In bytes."""
_decode = msgspec.json.Decoder(float_hook=str).decode
_NAN = re.compile(rb"NaN(\s*[,\]}])")
_START = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|null|NaN|-?[0-9][0-9.eE+-]*\s*[,\]]))')


@dataclass(frozen=True)
class _Owner:
    """What a series belongs to, in a file that may hold one for each of several assets."""

    item: str = ""
    """Its place, if it is within an item of a list."""
    labels: tuple[str, ...] = ()
    """The keys that lead to it, and the words that stand beside it."""

    def is_named(self, asset: str) -> bool:
        return set(map(assets.key, asset.split(","))) <= set(map(assets.key, self.labels))


@dataclass(frozen=True)
class _Found:
    path: str
    records: Sequence[Raw | bytes]
    keys: Sequence[str] | None = None
    """The time of each record, where records are the values of an object."""
    header: list[str] | None = None
    owner: _Owner = _Owner()


def is_json(text: bytes) -> bool:
    return _START.match(text) is not None


def find_table(text: bytes, hints: Hints, notes: list[str]) -> Sheet:
    try:
        return _find(_NAN.sub(rb"null\1", text) if b"NaN" in text else text, hints, notes)
    except (msgspec.DecodeError, RecursionError) as error:
        place = re.search(r"\(byte (\d+)\)", str(error))
        line = text.count(b"\n", 0, int(place[1]) if place else len(text.rstrip())) + 1
        raise InputError(f"line {line}: not valid JSON: {error}") from None


def _find(text: bytes, hints: Hints, notes: list[str]) -> Sheet:
    try:
        root = msgspec.json.decode(text, type=Raw)
    except msgspec.DecodeError as error:
        if "trailing characters" not in str(error):
            raise
        return _records(_Found("", [line for line in text.splitlines() if line.strip()]))
    tables: list[_Found] = []
    columns: list[_Found] = []
    _walk(root, "", _Owner(), tables, columns)
    tables = _with_pages_joined(tables)
    is_of_asset = False
    if hints.asset:
        own = [[e for e in each if e.owner.is_named(hints.asset)] for each in (tables, columns)]
        # A lone column that is named for the asset needs its neighbour, which has the times.
        if is_of_asset := bool(own[0] or len(own[1]) > 1 or any(e.owner.item for e in own[1])):
            tables, columns = own
    _require_one_item([*tables, *columns])
    sheets: dict[str, Callable[[], Sheet]] = {
        found.path: partial(_records, found) for found in tables
    }
    by_length = defaultdict(list)
    for column in columns:
        by_length[len(column.records)].append(column)
    for group in by_length.values():
        if any(is_number(_cell(_decode(column.records[-1]))) for column in group):
            sheets["+".join(column.path for column in group)] = partial(_columns, group)
    if not sheets:
        raise InputError("it is JSON, but holds no list of prices")
    path = _choose(list(sheets), hints.json_key)
    if path:
        notes.append(f"read from the JSON key {path}")
    return replace(sheets[path](), is_of_asset=is_of_asset)


def _with_pages_joined(tables: list[_Found]) -> list[_Found]:
    """One table for the items of a list that are alike, if each record names its own asset."""
    if len(tables) < 2 or len({(each.path, each.owner.labels) for each in tables}) > 1:
        return tables
    first = _decode(tables[0].records[0]) if tables[0].records else None
    if tables[0].keys or type(first) is not dict or not assets.has_a_name(_flat(first)):
        return tables
    return [_Found(tables[0].path, [record for each in tables for record in each.records])]


def _require_one_item(found: Sequence[_Found]) -> None:
    owners = {each.owner.item: each.owner.labels for each in found if each.owner.item}
    if len(owners) > 1:
        shared = set.intersection(*map(set, owners.values()))
        names = (next((e for e in each if e not in shared), "") for each in owners.values())
        listed = " or ".join(islice(filter(None, names), 6))
        if not listed:
            raise InputError("it has several series that nothing tells apart; save one by itself")
        raise InputError(f"it has a series for each of several assets; give --asset {listed}")


def _choose(paths: list[str], key: str | None) -> str:
    if key is not None:
        chosen = [key] if key in paths else [path for path in paths if key in path.split(".")]
        if len(chosen) != 1:
            raise InputError(f"--json-key {key} does not name one list; {suggest(key, paths)}")
        return chosen[0]
    if len(paths) > 1:
        ranks = {path: names.price_rank(path.rpartition(".")[2]) for path in paths}
        paths = [p for p in paths if ranks[p] == 0] or [p for p in paths if ranks[p]] or paths
    if len(paths) > 1:
        raise InputError(
            f"it has several lists ({', '.join(paths[:8])}); pick one with --json-key or --asset"
        )
    return paths[0]


def _opener(raw: Raw | bytes) -> bytes:
    return bytes(memoryview(raw)[:1])


def _walk(raw: Raw, path: str, owner: _Owner, tables: list[_Found], columns: list[_Found]) -> None:
    if path.count(".") >= _MAX_DEPTH:
        return
    if _opener(raw) == b"[":
        items = msgspec.json.decode(raw, type=list[Raw])
        nested = [item for item in items[:SAMPLE_ROWS] if _opener(item) in b"[{"]
        if not nested:
            if items:
                columns.append(_Found(path, items, owner=owner))
        elif len(items) == 1 and b"[" in bytes(items[0])[1:]:  # a wrapper, not one record
            _walk(items[0], path, owner, tables, columns)
        elif any(map(_holds_a_series, nested[:_ITEMS_LOOKED_AT])):
            for number, item in enumerate(items):
                _walk(item, path, replace(owner, item=f"{owner.item}.{number}"), tables, columns)
        else:
            tables.append(_Found(path, items, owner=owner))
    elif _opener(raw) == b"{":
        fields = msgspec.json.decode(raw, type=dict[str, Raw])
        if fields and all(is_date(key) or is_recent_count(key) for key in islice(fields, 20)):
            tables.append(_Found(path, list(fields.values()), list(fields), owner=owner))
        elif {"columns", "data"} <= fields.keys() and _opener(fields["columns"]) == b"[":
            header = [_cell(name) for name in _decode(fields["columns"])]
            index = [_cell(each) for each in _decode(fields.get("index", b"[]")) or ()]
            timed = index and (is_date(index[0]) or is_recent_count(index[0]))
            records = msgspec.json.decode(fields["data"], type=list[Raw])
            tables.append(_Found(path, records, index if timed else None, header, owner))
        else:
            beside = list(_words_in(fields)) if path or owner.item else []
            for key, value in islice(fields.items(), _MAX_KEYS):
                inner = replace(owner, labels=(*owner.labels, *beside, key))
                _walk(value, f"{path}.{key}" if path else key, inner, tables, columns)


def _holds_a_series(item: Raw) -> bool:
    """Whether an item of a list is an asset with a list of prices, and not one dated record."""
    return _opener(item) == b"{" and _has_a_series(_decode(item))


def _has_a_series(item: dict[str, Any]) -> bool:
    fields = _flat(item)
    if sum(_is_dated(key.rpartition(".")[2]) for key in islice(fields, _MAX_KEYS)) > 1:
        return True
    wrapped = (each[0] for each in fields.values() if type(each) is list and len(each) == 1)
    if any(type(each) is dict and _has_a_series(each) for each in wrapped):
        return True
    lists = [each for each in fields.values() if type(each) is list and len(each) > 1]
    if any(map(_is_dated, (each[0] for each in lists))):
        return True
    has_numbers = any(is_number(_cell(each[0])) for each in lists)
    return has_numbers and not _is_dated(list(fields.values()))


def _is_dated(record: Any) -> bool:
    values = _flat(record).values() if type(record) is dict else record
    cells = map(_cell, values if type(record) in (dict, list) else [record])
    return any(is_date(each) or is_recent_count(each) for each in cells)


def _words_in(fields: dict[str, Raw]) -> Iterator[str]:
    """The strings of an object and of the small objects within it, which may name an asset."""
    for raw in islice(fields.values(), _MAX_KEYS):
        is_small = len(memoryview(raw)) < _LONGEST_LABELS
        if is_small and _opener(raw) != b"[" and not _holds_a_series(raw):
            value = _decode(raw)
            values = _flat(value).values() if type(value) is dict else [value]
            yield from (str(each) for each in values if type(each) in (str, int))


def _cell(value: object) -> str:
    return "" if value is None else str(value)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if type(value) is dict:
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def _decoded(records: Iterable[Raw | bytes]) -> Iterator[Any]:
    for number, raw in enumerate(records, 1):
        try:
            yield _decode(raw)
        except (msgspec.DecodeError, RecursionError) as error:
            raise InputError(f"record {number}: not valid JSON: {error}") from None


def _records(found: _Found) -> Sheet:
    sample = list(islice(_decoded(found.records), SAMPLE_ROWS))
    keys = list({key: None for each in sample if type(each) is dict for key in _flat(each)})
    header, skip = found.header or keys or None, 0
    if header is None and sample and type(sample[0]) is list:
        first = [_cell(each) for each in sample[0]]
        if any(map(names.is_familiar, first)) and not any(map(is_number, first)):
            header, skip = first, 1
    if found.keys is not None:
        scalars = not any(type(each) is list for each in sample)
        header = ["time", *(header or ["price"])] if header or scalars else None

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, record in islice(enumerate(_decoded(found.records), 1), skip, None):
            if type(record) is dict:
                record = list(map(_flat(record).get, keys))
            elif type(record) is not list:
                record = [record]
            time = [*found.keys[number - 1 : number]] if found.keys else []
            yield number, time + ["" if each is None else str(each) for each in record]

    return Sheet(header, rows, "record")


def _columns(group: list[_Found]) -> Sheet:
    def rows() -> Iterator[tuple[int, list[str]]]:
        columns = (map(_cell, _decoded(each.records)) for each in group)
        return enumerate(map(list, zip(*columns, strict=True)), 1)

    return Sheet([each.path.rpartition(".")[2] or "price" for each in group], rows, "record")
