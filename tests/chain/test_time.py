"""The block number follows the time on every path, or a contract that reads it is refused."""

import pytest

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.chains import open_chain
from oracle_model.filters.models.registry import ORACLES
from oracle_model.targets.loader import load_target
from oracle_model.toolchain import bundled
from oracle_model.toolchain.bytecode import reads_block_number
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step
from tests.support import FEED, bug_target, forge_test, hazards, source_target

GAPS = [12, 3600, 1, 1, 0, 2**30, 24]
EMA = {"filter": "ema", "period": 20}
NUMBER = """contract O {
    function push(uint) external {}
    function price() external view returns (uint) { return block.number; }
}"""


def hourly(tmp_path, due="block.timestamp >= at + 3600", jumps="false", fresh="true", **keys):
    number = "block.number" if "number" in due + jumps + fresh else 0
    source = (
        FEED
        + f"""contract O {{
        Feed feed; int value; uint at; uint number;
        constructor(Feed f) {{ feed = f; }}
        function poke() external {{
            require(msg.sender == tx.origin);
            if (!({due})) return;
            (, int p,, uint updated,) = feed.latestRoundData();
            require(p > 0 && block.timestamp - updated < 7200);
            value = value == 0 || {jumps} ? p : value + (p - value) * 2 / 21;
            (at, number) = (block.timestamp, {number});
        }}
        function price() external view returns (int) {{
            require(value > 0 && {fresh}); return value;
        }}
    }}"""
    )
    contract = {"args": ["$feed"], "update": "poke", "interval": 3600, "evm_version": "shanghai"}
    return source_target(tmp_path, source, EMA, contract=contract | keys)


@pytest.mark.parametrize("mined", [False, True])
@pytest.mark.parametrize(
    ("block_time", "blocks"),
    [(None, [300, 1, 1, 0, 2**30 // 12, 2]), (2, [1800, 1, 1, 0, 2**29, 12])],
)
def test_the_number_follows_the_time(tmp_path, mined, block_time, blocks):
    contract = {"update": "push", "block_time": block_time}
    target = load_target(source_target(tmp_path, NUMBER, contract=contract))
    trace = Trace(target, tuple(usual_step(target, gap) for gap in GAPS))
    with open_chain() as chain:
        numbers = run_trace(chain, trace, mined=mined).values
        assert numbers == run_trace(chain, trace, mined=not mined).values
    assert [b - a for a, b in zip(numbers, numbers[1:], strict=False)] == blocks  # noqa: RUF007
    assert numbers[0] > 20_000_000


def test_a_fault_that_counts_blocks_is_found_and_handed_over(cli_json, tmp_path):
    target = hourly(tmp_path, jumps="block.number - number >= 300")
    status, run = cli_json("verify", target, "--seed", 1)
    assert (status, len(run["results"][0]["finding"]["trace"])) == (1, 2)
    folder = (tmp_path / run["files"]["test"]).parent
    assert forge_test(folder) == "red: price(): wrong value"
    hourly(tmp_path)
    assert forge_test(folder) == "green"


def test_staleness_counted_in_blocks_is_sound(cli_json, tmp_path):
    target = hourly(tmp_path, fresh="block.number - number <= 1200")
    assert cli_json("verify", target, "--seed", 1, "--steps", 10_000)[0] == 0
    assert hazards(cli_json("audit", target)[1]) == set()


@pytest.mark.thorough(but_one_in=4)
def test_with_a_stated_block_time_gaps_are_whole_blocks(cli_json, tmp_path):
    flags = ["--seed", 1, "--steps", 10_000]
    due = "block.number - number >= 300"
    assert cli_json("verify", hourly(tmp_path, due, block_time=12), *flags)[0] == 0
    assert cli_json("verify", hourly(tmp_path, due, block_time=2), *flags)[0] == 1
    # Few gaps end within a block of the hour, so this takes the default budget.
    status, run = cli_json("verify", hourly(tmp_path, due), "--seed", 1)
    assert status == 1
    assert "set block_time" in run["notes"][-1]

    model = {"filter": "time-ema", "period": 600}
    target = bug_target(tmp_path, "BlockTimeAssumed", model, interval=None, block_time=2)
    assert (
        "counts each block as 12 s" in cli_json("verify", target, *flags)[1]["results"][0]["cause"]
    )


def test_ganache_has_the_sender_as_origin_and_refuses_the_block_number(cli_json, refusal, tmp_path):
    flags = ["--chain", "ganache", "--steps", 40, "--seed", 1]
    assert cli_json("verify", hourly(tmp_path), *flags)[0] == 0
    reads_number = hourly(tmp_path, jumps="block.number - number >= 300")
    assert "may read the block number" in refusal("verify", reads_number, *flags)


def test_ganache_sends_plain_transactions_to_a_contract_that_refuses_code(cli_json, tmp_path):
    target = hourly(tmp_path, fresh="msg.sender.code.length == 0")
    status, run = cli_json("verify", target, "--chain", "ganache", "--steps", 6, "--seed", 1)
    assert status == 0
    assert "a transaction of its own" in run["notes"][0]


@pytest.mark.own_chains
def test_an_anvil_that_cannot_skip_numbers_mines_or_refuses(
    cli_json, refusal, tmp_path, monkeypatch
):
    flags = ["--steps", 300, "--seed", 1]
    monkeypatch.setattr(Anvil, "_try_skipping_numbers", lambda self: False)
    assert "mined" not in "".join(cli_json("verify", hourly(tmp_path), *flags)[1]["notes"])
    faulty = hourly(tmp_path, jumps="block.number - number >= 300")
    status, run = cli_json("verify", faulty, *flags)
    assert (status, "every call was mined" in run["notes"][0]) == (1, True)
    monkeypatch.setattr(Anvil, "_renumber_head", lambda self, number: None)
    assert "may read the block number" in refusal("verify", faulty, *flags)


def test_the_number_is_told_from_data_that_looks_like_it():
    assert reads_block_number(bytes.fromhex("6001565b43"))
    assert not reads_block_number(bytes.fromhex("604300" + "43"))
    assert not any(reads_block_number(bundled.bundled(e.name).code) for e in ORACLES.values())
