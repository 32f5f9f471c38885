"""Faulty contracts and sound ones, from tests/data/cases, with what the kit must say of each."""

from dataclasses import dataclass, field
from pathlib import Path

from tests.support import DATA, write_toml

FOLDER = DATA / "cases"
FEED = {"id": "feed", "kind": "chainlink", "decimals": 8, "heartbeat": 3600}


@dataclass(frozen=True)
class Case:
    file: str
    contract: dict
    model: dict | None
    by: str = ""
    """The probe that flags it, or "verify"."""
    words: str = ""
    """Within that probe's summary, or within verify's text."""
    inputs: list = field(default_factory=list)
    check: dict | None = None

    def target(self, folder: Path, name: str) -> Path:
        contract = {"source": FOLDER / self.file, "name": name, "read": "price"} | self.contract
        tables = {"input": self.inputs, "contract": contract, "model": self.model}
        return write_toml(folder / f"{name}.toml", **tables, check=self.check)


def twin_source(name: str, file: str = "Reports.sol") -> str:
    """One contract of a file in a file of its own, under the name Oracle."""
    head, *contracts = (FOLDER / file).read_text().split("\ncontract ")
    (own,) = (each.removeprefix(name) for each in contracts if each.startswith(name))
    return f"{head}\ncontract Oracle{own}"


def report(by, words, model, *, inputs=(FEED,), check=None, **contract):
    keys = {"args": [f"${each['id']}" for each in inputs], "update": "poke"} | contract
    return Case("Reports.sol", keys, model, by, words, list(inputs), check)


def slip(by="", words="", **changes):
    keys = {"args": ["$feed"], "update": "poke", "interval": 3600, "heartbeat": 3600}
    keys["evm_version"] = "cancun"
    return Case("Slips.sol", keys | changes, {"filter": "ema", "period": 20}, by, words)


def pushed_slip(words, model, check=None, **changes):
    keys = {"update": "push", "evm_version": "cancun"} | changes
    return Case("Slips.sol", keys, model, "verify", words, check=check)


def evasion(by="", words="", check=None, **changes):
    keys = {"args": ["$feed"], "update": "poke", "interval": 600, "heartbeat": 3600} | changes
    return Case("Evasions.sol", keys, {"filter": "ema", "period": 7}, by, words, check=check)


def linear(period):
    return {"filter": f"{FOLDER / 'models.py'}:Linear", "period": period}


EMA = {"filter": "ema", "period": 9}
FIXED = {"filter": "twap", "period": 1800, "window": "fixed"}
GEMA = {"filter": "gema", "period": 20}
SPACED = {"interval": 600}
TRADED = {"inputs": (), "args": ["$price"], "trade": True}
BACKUP = FEED | {"id": "backup", "steady": "100.1"}
UPTIME = {"id": "uptime", "kind": "sequencer"}
PYTH = {"id": "pyth", "kind": "pyth", "heartbeat": 3600}

# Each has a contract NAMEFaulty and a twin NAMESound.
REPORTS = {
    "BandFreeze": report(
        "lasting-jump", "largest move that it takes is +20% or -20%", None, **SPACED
    ),
    "CapRatchet": report(
        "compounding", "10 updates in one block", None, inputs=(), update="set", **SPACED
    ),
    "FallbackRevert": report(
        "fallback", "gives no value if the input reverts", EMA, inputs=(FEED, BACKUP), **SPACED
    ),
    "FixedTwapStale": report("stale-feed", "a year old is used", FIXED),
    "LongGap": report("verify", "wrong value", linear(432_000)),
    "MinAnswer": report(
        "feed-bound",
        "stuck at its min_answer",
        EMA,
        inputs=(FEED | {"min_answer": 10**9},),
        check={"min_price": 11},
        **SPACED,
    ),
    "OlderReport": report("older-report", "push(uint256,uint256) takes a report", EMA, **SPACED),
    "PythConfidence": report(
        "pyth-confidence", "confidence interval", EMA, inputs=(PYTH,), **SPACED
    ),
    "RingFlush": report("flood", "255 more update(s)", {"filter": "twap", "period": 240}),
    "SecondPath": report(
        "idle-time", "one call of shift(uint256)", linear(1800), update="swap", **TRADED
    ),
    "SequencerGrace": report(
        "sequencer-grace", "up for only 10 s", EMA, inputs=(FEED, UPTIME), **SPACED
    ),
    "SumOverflow": report("top-price", "an update reverts: Panic(overflow)", FIXED),
    "TimeWrap": report("time-wrap", "an update reverts: Panic(overflow)", FIXED),
    "ViewLag": report(
        "view-lag", "another trade then takes it to +100%", linear(1800), update="trade", **TRADED
    ),
    "WindowSetter": report(
        "setters", "after setWindow(2)", {"filter": "sma", "period": 8}, **SPACED
    ),
}

SLIPS = {
    "WrongTuple": slip("verify", 'poke() reverts: Error("feed")'),
    "BlockReset": slip("verify", "wrong value"),
    "FeedClock": slip("verify", " s old"),
    "SameBlockOnly": slip("between-updates", "a block after an update", interval=None),
    "Millis": slip("stale-feed", "up to 41 days 16 h old"),
    "OpenAdmin": slip("open-price", "anyone may call"),
    "OpenStruct": slip("open-price", "anyone may call configure(["),
    "Transient": pushed_slip("transient storage", {"filter": "ema", "period": 50, "seed": "mean"}),
    "WeekEdge": pushed_slip("a gap of 7 days exactly", GEMA),
    "JumpBand": pushed_slip("At step 2,", GEMA),
    "PegBand": pushed_slip("At step 1,", GEMA),
    "Coarse": pushed_slip(
        "allowance of more than 0.1%",
        {"filter": "ema", "period": 200},
        {"min_price": "5e-6", "max_price": "1e-4"},
        price_decimals=8,
    ),
    "Remainder": evasion("verify", "At step 2,"),
    "TwoAtOnce": evasion("verify", "a gap of 2 h 9 min 37 s exactly"),
    "LongCount": evasion("verify", "4501 steps"),
    "Weekend": evasion("verify", "deployed on Saturday", check={"max_gap": 900}),
    "DatedByRound": evasion("verify", " s old", heartbeat=None),
    "CatchesUp": evasion("compounding", "updates in one block"),
    "ChecksNewRoundsOnly": evasion("stale-feed", "a feed that has stopped"),
    "SpotForOthers": evasion("other-reader", "a stranger reads"),
    "MixesSpotIn": evasion("undamped-view", "a sample adds only"),
    "Password": evasion("open-price", "anyone may call sync(12648430, "),
    "OpenFallback": evasion("open-price", "anyone may call fallback("),
    "Tuned": evasion("setters", "after tune(2)"),
    "StopsHalfWay": evasion("lasting-jump", "has stopped at +200%"),
}

FAULTY = {f"{name}Faulty": case for name, case in REPORTS.items()} | SLIPS
SOUND = {f"{name}Sound": case for name, case in REPORTS.items()}
SOUND |= {"Sound": slip(), "BlockStale": slip(), "EoaOnly": slip(), "Plain": evasion()}
