"""A target that is read and written back says the same."""

import tomllib
from decimal import Decimal

import pytest

from oracle_model.tables import read_toml
from oracle_model.targets.reading import read_description
from oracle_model.targets.writing import Comments, tables_of, toml_of
from tests.support import DATA, EXAMPLES, ROOT

STORED = [
    path
    for folder in (EXAMPLES, DATA / "releases")
    for path in sorted(folder.rglob("*.toml"))
    if "contract" in read_toml(path)
]
TEXT = 'a "b" \\ \n[model]\x7f é'
EVERY_TABLE = {
    "input": [{"id": "s", "kind": "STUB", "returns": {TEXT: [1, "$price"]}, "steady": "1.5"}],
    "dependency": [{"id": "d", "source": TEXT, "setup": [{"call": "f", "value": "1e18"}]}],
    "contract": {
        "source": "O.sol",
        "args": [],
        "update": ["poke", {"call": "push", "args": [{"from": 1, "to": 2}], "sender": "$s"}],
        "read": "price",
        "read_args": [TEXT],
        "address": "0x" + "ab" * 20,
        "pair": "eth/usd",
        "seeded": False,
        "invalid": 0,
        "heartbeat": 60,
    },
    "action": [{"call": "g", "model": "g"}],
    "model": {"filter": "ema", "period": 3},
    "check": {"tolerance": Decimal("1e-12"), "min_gap": 0, "waive": {"flood": TEXT}},
}


def written_and_read(description, comments=None):
    return read_description(tomllib.loads(toml_of(description, comments), parse_float=Decimal))


@pytest.mark.parametrize("path", STORED, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_stored_target(path):
    tables = read_toml(path)
    description = read_description(tables)
    assert written_and_read(description) == description
    assert tables_of(description)["contract"].keys() == tables["contract"].keys()


def test_every_table_and_text_that_looks_like_toml():
    description = read_description(EVERY_TABLE)
    comments = Comments({("contract", "read_args", 0): TEXT}, {(): [TEXT]}, {("input", 0): [TEXT]})
    assert written_and_read(description, comments) == description
    assert tables_of(description)["contract"].keys() == EVERY_TABLE["contract"].keys()
    assert (description.contract.seeded, description.contract.invalid) == (False, 0)


def test_an_empty_list_of_inputs_is_kept():
    description = read_description({"input": [], "contract": {"source": "O.sol", "read": "p"}})
    assert written_and_read(description).inputs == ()
