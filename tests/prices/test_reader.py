import csv
import io
import json
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from oracle_model import OracleModelError
from oracle_model.prices.hints import Hints
from oracle_model.prices.reader import read_prices
from oracle_model.prices.source import MAX_FILE_BYTES

T0 = 1_705_276_800  # 2024-01-15
DAY = 86_400


def read(content, **hints):
    Path("prices").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_prices("prices", Hints(**hints))


def wad(*prices):
    return [int(Decimal(str(price)).scaleb(18)) for price in prices]


def grouped(text, group, mark):
    whole, _, fraction = text.partition(".")
    return f"{int(whole):,}".replace(",", group) + mark + fraction


NUMBERS = [
    lambda text: text,
    lambda text: text.replace(".", ","),
    lambda text: grouped(text, ",", "."),
    lambda text: grouped(text, ".", ","),
    lambda text: grouped(text, "\xa0", ",") + " \u20ac",
    lambda text: "CHF " + grouped(text, "'", "."),
    lambda text: "$" + grouped(text, ",", "."),
    lambda text: f"{Decimal(text):.30E}",
    lambda text: f" {text} ",
]
TIMES = [
    lambda t: str(int(t.timestamp())),
    lambda t: str(int(t.timestamp()) * 1000 ** (int(t.timestamp()) % 4)),
    lambda t: f"{int(t.timestamp())}.0",
    lambda t: t.isoformat(),
    lambda t: t.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    lambda t: t.astimezone(timezone(-timedelta(hours=3, minutes=30))).isoformat(" "),
    lambda t: t.strftime("%Y/%m/%d %H:%M:%S UTC"),
    lambda t: t.strftime("%d.%m.%Y %H:%M:%S"),
    lambda t: t.strftime("%m/%d/%Y %I:%M:%S %p"),
    lambda t: t.strftime("%d/%m/%y %H:%M:%S"),
    lambda t: t.strftime("%b %d, %Y %H:%M:%S"),
    lambda t: t.strftime("%a, %d %B %Y %H:%M:%S GMT"),
    lambda t: t.strftime("%Y%m%d %H%M%S"),
]
HEADERS = [None, ("time", "price"), ("DATE", "CLOSE"), ("Zeit", "Kurs"), ("when", "ETH price")]
TITLES = [[], ["Prices; all of them, daily"], ['# a "comment', ""], ["Exported,2024-01-01", "ETH"]]


@st.composite
def series(draw):
    gaps = draw(st.lists(st.integers(1, 40 * DAY), min_size=2, max_size=12))
    times = [T0 + sum(gaps[:n]) for n in range(len(gaps))]
    digits = st.integers(1, 10**24).filter(lambda n: n % 10**8)
    places = draw(st.sampled_from([8, 18]))
    prices = [f"{Decimal(draw(digits)).scaleb(-places):f}" for _ in times]
    return times, [p if Decimal(p) < 10**15 else "1.2345" for p in prices]


@pytest.mark.thorough(but_one_in=4)
@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(series(), st.data())
def test_any_series_in_any_delimited_form_reads_back(drawn, data):
    times, prices = drawn

    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    number, time, header = pick(*NUMBERS), pick(*TIMES), pick(*HEADERS)
    rows = [[time(datetime.fromtimestamp(t, UTC)), number(p)] for t, p in zip(*drawn, strict=True)]
    nulls = [[], ["", ""], [time(datetime.fromtimestamp(T0 + 1, UTC)), "null"]]
    rows.insert(pick(1, len(rows)), pick(*nulls))
    text = io.StringIO()
    ending = pick("\n", "\r\n", "\r")
    text.write("".join(line + ending for line in pick(*TITLES) * bool(header)))
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(text, delimiter=pick(*",;\t"), lineterminator=ending, quoting=quoting)
    writer.writerows([header] * bool(header) + rows[:: pick(1, -1)])
    found = read(
        text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    )
    assert (found.seconds, found.prices) == (times, wad(*prices))


SHAPES = [
    lambda rows: [[t * 1000, p] for t, p in rows],
    lambda rows: {"prices": [[t, p] for t, p in rows], "market_caps": [[t, 9] for t, _ in rows]},
    lambda rows: [[t, p, p, p, p, 7, t + 59] for t, p in rows],
    lambda rows: {"error": [], "result": {"XETH": [[t, p, p, p, p] for t, p in rows], "last": 1}},
    lambda rows: {"Data": {"Data": [{"time": t, "close": p, "volumeto": 1} for t, p in rows]}},
    lambda rows: {"data": [{"timestamp": t, "quote": {"USD": {"price": p}}} for t, p in rows]},
    lambda rows: {"s": "ok", "t": [t for t, _ in rows], "c": [p for _, p in rows]},
    lambda rows: {"bpi": {datetime.fromtimestamp(t, UTC).isoformat(): p for t, p in rows}},
    lambda rows: {"Series": {str(t): {"1. open": 5, "4. close": p} for t, p in rows}},
    lambda rows: {"columns": ["date", "close"], "data": [[t, p] for t, p in rows]},
    lambda rows: {
        "chart": {
            "result": [
                {
                    "timestamp": [t for t, _ in rows],
                    "indicators": {"quote": [{"close": [p for _, p in rows]}]},
                }
            ]
        }
    },
]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(series(), st.sampled_from(SHAPES), st.sampled_from(['"', ""]), st.sampled_from([1, -1]))
def test_any_series_in_any_json_form_reads_back(drawn, shape, quote, direction):
    rows = [(time, f"<{price}>") for time, price in zip(*drawn, strict=True)][::direction]
    found = read(json.dumps(shape(rows)).replace('"<', quote).replace('>"', quote))
    assert (found.seconds, found.prices) == (drawn[0], wad(*drawn[1]))


@pytest.mark.parametrize(
    ("text", "hints", "prices"),
    [
        ("1.5\n2.25\n\n3\n", {}, [1.5, 2.25, 3]),
        ("price\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("100,5\n99,25\n", {}, [100.5, 99.25]),
        ("1,234.5\n999.25\n", {}, [1234.5, 999.25]),
        ("1,100\n2,101\n", {"column": "2"}, [100, 101]),
        ("[1.5, 2, null, 3e-1]", {}, [1.5, 2, 0.3]),
        ('{"p": 1.5}\n{"p": 2.5}\n', {}, [1.5, 2.5]),
        (",price\n0,1.5\n1,2.5\n", {}, [1.5, 2.5]),
        ("# time,price\n1705276800,1.5\n", {}, [1.5]),
        ("sep=;\ndate;close\n2024-01-15;1,5\n", {}, [1.5]),
        ("date,close,Adj Close\n2024-01-15,2,1\n", {}, [2]),
        ("date,close,close\n2024-01-15,2,2.0\n", {}, [2]),
        ("date,close,close\n2024-01-15,2,3\n", {"column": "3"}, [3]),
        ("date,close,volume,volume\n2024-01-15,2,3,4\n", {}, [2]),
        ("date,bid,ask\n2024-01-15,2,3\n", {"column": "ASK"}, [3]),
        ("date,close,\n2024-01-15,2,\n2024-01-16,3\nSource: us\n", {}, [2, 3]),
        ("date,close\n2024-01-15,2\ndate,close\n2024-01-16,3\n", {}, [2, 3]),
        ("date,close\n2024-01-15,x\n2024-01-16,3\n", {"skip_bad_rows": True}, [3]),
        ("date;close\n2024-01-15;1.234\n", {"decimal_mark": ","}, [1234]),
        ("date,close\n2024-01-15,1.234\n", {}, [1.234]),
        ("date,answer\n2024-01-15,150000000\n", {"decimals": 8}, [1.5]),
        ("date,close\n2024-01-15,150000000\n", {"decimals": 0}, [150_000_000]),
        ("date,close\n2024-01-15,0.1234567890123456789\n", {}, ["0.123456789012345678"]),
        ("Price,Close,High\nTicker,E,E\nDate,,\n2024-01-15,2,3\n", {}, [2]),
        ("<DATE>,<TIME>,<CLOSE>\n20240115,100000,2\n20240115,93000,1\n", {}, [1, 2]),
        ("2024.01.15,00:00,1,4,1,2,9\n2024.01.15,01:00,2,4,1,3,9\n", {}, [2, 3]),
        ("1705276800,2,3,5,1\n1705276860,3,4,6,2\n", {}, [3, 4]),
        ("date,price\n45306,2\n45307,3\n", {}, [2, 3]),
        ("time,price\n0,2\n3600,3\n", {}, [2, 3]),
        ("date,price\n01/02/2024,1\n02/01/2024,2\n", {"date_order": "dmy"}, [2, 1]),
        ('{"a": [[1705276800, 1]], "b": [[1705276800, 2]]}', {"json_key": "b"}, [2]),
    ],
)
def test_layouts(text, hints, prices):
    assert read(text, **hints).prices == wad(*prices)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["no prices"]),
        ("date,close\n", ["no prices"]),
        ("date,close\n2024-01-15,null\n", ["no prices"]),
        ("date,close\n01/02/2024,1\n02/02/2024,2\n", ["01/02/2024", "--date-order"]),
        ("date,close\n13/02/2024,1\n02/13/2024,2\n", ["line 3", "not a time"]),
        ("date,bid,ask\n2024-01-15,2,3\n", ["'bid'", "'ask'", "--column"]),
        ("date,price_usd,price_eur\n2024-01-15,2,2\n2024-01-16,2,3\n", ["--column"]),
        ("date,close,close\n2024-01-15,2,3\n", ["--column"]),
        ("1705276800,2,3\n", ["--column"]),
        ("1,100\n2,101\n", ["--decimal-mark", "--column"]),
        ("date,answer\n2024-01-15,150000000\n", ["'answer'", "scaled integer", "--decimals"]),
        ("date;close\n2024-01-15;1.234\n", ["1.234", "--decimal-mark"]),
        ('date,close\n2024-01-15,"1,234"\n', ["1,234", "--decimal-mark"]),
        ('date,close\n2024-01-15,1.5\n2024-01-16,"1,5"\n', ["line 3", "decimal mark"]),
        ("date,close\n2024-01-15,1.5\n2024-01-16,1,234.5\n", ["line 3", "3 cell(s), not 2"]),
        ("date,close,volume\n2024-01-15,27.5,1\n2024-01-16,2", ["line 3", "2 cell(s), not 3"]),
        ("date,close\n2024-01-15,abc\n2024-01-16,2\n", ["line 2", "'abc'"]),
        ("2024-01-15,abc\n2024-01-16,2\n2024-01-17,2\n", ["line 1", "'abc'"]),
        ("price\n1\nabc\n", ["line 3", "'abc'"]),
        ("price\n1\n2.5K\n", ["line 3"]),
        ("price\n1\ninf\n", ["line 3"]),
        ("price\n1\n0\n", ["line 3", "from 1e-18"]),
        ("price\n1\n-2\n", ["line 3", "from 1e-18"]),
        ("price\n1\n1e999\n", ["line 3", "to 1e15"]),
        ("price\n$1\n\u20ac2\n", ["line 3", "earlier prices are in $"]),
        ("date,close\n2024-01-15,1\n2024-02-30,2\n", ["line 3", "not a time"]),
        ("date,close\n2024-01-15,1\n,2\n", ["line 3", "not a time"]),
        ("date,close\n2024-01-15,1\nstray words\n2024-01-16,2\n", ["line 3"]),
        ("time,close\n1.70528E+12,1\n", ["line 2", "rounded"]),
        ('date,close,note\n2024-01-15,1,"a\n2024-01-16,2,b\n', ["line 2", "quote"]),
        ("date,symbol,close\n2024-01-15,ETH,1\n2024-01-15,BTC,2\n", ["several assets"]),
        ('{"a": [[1705276800, 1]], "b": [[1705276800, 2]]}', ["--json-key"]),
        ('{"status": "rate limited"}', ["no list of prices"]),
        ("[[1705276800, 1],\n[1705276801, ", ["line 2", "JSON"]),
        ('[[1705276800, 1], [1705276801, "x"]]', ["record 2", "'x'"]),
        ("[" * 100_000, ["JSON"]),
        ("<!DOCTYPE html>\n<p>404</p>", ["web page"]),
        ("PK\x03\x04", ["cannot be unpacked"]),
        ("price\n1\n" + "9" * 70_000, ["line 3", "64 KiB"]),
    ],
    ids=lambda value: str(value)[:50],
)
def test_what_cannot_be_read_rightly_is_refused_with_its_cause(text, words):
    with pytest.raises(OracleModelError) as error:
        read(text)
    assert all(word in str(error.value) for word in words), error.value


def test_evidence_late_in_a_file_settles_what_its_start_leaves_open():
    rows = [f'01/02/2024 00:{n // 60:02}:{n % 60:02},"1,234"' for n in range(900)]
    found = read("\n".join(["date,close", *rows, '01/13/2024,"1,234.5"']))
    assert (found.seconds[0], found.prices[0]) == (T0 - 13 * DAY, 1234 * 10**18)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_later_record_of_a_repeated_time_is_kept(direction):
    rows = [f"{T0 + t},{p}" for t, p in ((0, 1), (1, 2), (1, 3), (2, 4), (2, 4), (3, 5))]
    found = read("\n".join(["time,price", *rows[::direction]]))
    assert found.prices == wad(1, 3, 4, 5)
    assert any("2 repeated" in note and "1 with different prices" in note for note in found.notes)


def test_notes_name_the_columns_and_the_skipped_lines():
    notes = "\n".join(read(f"round,answer,update\n3,,{T0}\n2,5,{T0}\n1,0,0\n", decimals=0).notes)
    assert "prices from column 'answer'; times from column 'update'" in notes
    assert "1 empty or null row(s) skipped (line 2)" in notes
    assert "1 empty round(s) skipped (line 4)" in notes


BARS = f"time,open,high,low,close\n{T0},2,8,1,4\n{T0 + 60},4,9,3,6\n{T0 + 7200},5,6,2,3\n"


@pytest.mark.parametrize(
    ("source", "first", "hourly"),
    [
        ("close", 4, [6, 6, 3]),
        ("open", 2, [2, 6, 5]),
        ("high", 8, [9, 6, 6]),
        ("low", 1, [1, 6, 2]),
        ("hl2", 4.5, [5, 6, 4]),
        ("hlc3", "4.333333333333333333", ["5.333333333333333333", 6, "3.666666666666666666"]),
        ("ohlc4", 3.75, [4.5, 6, 4]),
    ],
)
def test_sources_and_resampling(source, first, hourly):
    assert read(BARS, source=source).prices[:1] == wad(first)
    found = read(BARS, source=source, interval=3600)
    assert (found.seconds, found.prices) == ([T0, T0 + 3600, T0 + 7200], wad(*hourly))


def test_resampling_makes_bars_from_single_prices_and_has_a_limit():
    ticks = f"{T0 + 9},2\n{T0 + 5},8\n{T0},4\n"
    assert read(ticks, source="hl2", interval=60).prices == wad(5)
    with pytest.raises(OracleModelError, match="--source hl2 needs"):
        read(ticks, source="hl2")
    with pytest.raises(OracleModelError, match="the limit is"):
        read(f"{T0},1\n{T0 + 10**8},1\n", interval=1)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(OracleModelError, match="larger than the limit"):
        read_prices("big", Hints())


def test_another_code_page():
    text = "\u0414\u0430\u0442\u0430;\u0426\u0435\u043d\u0430\n"
    text += "15.01.2024;1 234,5 \u0440\u0443\u0431.\n"
    assert read(text.encode("cp1251"), encoding="cp1251").prices == wad(1234.5)
