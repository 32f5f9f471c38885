"""Pools' states, Pyth, several assets in one file, and packed files."""

import gzip
import io
import json
import subprocess
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from oracle_model import OracleModelError, read_prices
from oracle_model.prices import source
from tests.support import COMMAND

T0 = 1_705_276_800
POOL = {"token_decimals": (6, 18), "base_token": "token1"}


def table(header, *rows):
    return "\n".join([header, *(f"{T0 + 12 * n},{row}" for n, row in enumerate(rows))])


def read(content, **options):
    Path("prices").write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(read_prices("prices", **options).prices)


def packed(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def pyth(*pairs):
    def part(price, number):
        return {"price": str(price), "conf": "7", "expo": -number - 1, "publish_time": T0 + number}

    entries = enumerate(pairs)
    return json.dumps(
        [{"id": i, "ema_price": part(1, n), "price": part(p, n)} for n, (i, p) in entries]
    )


TICKS = table("time,amount0,closeTick,lowestTick,highestTick", "5,200000,199000,200100")
ROOTS = table("time,sqrt_price_x96,tick", f"{2**96 * 20_000},198079")
LONG = table("time,token_symbol,price", "WETH,2.5", "WBTC,40.5", "WETH,3.5", "WBTC,x")
MIXED = table("time,what,price", *["a,2.5", "b,40.5", "a,2.6", "b,40.7"] * 2)
CHAINS = table("time,market,symbol,price", "l1,A,1.5", "l2,A,2.5", "l1,B,3.5")
BY_TICKER = "Ticker,A-B,A-B,C,C\nPrice,Low,Close,Low,Close\nDate,,,,\n2024-01-15,1.5,2.5,3.5,4.5"
YFINANCE = "Price,Close,High,Low,Open,Volume\nTicker,X-USD,X-USD,X-USD,X-USD,X-USD\nDate,,,,,\n"


@pytest.mark.parametrize(
    ("text", "options", "prices"),
    [
        (TICKS, POOL, [2063.2157]),
        (TICKS, POOL | {"source": "high"}, [2280.1943]),
        (TICKS, POOL | {"base_token": "token0"}, [1 / 2063.2157]),
        (table("time,tick", "-6932", "0"), POOL | {"token_decimals": (8, 8)}, [2.000036, 1]),
        (ROOTS, POOL, [2_500]),
        (pyth(("ff", 25), ("ff", 260)), {}, [2.5, 2.6]),
        (table("time,price,exponent", "123456789,-8"), {}, [1.23456789]),
        (LONG, {"asset": "weth"}, [2.5, 3.5]),
        (MIXED, {"asset": "b"}, [40.5, 40.7] * 2),
        (CHAINS, {"asset": "l1,A"}, [1.5]),
        (CHAINS, {"asset": "all"}, [1.5, 2.5, 3.5]),
        (table("time,ETH,BTC", "2.5,40.5"), {"asset": "btc"}, [40.5]),
        (table("time,eth_close,btc_close,btc_volume", "2.5,40.5,9"), {"asset": "BTC"}, [40.5]),
        (BY_TICKER, {"asset": "A-B"}, [2.5]),
        (BY_TICKER, {"asset": "C", "source": "low"}, [3.5]),
        (YFINANCE + "2024-01-15,2.5,4,1,2,900", {}, [2.5]),
        (
            table("time,side,price", "BUY,2.5", "SELL,2.4", "BUY,2.6", "SELL,2.5"),
            {},
            [2.5, 2.4, 2.6, 2.5],
        ),
        (
            table("time,phase,price", "1,90.5", "1,90.6", "2,9.5", "2,9.4"),
            {},
            [90.5, 90.6, 9.5, 9.4],
        ),
        (table("time,gas_price,price", "21.5,2.5"), {}, [2.5]),
        ('[{"p": 1.5}, {"p": NaN}, {"p": 2.5}]', {}, [1.5, 2.5]),
        ("[NaN, 1.5]", {}, [1.5]),
        (f'{{"columns": ["time", "price"], "data": [[{T0}, 1.5]], "index": null}}', {}, [1.5]),
        (gzip.compress(b"price\n1.5"), {}, [1.5]),
        (packed(**{"a/p.csv": "price\n1.5", "__MACOSX/a/._p.csv": "x"}), {}, [1.5]),
    ],
    ids=lambda value: "packed" if isinstance(value, bytes) else ascii(value)[:40],
)
def test_what_is_read(text, options, prices):
    assert read(text, **options) == pytest.approx(prices, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TICKS, {}, ["'closeTick'", "--token-decimals", "--base-token"]),
        (TICKS, {"token_decimals": (6, 18)}, ["--base-token"]),
        (ROOTS, {"column": "tick"}, ["--token-decimals"]),
        (ROOTS, {"decimals": 30}, ["--decimals does not apply"]),
        (table("time,price", "1.5"), POOL, ["need a tick"]),
        (table("time,tx_hash,gas_price", "0xaa,21.5"), {}, ["named as a price", "'gas_price'"]),
        (table("time,effectiveGasPrice", "21.5"), {}, ["named as a price"]),
        (table("time,log_index", "7", "3"), {}, ["'log_index'"]),
        (table("time,hash,value", "0xaa,1.5"), {}, ["'value'"]),
        (table("time,funding_rate", "0.5"), {}, ["named as a price"]),
        (table("time,tickLower,tickUpper", "1,60"), {}, ["named as a price"]),
        (table("time,bid,ask,last", "1.5,1.6,"), {}, ["'bid'", "'ask'"]),
        ("time,price\n0x65920080,0x2e93ed6080", {}, ["hexadecimal"]),
        (LONG.replace("x", "4"), {}, ["--asset WBTC or WETH"]),
        (MIXED, {}, ["--asset a or b"]),
        (table("time,x1,price", "USDC,1.001", "DAI,1.002"), {}, ["--asset DAI or USDC"]),
        (table("time,n,price", *["1,2.5", "2,40.5"] * 2), {}, ["--asset 1 or 2"]),
        (CHAINS, {}, ["--asset l1,A or l1,B or l2,A"]),
        (pyth(("aa", 25), ("bb", 99_000), ("aa", 2_500), ("bb", 9_900_000)), {}, ["aa or bb"]),
        (BY_TICKER, {}, ["--asset"]),
        (LONG, {"asset": "DAI"}, ["no row or column", "'DAI'"]),
        (packed(a="1.5", b="2.5"), {}, ["one file", "a, b"]),
        (gzip.compress(b"price\n1.5")[:-9], {}, ["cannot be unpacked"]),
    ],
    ids=lambda value: "packed" if isinstance(value, bytes) else ascii(value)[:40],
)
def test_what_is_refused(text, options, words):
    with pytest.raises(OracleModelError) as error:
        read(text, **options)
    assert all(word in str(error.value) for word in words), error.value


def test_day_numbers_with_a_time_of_day_are_no_seconds():
    read("block_time,price\n45306.5,1.5\n")
    assert str(read_prices("prices").times[0]).startswith("2024-01-15T12:00")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Date", "Close"], [datetime(2024, 1, 15), 1.234], [datetime(2024, 1, 16), 2e-7]):
        book.active.append(row)
    book.create_sheet()
    book.save("p.xlsx")
    found = read_prices(tmp_path / "p.xlsx")
    assert found.wad == [1_234 * 10**15, 2 * 10**11]
    assert [str(each)[:10] for each in found.times] == ["2024-01-15", "2024-01-16"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: packed(a=text)])
def test_the_limit_counts_what_is_unpacked(monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(OracleModelError, match="larger than the limit"):
        read(pack(b"1.5\n" * 2**19))


@pytest.mark.parametrize(
    ("closing", "words"), [("<&-", "closed"), (">&-", "closed"), ("<&- 2>&-", "")]
)
def test_a_closed_stream_gives_no_traceback(closing, words):
    command = ["sh", "-c", f'"$@" {closing}', "sh", *COMMAND, "smooth", "-", "--filter", "gema"]
    result = subprocess.run(command, capture_output=True, text=True, input="1.5")
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr and "Traceback" not in result.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["simulate", "--base", "ETH"],
        ["simulate", "--filter", "gemma"],
        ["simulate", "--filter", "hema:2"],
        ["simulate", "--interval", "300d"],
        ["recommend", "--sweep", "loan_to_value=200"],
        ["attack-cost", "--filter", "gema", "--smoothing", "x", "--move", 1, "--reserve", 1],
    ],
)
def test_a_flags_error_names_no_key_of_a_file(refusal, words):
    message = refusal(*words)
    assert "[" not in message and "smoothing in" not in message
