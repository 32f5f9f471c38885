"""Faults from public audits: each gets its hazard and cause, and a test that a fix turns green."""

import pytest

from tests.cases import FEED, FOLDER, twin_source
from tests.support import hazards, probes, write_toml

POOL = {"id": "pool", "kind": "uniswap-v3"}
PYTH = {"id": "pyth", "kind": "pyth", "heartbeat": 60}
ID = "0x" + "11" * 32
SIGNED = {
    "args": ["$signer"],
    "update": "submit",
    "update_args": ["$price", "$time", "$v", "$r", "$s"],
}


def feed(id_, **keys):
    return FEED | {"id": id_} | keys


def case(name, words, inputs, *, fix_reads=None, tables=None, **contract):
    """`fix_reads` is an input that only the sound twin has."""
    return name, words, inputs, fix_reads, tables or {}, contract


LP = [{"id": "pair", "kind": "uniswap-v2"}, feed("a", steady=100), feed("b", steady=1)]
SPOT = {"model": {"filter": "spot"}}
CASES = {
    "flash-swap": case("PoolSpot", "from 100 to 398.8", [POOL], tables=SPOT),
    "flash-swap of an LP token": case("LpReserves", "from 20 to 25", LP),
    "donation": case(
        "VaultRate",
        "+70%, from 1 to 1.7; it costs 700,000 of $vault.asset",
        [{"id": "vault", "kind": "erc4626"}, feed("feed", steady=1)],
    ),
    "reentrant-read": case(
        "VirtualPrice",
        "callback of remove_liquidity() on $pool it reads 200, and 100 before",
        [FEED],
        tables={"dependency": [{"id": "pool", "source": FOLDER / "Stable.sol"}]},
        args=["$pool", "$feed"],
    ),
    "token-decimals": case("TokenDecimals", "with tokens of 6 and 18 decimals", [POOL]),
    "token-order": case(
        "TokenOrder", "token1 it reads 0.01, and not 100", [POOL], args=["$pool", "$pool.base"]
    ),
    "assumed-peg": case(
        "Depeg",
        "with USDT at 0.8 it still reads 100, where BTC/USDT is 125",
        [feed("btc", pair="BTC/USD")],
        fix_reads=feed("usdt", pair="USDT/USD", steady=1),
        pair="BTC/USDT",
    ),
    "no-sequencer": case(
        "NoSequencer",
        "since it has no uptime feed",
        [FEED],
        fix_reads={"id": "uptime", "kind": "sequencer"},
        l2=True,
    ),
    "phase-change": case("RoundBefore", "a new aggregator, it gives no value", [FEED]),
    "fallback": case(
        "CrossCheck", "pyth: when this source fails", [FEED, PYTH], args=["$feed", "$pyth", ID]
    ),
    "two-prices": case(
        "PythPull",
        "give 100 and then 103",
        [PYTH],
        args=["$pyth", ID],
        update="update",
        update_args=[["$pyth.update"]],
    ),
    "replayed-report": case("Signed", "an old report again, after a newer one", [], **SIGNED),
    "tick-rounding": case("MeanTick", "so it is too high", [POOL]),
    "few-observations": case("MeanTick", "a pool with 1 slot(s)", [POOL]),
    "pool-range": case("MeanTick", "price of 1e3 it gives no value: Panic(overflow)", [POOL]),
    "ordinary-move": case("Jam", "+0.1%, the read reverts: Panic(overflow)", [FEED], update="poke"),
    "steady-price": case(
        "UpsideDown",
        "it takes dai upside down",
        [feed("dai", pair="DAI/ETH"), feed("eth", pair="ETH/USD")],
        pair="DAI/USD",
    ),
}

ALWAYS_IN_FORGE = ("flash-swap", "replayed-report")


def target(folder, name, inputs, tables, contract):
    (folder / "Oracle.sol").write_text(twin_source(name, "Market.sol"))
    keys = {"source": "Oracle.sol", "name": "Oracle", "read": "price"}
    keys["args"] = [f"${each['id']}" for each in inputs]
    return write_toml(folder / "t.toml", input=inputs, contract=keys | contract, **tables)


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("title", CASES)
def test_the_fault_is_named_and_its_test_is_red_until_the_fix(
    cli_json, tmp_path, title, thorough, only_probes
):
    name, words, inputs, fix_reads, tables, contract = CASES[title]
    probe = title.split()[0]
    only_probes(probe, "non-positive-served")
    status, audit = cli_json("audit", target(tmp_path, f"{name}Faulty", inputs, tables, contract))
    found = probes(audit)[probe]
    assert (status, found["status"], audit["untested"]) == (1, "hazard", 0)
    assert words in found["summary"]
    assert found["impact"] and found["advice"]
    assert "non-positive-served" not in hazards(audit)
    if probe in ("flash-swap", "donation"):
        assert found["figures"]["cost"] > 0
    failure = found["files"]["failure"]
    in_forge = thorough or title in ALWAYS_IN_FORGE
    if in_forge:
        assert cli_json("replay", failure, "--forge")[1]["reason"] == f"hazard: {probe}"

    target(tmp_path, f"{name}Sound", [*inputs, *filter(None, [fix_reads])], tables, contract)
    if in_forge:
        assert cli_json("replay", failure, "--forge")[1]["reason"] is None
    status, again = cli_json("replay", failure)
    assert (status, again["probes"][0]["status"]) == (
        0,
        "measured" if probe == "donation" else "passed",
    )


def test_a_stated_order_is_the_one_that_is_judged(cli_json, tmp_path, only_probes):
    only_probes("token-order", "steady-price", "few-observations")
    contract = {"args": ["$pool", "$pool.base"]}
    model = {"model": {"filter": "twap", "period": 1800, "mean": "geometric"}}
    for base, wrong in (("token1", {"token-order", "steady-price"}), ("token0", set())):
        pool = POOL | {"base": base, "base_decimals": 18, "slots": 720}
        audit = cli_json("audit", target(tmp_path, "TokenOrderFaulty", [pool], model, contract))[1]
        assert hazards(audit) == wrong
    assert {"the base of pool is its token0", "pool has 720 slots"} <= set(audit["assumes"])


def test_a_cap_on_growth_is_no_hazard(cli_json, tmp_path, only_probes):
    only_probes("idle-time", "lasting-jump")
    stub = {"id": "vault", "kind": "stub", "returns": {"convertToAssets(uint256)": "$price"}}
    path = target(tmp_path, "VaultRateSound", [stub, feed("feed", steady=1)], {}, {})
    status, audit = cli_json("audit", path)
    assert (status, probes(audit)["idle-time"]["status"]) == (0, "measured")
    assert "as its cap allows" in probes(audit)["lasting-jump"]["summary"]


@pytest.mark.parametrize("title", ["replayed-report", "two-prices"])
def test_signed_reports_and_paid_updates_are_verified(cli_json, tmp_path, title):
    name, _, inputs, _, _, contract = CASES[title]
    path = target(tmp_path, f"{name}Sound", inputs, SPOT, contract | {"interval": 1})
    status, run = cli_json("verify", path, "--steps", 2_000, "--seed", 1)
    assert (status, run["results"][0]["coverage"]["mined"] > 10) == (0, True)
