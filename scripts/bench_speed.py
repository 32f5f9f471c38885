"""Steps per second of several ways to check GemaOracle, side by side.

python scripts/bench_speed.py [--seconds 10] [--turns 3]

A step sets the feed, updates the oracle and reads it. All ways use the same mock feed, and take
their prices from verify's generator. Verify alone also varies the gaps and the feed's faults.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Any

from eth_abi.abi import encode
from web3 import HTTPProvider, Web3

from oracle_model import WAD, Gema
from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.chain.chains import open_chain
from oracle_model.chain.nodes import start_anvil
from oracle_model.filters.models.gema import GemaModel
from oracle_model.filters.oracles.base import Timing
from oracle_model.report.text import table
from oracle_model.targets.other import Other
from oracle_model.targets.usual import kit_oracle
from oracle_model.toolchain import bundled, tools
from oracle_model.toolchain.abi import word
from oracle_model.toolchain.compiler import compile_sources
from oracle_model.toolchain.process import run_tool
from oracle_model.verify.against.run import compare
from oracle_model.verify.batches import Round, batches
from oracle_model.verify.campaign import Options
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify

FREE: Any = {"gas": 5_000_000, "gasPrice": 0}
SOLIDITY = Path(__file__).with_name("solidity")
TARGET = kit_oracle(GemaModel(period=20), Timing(interval=12, max_feed_age=24, max_age=48))
# No ABI library is imported, since that would take longer than all the rest.
MODEL = """
import sys
from oracle_model import Gema
text = sys.argv[1][2:]
values = Gema(20).batch(int(text[at : at + 64], 16) for at in range(0, len(text), 64))
print("0x" + "".join(f"{value:064x}" for value in (32, len(values), *values)))
"""


def generated_prices() -> list[int]:
    with open_chain() as chain:
        drawn = batches(chain, Round(target=TARGET, seed=1, number=0, steps=6_000))
        steps = (step for batch in drawn for referee in batch.referees for step in referee.steps)
        answers = (step.quotes[0].answer for step in steps)
        return [answer for answer in answers if 0 < answer <= 10**33][:5_000]


def deploy(web3: Web3, interval: int) -> tuple[Any, Any, Any]:
    sources = {f"contracts/{name}": text for name, text in bundled.sources().items()}
    sources["Loops.sol"] = (SOLIDITY / "Loops.sol").read_text()
    built = {
        k: v
        for file in compile_sources(sources, bundled.SETTINGS).values()
        for k, v in file.items()
    }
    web3.eth.default_account = web3.eth.accounts[0]

    def create(name: str, *args: object) -> Any:
        factory = web3.eth.contract(
            abi=built[name]["abi"], bytecode=built[name]["evm"]["bytecode"]["object"]
        )
        receipt = web3.eth.wait_for_transaction_receipt(factory.constructor(*args).transact(FREE))
        return factory(receipt["contractAddress"])

    feed = create("MockFeed")
    opening = feed.functions.open("0x" + "00" * 20, 18, 12, 0, 0, 1)
    web3.eth.wait_for_transaction_receipt(opening.transact(FREE))
    oracle = create("GemaOracle", feed.address, 20, 2 * WAD, interval, 2 * interval, 2 * interval)
    return feed, oracle, create("Loops")


def with_web3(prices: list[int], seconds: float) -> float:
    """One transaction, its receipt and one call for each step, with nothing estimated."""
    with start_anvil() as rpc:
        rpc("evm_setAutomine", True)
        rpc("anvil_setBlockTimestampInterval", 12)
        web3, model = Web3(HTTPProvider(rpc.url)), Gema(20)
        feed, oracle, loops = deploy(web3, 12)
        began = time.perf_counter()
        for steps, price in enumerate(cycle(prices), 1):
            push = loops.functions.push(feed.address, oracle.address, price)
            hash_ = push.transact(FREE)
            web3.eth.wait_for_transaction_receipt(hash_, poll_latency=0.001)
            assert oracle.functions.latestRoundData().call()[1] == model.update(price)
            if time.perf_counter() - began > seconds:
                return steps / (time.perf_counter() - began)
    raise AssertionError("there were no prices")


def build_forge_project(folder: Path) -> None:
    shutil.copytree(bundled.contracts_folder(), folder / "contracts")
    shutil.copytree(SOLIDITY, folder / "test")
    settings = (SOLIDITY.parents[1] / "foundry.toml").read_text()
    settings += 'fs_permissions = [{ access = "read", path = "traces.hex" }]\n'
    (folder / "foundry.toml").write_text(settings)
    (folder / "model.py").write_text(MODEL)
    forge(folder, "build", "--offline", "test")


def forge(folder: Path, *words: str) -> float:
    """The seconds that a command takes, which must succeed."""
    environment = os.environ | {"PYTHON": sys.executable, "MODEL": "model.py"}
    environment["FOUNDRY_SOLC"] = str(tools.solc_launcher())
    began = time.perf_counter()
    result = run_tool([str(tools.forge()), *words], "forge", 600, cwd=folder, env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    assert words[0] == "build" or "1 tests passed" in result.stdout, result.stdout
    return time.perf_counter() - began


def with_forge(folder: Path, test: str, length: int, prices: list[int], seconds: float) -> float:
    """Traces of `length` steps. Neither compilation nor forge's own start is timed."""
    traces = [prices[place : place + length] for place in range(0, 3_000, length)]
    (folder / "traces.hex").write_text(to_hex(encode(["int256[][]"], [traces])))

    def timed(runs: int) -> float:
        flags = ["--offline", "--ffi", f"--fuzz-runs={runs}", "--match-path", "test/*"]
        return forge(folder, "test", "--match-test", test, *flags)

    start, runs = min(timed(1), timed(1)), 8
    while (taken := timed(runs) - start) < seconds / 2:
        runs = int(runs * min(seconds / max(taken, 0.01), 16))
    return length * (runs - 1) / taken


def with_verify(_: list[int], seconds: float) -> float:
    """All of it: starting the chain, generating, comparing and mining a sample."""
    result = verify([TARGET], Options(seconds=seconds, seed=1))
    assert result.verdict is Verdict.EXACT
    return result.steps / result.seconds


def with_against(_: list[int], seconds: float) -> float:
    """A step is one of both contracts."""
    result = compare(TARGET, Other(TARGET), Options(seconds=seconds, seed=1))
    assert result.verdict is Verdict.EXACT
    return result.counts["steps"] / result.seconds


def with_one_call(prices: list[int], seconds: float) -> float:
    """Time stands still here, so the interval in the deployed code is overwritten with zero."""
    mark = 0xABCDEF
    with start_anvil() as rpc:
        rpc("evm_setAutomine", True)
        feed, oracle, loops = deploy(Web3(HTTPProvider(rpc.url)), mark)
        code = from_hex(rpc("eth_getCode", oracle.address, "latest"))
        rpc("anvil_setCode", oracle.address, to_hex(code.replace(word(mark), word(0))))
        call = {
            "to": loops.address,
            "data": loops.encode_abi("loop", [feed.address, oracle.address, prices]),
        }
        expected, steps, began = Gema(20).batch(prices)[-1], 0, time.perf_counter()
        while time.perf_counter() - began < seconds:
            assert int(rpc("eth_call", call, "latest"), 16) == expected
            steps += len(prices)
        return steps / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each way, in each turn")
    parser.add_argument("--turns", type=int, default=3, help="the median of them is reported")
    arguments, prices = parser.parse_args(), generated_prices()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        build_forge_project(folder)
        ways: dict[str, Callable[[list[int], float], float]] = {
            "web3, a transaction for each step": with_web3,
            "forge, ffi for each 50 steps": partial(with_forge, folder, "ffi", 50),
            "forge, ffi for each 1,000 steps": partial(with_forge, folder, "ffi", 1_000),
            "forge, reference in Solidity": partial(with_forge, folder, "solidity", 1_000),
            "verify": with_verify,
            "a loop in one eth_call": with_one_call,
        }
        of_two: dict[str, Callable[[list[int], float], float]] = {
            "forge, two contracts": partial(with_forge, folder, "pair", 300),
            "verify --against": with_against,
        }
        # The ways take turns, since a shared machine's speed changes from minute to minute.
        turns = [
            {name: way(prices, arguments.seconds) for name, way in (ways | of_two).items()}
            for _ in range(arguments.turns)
        ]
    rows = [("way", "steps/s", "verify is so many times as fast")]
    for name in ways | of_two:
        ours = "verify" if name in ways else "verify --against"
        rate = median(turn[name] for turn in turns)
        ratio = median(turn[ours] / turn[name] for turn in turns)
        rows.append((name, f"{rate:,.0f}", f"{ratio:,.2f}"))
    print(table(rows, "<>>"))


if __name__ == "__main__":
    main()
