"""A world that was saved opens again, and a damaged one is named."""

import json

import pytest

from oracle_model import testing
from oracle_model.chain.worlds import read_world
from oracle_model.errors import InputError
from tests.support import source_target

MOCK = "0x" + "ab" * 20
VERSION_1 = {
    "format": "oracle-model world",
    "version": 1,
    "time": 1_700_000_000,
    "mocks": [MOCK],
    "accounts": {
        MOCK: {"code": "0x00", "balance": "0x5", "nonce": "0x1", "storage": {"0x2": "0x3"}}
    },
    "contracts": {MOCK: {"name": "Feed", "abi": []}},
}


def test_a_world_of_version_1_opens_whole(tmp_path):
    path, address = tmp_path / "world.json", bytes.fromhex(MOCK[2:])
    path.write_text(json.dumps(VERSION_1))
    path.write_text(read_world(path).text)
    world = read_world(path)
    assert (world.time, world.mocks, world.abis[address].owner) == (
        1_700_000_000,
        {address},
        "Feed",
    )
    assert world.accounts == {address: (b"\0", 5, 1, {2: 3})}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "is not a world"),
        ({"version": 2}, "upgrade the kit"),
        ({"accounts": {MOCK: {"balance": "-0x1"}}}, "is malformed"),
        ({"time": 2**40}, "time must be at most"),
    ],
)
def test_a_damaged_world_is_refused(tmp_path, change, message):
    (tmp_path / "world.json").write_text(json.dumps(VERSION_1 | change))
    with pytest.raises(InputError, match=message):
        read_world(tmp_path / "world.json")


@pytest.mark.own_chains
def test_the_python_api_deploys_in_the_targets_world(tmp_path):
    gives_seven = {"code": "0x60075f5260205ff3", "balance": "0x0", "nonce": "0x1", "storage": {}}
    (tmp_path / "world.json").write_text(json.dumps(VERSION_1 | {"accounts": {MOCK: gives_seven}}))
    source = f"""contract O {{
        uint last = 1;
        function push(uint p) external {{ last = p; }}
        O other = O(address({int(MOCK, 16)}));
        function price() external view returns (uint) {{ return other.price(); }}
    }}"""
    target = source_target(tmp_path, source, contract={"update": "push", "world": "world.json"})
    with testing.deployed(target) as oracle:
        assert oracle.read() == 7
