"""A series for each asset, cells that hold objects, Parquet, and prices under other names."""

import json
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

from oracle_model import OracleModelError, read_prices

T0 = 1_705_276_800
SERIES = {"AAA": [1.5, 1.25, 1.75], "BBB": [50.5, 51.5, 52.5]}


def read(content, **options):
    Path("prices").write_text(content if isinstance(content, str) else json.dumps(content))
    return list(read_prices("prices", **options).prices)


def points(prices):
    return [{"time": T0 + 60 * n, "price": each} for n, each in enumerate(prices)]


def pairs(prices):
    return [list(each.values()) for each in points(prices)]


def parquet(query):
    duckdb.sql(f"COPY ({query}) TO 'prices' (FORMAT parquet)")
    return "prices"


@pytest.mark.parametrize(
    "document",
    [
        [{"symbol": k, "history": points(v)} for k, v in SERIES.items()],
        {"data": {"tokens": [{"token": {"id": k}, "days": pairs(v)} for k, v in SERIES.items()]}},
        {"coins": {k: {"decimals": 18, "prices": points(v)} for k, v in SERIES.items()}},
        {k: pairs(v) for k, v in SERIES.items()},
        [{"name": k, "t": [T0, T0 + 60, T0 + 120], "c": v} for k, v in SERIES.items()],
        {
            "data": {
                f"{n}": {"symbol": k, "quotes": points(SERIES[k])} for n, k in enumerate(SERIES)
            }
        },
        [
            {"symbol": k, "response": [{"t": [T0, T0 + 1, T0 + 2], "c": v}]}
            for k, v in SERIES.items()
        ],
        [{"symbol": k, "prices": {str(t): p for t, p in pairs(v)}} for k, v in SERIES.items()],
        [{"parsed": [{"id": k, **points(v)[n]} for k, v in SERIES.items()]} for n in range(3)],
    ],
    ids=range(9),
)
def test_of_a_series_for_each_asset_one_must_be_named(document):
    for name, prices in SERIES.items():
        assert read(document, asset=name.lower()) == prices
    with pytest.raises(OracleModelError, match="--asset"):
        read(document)
    with pytest.raises(OracleModelError):
        read(document, asset="CCC")


@pytest.mark.parametrize("cell", ["{{'id': '{}', 'tvl': '{}'}}", '{{""id"":""{}"",""tvl"":{}}}'])
def test_a_nested_pool_is_told_by_its_id_and_not_by_its_figures(cell):
    def table(*ids):
        rows = (f'{T0 + 60 * n},"{cell.format(e, 900 + n)}",{20 + n}.5' for n, e in enumerate(ids))
        return "\n".join(["time,pool,close", *rows])

    assert read(table("0xaa", "0xaa", "0xaa")) == [20.5, 21.5, 22.5]
    with pytest.raises(OracleModelError, match="--asset 0xaa or 0xbb"):
        read(table("0xaa", "0xbb", "0xaa"))
    assert read(table("0xaa", "0xbb", "0xaa"), asset="0xaa") == [20.5, 22.5]


@pytest.mark.parametrize(
    "time",
    [
        f"to_timestamp({T0} + 60 * n)",
        f"make_timestamp(({T0} + 60 * n) * 1000000)::TIMESTAMP_NS",
        f"({T0} + 60 * n) * 1000",
    ],
)
def test_parquet_keeps_times_and_every_digit(time):
    price = "(1234.123456789012345678::DECIMAL(38, 18) + n::INT)"
    found = read_prices(parquet(f"SELECT {time} AS time, {price} AS close FROM range(3) t(n)"))
    assert [Decimal(each).scaleb(-18) for each in found.wad[:1]] == [
        Decimal("1234.123456789012345678")
    ]
    assert list(found.times.astype("datetime64[s]").astype(int)) == [T0, T0 + 60, T0 + 120]


def test_parquet_with_structs_nulls_and_several_assets():
    pool = "{'symbol': ['AAA', 'BBB'][n % 2 + 1], 'tvl': n * 7}"
    price = "CASE WHEN n != 2 THEN n + 0.5::DOUBLE END"
    path = parquet(f"SELECT {T0} + n AS time, {pool} AS pool, {price} AS price FROM range(6) t(n)")
    assert list(read_prices(path, asset="AAA").prices) == [0.5, 4.5]
    with pytest.raises(OracleModelError, match="--asset AAA or BBB"):
        read_prices(path)


def test_damaged_parquet_is_refused():
    whole = Path(parquet("SELECT n + 0.5 AS price FROM range(900) t(n)")).read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:4] + bytes(40) + whole[44:]):
        Path("prices").write_bytes(damaged)
        with pytest.raises(OracleModelError, match="not a valid Parquet file"):
            read_prices("prices")


def beside(other, name):
    cells = {"block": "1900000{}", "tx_hash": "0xabc{}", "BTC": "6000{}.5"}[other]
    rows = (f"{cells.format(n)},2024-01-0{n + 1},200{n}.5" for n in range(3))
    return "\n".join([f"{other},date,{name}", *rows])


@pytest.mark.parametrize(
    ("other", "name"),
    [
        *(("block", each) for each in ("ETH", "stETH", "nav", "ratio", "data")),
        *(("tx_hash", each) for each in ("ETH/USD", "eth_usd", "rate", "twap")),
        ("BTC", "USD"),
    ],
)
def test_the_only_column_that_can_be_the_price_is_read(other, name):
    assert read(beside(other, name)) == [2000.5, 2001.5, 2002.5]


@pytest.mark.parametrize(
    ("other", "name"),
    [
        *(("block", each) for each in ("tick", "gasPrice", "gas_price", "liquidity", "volume")),
        *(("tx_hash", each) for each in ("value", "ETH")),
        ("BTC", "ETH"),
    ],
)
def test_a_column_that_may_be_something_else_is_not(other, name):
    with pytest.raises(OracleModelError):
        read(beside(other, name))


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ({"tokens": ["USDC", "USDT"]}, {"tokens": ["DAI", "USDT"]}, "DAI"),
        ({"pool": {"name": "A", "feeTier": 100}}, {"pool": {"name": "A", "feeTier": 500}}, "500"),
        ({"pool": "{'a': {'id': 'USDC'}}"}, {"pool": " {'a': {'id': 'DAI'}}"}, "DAI"),
    ],
)
def test_pools_of_nearly_one_price_are_told_apart_by_what_is_nested(first, second, name):
    rows = [each | [first, second][n % 2] for n, each in enumerate(points([1.0001, 0.9999] * 3))]
    with pytest.raises(OracleModelError, match=f"give --asset [^ ]*( or [^ ]*)?{name}"):
        read(rows)
    assert read(rows, asset=name) == [0.9999] * 3


def test_series_that_nothing_tells_apart_are_not_joined():
    with pytest.raises(OracleModelError, match="nothing tells apart"):
        read([{"prices": points(each)} for each in SERIES.values()])


def test_a_currency_among_other_assets_is_not_taken_in_silence():
    with pytest.raises(OracleModelError, match="--asset"):
        read("date,BTC,ETH,USD\n2024-01-01,40000.5,2000.5,1.1")
    assert read("date,EUR,GBP\n2024-01-01,0.9,0.8") == [0.9]
    assert any("'GBP' may be the price too" in each for each in read_prices("prices").notes)
