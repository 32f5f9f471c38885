"""Gas after warm-up, from mined receipts, beside Uniswap V3's observe on the same chain.

python scripts/bench_gas.py > gas-snapshot.txt

Each figure is the receipt's gas less the 21,000 of the transaction, and less the feed's own call:
what the feed used, and the 2,600 for first touching its address.
"""

from pathlib import Path

from eth_hash.auto import keccak

from oracle_model import WAD
from oracle_model.chain import bundled, tools
from oracle_model.chain.abi import word
from oracle_model.chain.artifacts import Artifact, read_artifact
from oracle_model.chain.calls import Block, Program
from oracle_model.chain.chains import Anvil
from oracle_model.chain.nodes import start_anvil
from oracle_model.report.text import table
from oracle_model.simulate.on_chain import uniswap
from oracle_model.targets.deployment import Deployment, Setup, prepare
from oracle_model.targets.kit import USUAL_MODELS, kit_target
from oracle_model.targets.target import SENDER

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
    for spec in USUAL_MODELS:
        target, setup = kit_target(spec, decimals=8), Setup(chain)
        prepare(chain, target)
        oracle, blocks = Deployment(target, setup, 1), []
        for hour in range(1, WARM_UP + 2):  # a rising price, which is GEMA's longer path
            time, answer = chain.start + 3_600 * hour, (2_000 + hour) * 10**8
            calls = [oracle.feed_call(answer, time), oracle.update_call(answer), oracle.read_call]
            blocks.append(Block(time, SENDER, calls))
        _, update, read = chain.mine(Program(chain.start, setup.transactions, blocks)).calls[-3:]
        assert update == (True, word(1)) and read[0]
        gas[f"{target.name}.update()"], gas[f"{target.name}.latestRoundData()"] = chain.gas[1:]
    return gas


def observe_gas(chain: Meter) -> dict[str, int]:
    built = tools.npm_package("@uniswap/v3-core", "1.0.1") / "artifacts/contracts"
    factory, pool = (
        read_artifact(built / f"{name}.sol/{name}.json", name)
        for name in ("UniswapV3Factory", "UniswapV3Pool")
    )
    source = (Path(__file__).with_name("solidity") / "Minter.sol").read_text()
    minter, token, setup = (
        bundled.build({"Minter.sol": source})["Minter"],
        uniswap("ERC20"),
        Setup(chain),
    )

    def data(artifact: Artifact, name: str, *args: object) -> bytes:
        return artifact.abi.function(name).encode(args)

    tokens = sorted(setup.create(SENDER, token.code + word(10**9 * WAD)) for _ in range(2))
    maker, provider = setup.create(SENDER, factory.code), setup.create(SENDER, minter.code)
    setup.call(SENDER, maker, data(factory, "createPool", *tokens, 3_000))
    salt = keccak(b"".join(each.rjust(32, b"\0") for each in tokens) + word(3_000))
    at = keccak(b"\xff" + maker + salt + keccak(pool.code))[12:]
    setup.call(SENDER, at, data(pool, "initialize", 2**96))
    setup.call(SENDER, at, data(pool, "increaseObservationCardinalityNext", OBSERVATIONS))
    for each in tokens:
        setup.call(SENDER, each, data(token, "transfer", provider, 10**9 * WAD))
    mint = [(provider, data(minter, "mint", at))]
    blocks = [Block(chain.start + 12 * n, SENDER, mint) for n in range(1, OBSERVATIONS + 20)]
    blocks.append(Block(blocks[-1].time + 12, SENDER, [(at, data(pool, "observe", [1_800, 0]))]))
    assert all(ok for ok, _ in chain.mine(Program(chain.start, setup.transactions, blocks)).calls)
    return {f"UniswapV3Pool.observe([1800, 0]), {OBSERVATIONS} observations": chain.gas[0]}


def main() -> None:
    with start_anvil() as rpc:
        chain = Meter(rpc)
        gas = oracle_gas(chain) | observe_gas(chain)
    print(table([(name, str(used)) for name, used in gas.items()], "<>"))


if __name__ == "__main__":
    main()
