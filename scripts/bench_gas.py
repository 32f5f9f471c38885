"""Gas after warm-up, from mined receipts, beside Uniswap V3's observe on the same chain.

python scripts/bench_gas.py > gas-snapshot.txt

Each figure is the receipt's gas less the 21,000 of the transaction, and less the feed's own call:
what the feed used, and the 2,600 for first touching its address.
"""

from pathlib import Path

from oracle_model import WAD
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Block, Bundle, Message
from oracle_model.chain.nodes import start_anvil
from oracle_model.chain.setup import SENDER, Setup
from oracle_model.pools.uniswap_v2.contracts import v2_artifact
from oracle_model.pools.uniswap_v3.contracts import pool_address, v3_artifact
from oracle_model.report.text import table
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle, usual_parts
from oracle_model.toolchain import bundled
from oracle_model.toolchain.abi import word
from oracle_model.toolchain.artifacts import Artifact
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, step_at

WARM_UP = 300
OBSERVATIONS = 180


class Meter(Anvil):
    """Remembers the net gas of the transactions in the last block that it mined."""

    def _mine_block(self, time: int, transactions: list[dict[str, str]]) -> list[str]:  # type: ignore[override]
        hashes = super()._mine_block(time, transactions)
        self.gas = []
        for hash_ in hashes:
            receipt = self.rpc("eth_getTransactionReceipt", hash_)
            inner = [t for t in self.rpc("trace_transaction", hash_) if t["traceAddress"]]
            feed = sum(2_600 + int((t["result"] or {}).get("gasUsed", "0x0"), 16) for t in inner)
            self.gas.append(int(receipt["gasUsed"], 16) - 21_000 - feed)
        return hashes


def oracle_gas(chain: Meter) -> dict[str, int]:
    gas = {}
    for model in USUAL_MODELS:
        target = kit_oracle(model, decimals=8)
        # A rising price, which is GEMA's longer path.
        steps = (step_at(target, (2_001 + hour) * WAD, 3_600) for hour in range(WARM_UP + 1))
        seen = run_trace(chain, Trace(target, tuple(steps)), mined=True).seen
        assert seen.calls[-1] == (True, word(1)) and seen.reads[-1][0]
        gas[f"{target.name}.update()"], gas[f"{target.name}.latestRoundData()"] = chain.gas[1:]
    return gas


def part_gas(chain: Meter) -> dict[str, int]:
    gas = {}
    for target in usual_parts():
        steps = (step_at(target, (2_001 + block) * WAD, 12) for block in range(3))
        assert run_trace(chain, Trace(target, tuple(steps)), mined=True).seen.reads[-1][0]
        gas[f"{target.name}.latestRoundData()"] = chain.gas[-1]
    return gas


def observe_gas(chain: Meter) -> dict[str, int]:
    factory, pool = v3_artifact("UniswapV3Factory"), v3_artifact("UniswapV3Pool")
    source = (Path(__file__).with_name("solidity") / "Minter.sol").read_text()
    minter, token = bundled.build({"Minter.sol": source})["Minter"], v2_artifact("ERC20")
    setup = Setup(chain)

    def message(artifact: Artifact, to: bytes, name: str, *args: object) -> Message:
        return to, artifact.abi.function(name).encode(args)

    def send(artifact: Artifact, to: bytes, name: str, *args: object) -> None:
        setup.send(SENDER, message(artifact, to, name, *args), name)

    token0, token1 = sorted(setup.create(SENDER, token, [10**9 * WAD]) for _ in range(2))
    maker, provider = setup.create(SENDER, factory, []), setup.create(SENDER, minter, [])
    send(factory, maker, "createPool", token0, token1, 3_000)
    address = pool_address(maker, token0, token1, 3_000)
    send(pool, address, "initialize", 2**96)
    send(pool, address, "increaseObservationCardinalityNext", OBSERVATIONS)
    for each in (token0, token1):
        send(token, each, "transfer", provider, 10**9 * WAD)
    messages = [message(minter, provider, "mint", address)] * (OBSERVATIONS + 19)
    messages.append(message(pool, address, "observe", [1_800, 0]))
    blocks = [
        Block(chain.start + 12 * number, [Bundle(SENDER, [each])])
        for number, each in enumerate(messages, 1)
    ]
    assert all(ok for ok, _ in chain.mine(setup.program(blocks)).calls)
    return {f"UniswapV3Pool.observe([1800, 0]), {OBSERVATIONS} observations": chain.gas[0]}


def main() -> None:
    with start_anvil() as rpc:
        chain = Meter(rpc)
        gas = oracle_gas(chain) | part_gas(chain) | observe_gas(chain)
    print(table([(name, str(used)) for name, used in gas.items()], "<>"))


if __name__ == "__main__":
    main()
