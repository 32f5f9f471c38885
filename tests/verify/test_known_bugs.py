"""Each kind of bug is caught on default settings, and its sound twin is not flagged."""

import pytest

from oracle_model import Hema
from oracle_model.filters.models.base import Variant
from oracle_model.filters.models.gema import GemaModel
from oracle_model.filters.models.minimum import MinimumModel
from tests.support import EXAMPLES, bug_target

SEEDS = range(1, 6)
GEMA = {"model": {"filter": "gema", "period": 20}}
EMA = {"model": {"filter": "ema", "period": 20}}
TEMA = {"model": {"filter": "tema", "period": 10}}
TIME_EMA = {"model": {"filter": "time-ema", "period": 600}, "interval": None}
TWAP = {"model": {"filter": "twap", "window": "all"}}
EXACT = {"check": {"exact": True}}

# The faulty contract: its twin, the target's settings, and words of the cause.
BY_VERIFY = {
    "SwappedWeights": ("Gema", GEMA, "GEMA(20) with its weights swapped"),
    "IdleTimeCredited": ("TimeEma", TIME_EMA, "credits idle time to the new sample"),
    "CountWeighted": ("Twap", TWAP, "weighted by the count of samples"),
    "SelfFed": ("Ema", EMA, "own average is fed into its input"),
    "NarrowField": ("Gema", GEMA, "stored value wraps at 96 bits"),
    "BlockTimeAssumed": ("TimeEma", TIME_EMA, "counts each block as 12 s"),
    "UndampedView": ("Gema", GEMA, "view skips the damping"),
    "CalendarBuckets": ("Gema", GEMA, "calendar bucket"),
    "WrongDecimals": ("Gema", GEMA | {"price_decimals": 8}, "scaled by 10^10"),
    "FlooredDivision": ("Ema", EMA | EXACT, "-7 / 2 is -4"),
    "Compounding": ("Gema", GEMA, "updates compound"),
    "UnsetFirstState": ("Ema", EMA, "starts from zero"),
    "NegativeCast": ("Tema", TEMA, "cast to uint256"),
    "OtherPeriod": ("Ema", EMA, "as period 19"),
    "TinyFallIgnored": ("Gema", GEMA, "ignores falls of less than 1e-12"),
    "ShortClock": ("TimeEma", TIME_EMA, "elapsed time wraps at 24 bits"),
    "BackFills": ("Gema", GEMA, "fills in missed intervals"),
    "FragileDecimals": ("Gema", GEMA | {"price_decimals": 24}, "unexplained"),
    "RevertsPast64Bits": ("Gema", GEMA | {"price_decimals": 8}, "unexplained"),
    "ResetsAt700": ("Gema", GEMA, "unexplained"),
}

LONG = {"price_decimals": 8, "value_decimals": 8}
# The faulty contract: its twin, the target's settings, and the probes that must flag it.
BY_AUDIT = {
    "TruncatedIncrement": ("LongEma", LONG, {"stall"}),
    "NoStalenessLimit": ("Gema", {}, {"stale-feed", "future-feed"}),
    "LimitAtHeartbeat": ("Gema", {}, {"heartbeat"}),
    "ZeroAccepted": ("Ema", {}, {"zero-accepted"}),
    "NegativeAccepted": ("Ema", {}, {"negative-accepted"}),
    "UnsetServed": ("Ema", {}, {"unset-value"}),
    "UnsetFirstState": ("Ema", {}, {"unset-value"}),
    "Compounding": ("Gema", {"interval": None}, {"compounding"}),
    "CalendarBuckets": ("Gema", {"interval": None}, {"calendar-buckets"}),
    "IdleTimeCredited": ("TimeEma", {"interval": None}, {"idle-time"}),
    "BackFills": ("Gema", {}, {"idle-time"}),
    "NarrowField": ("Gema", {}, {"wrap-around"}),
    "NegativeCast": ("Tema", {}, {"non-positive-served"}),
    "UndampedView": ("Gema", {}, {"undamped-view"}),
    "FragileDecimals": ("Gema", {}, {"feed-decimals"}),
    "WrongDecimals": ("Gema", {}, {"steady-price"}),
    "OpenSetter": ("Gema", {}, {"open-price"}),
    "CountWeighted": ("Twap", {}, set()),
}


def twins(table):
    found = {repr((twin, settings)): (twin, settings) for twin, settings, _ in table.values()}
    return list(found.values())


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", BY_VERIFY)
def test_verify_catches_the_fault_and_names_its_cause(cli_json, tmp_path, name, thorough):
    _, settings, cause = BY_VERIFY[name]
    for seed in SEEDS if thorough else SEEDS[1:2]:
        status, run = cli_json("verify", bug_target(tmp_path, name, **settings), "--seed", seed)
        assert (status, run["verdict"]) == (1, "diverges")
        assert cause in run["results"][0]["cause"]


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(("twin", "settings"), twins(BY_VERIFY))
def test_verify_passes_the_sound_twin(cli_json, tmp_path, twin, settings, short_run, thorough):
    for flags in short_run:
        status, run = cli_json("verify", bug_target(tmp_path, twin, **settings), *flags)
        assert (status, run["verdict"]) == (0, "bit-exact")
        assert run["results"][0]["coverage"]["values"] > (50_000 if thorough else 2_000)


def hazards(cli_json, tmp_path, name, settings):
    status, audit = cli_json("audit", bug_target(tmp_path, name, heartbeat=3600, **settings))
    found = [probe for probe in audit["probes"] if probe["status"] == "hazard"]
    assert status == int(bool(found))
    assert all(probe["calls"] for probe in found)
    return {probe["name"] for probe in found}


@pytest.mark.thorough(but_one_in=6)
@pytest.mark.parametrize("name", BY_AUDIT)
def test_audit_flags_the_fault_and_nothing_else(cli_json, tmp_path, name):
    _, settings, probes = BY_AUDIT[name]
    assert hazards(cli_json, tmp_path, name, settings) == probes


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(("twin", "settings"), twins(BY_AUDIT))
def test_audit_flags_nothing_in_the_sound_twin(cli_json, tmp_path, twin, settings):
    assert hazards(cli_json, tmp_path, twin, settings) == set()


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize(
    ("name", "settings", "lean", "cause"),
    [
        ("WadWeight", GEMA, "low", "its weight cut to 18 decimals"),
        ("RoundsUp", GEMA, "high", "rounding up"),
        ("FlooredDivision", EMA, "low", "rounding down"),
        ("EightDecimals", EMA | {"price_decimals": 8}, "both ways", "its state in 8 decimals"),
    ],
)
def test_other_rounding_is_within_tolerance(cli_json, tmp_path, name, settings, lean, cause):
    target = bug_target(tmp_path, name, **settings)
    status, run = cli_json("verify", target, "--seed", 1, "--steps", 60_000)
    result = run["results"][0]
    assert (status, result["verdict"], result["lean"]) == (0, "within tolerance", lean)
    assert cause in result["cause"]
    assert 0 < result["worst_error"] < 1


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize(
    ("name", "prices", "trigger"),
    [
        ("SwappedWeights", ["100", "121"], None),
        ("UnsetFirstState", ["100"], None),
        ("NarrowField", ["100000000000"], "79228162514.264337593543950336 (2^96 units)"),
        ("RevertsPast64Bits", ["200000000000"], "184467440737.09551616 (2^64 units)"),
        ("ShortClock", None, "a gap of 194 days 4 h 20 min 16 s (2^24 units)"),
        ("ResetsAt700", None, "701 steps"),
    ],
)
def test_the_trace_shrinks_to_the_smallest_input(cli_json, tmp_path, name, prices, trigger):
    _, run = cli_json("verify", bug_target(tmp_path, name, **BY_VERIFY[name][1]), "--seed", 1)
    finding = run["results"][0]["finding"]
    assert prices is None or [step["price"] for step in finding["trace"]] == prices
    assert trigger in finding["triggers"][0] if trigger else not finding["triggers"]


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("decimals", [18, 8])
@pytest.mark.parametrize(
    ("name", "model", "args", "other_period"),
    [
        ("ConvexTema", {"filter": "tema", "period": 14}, [], 13),
        ("PublishedHema", {"filter": "hema", "period": 3}, [list(Hema(3).weights)], 4),
        ("PublishedHema", {"filter": "hema", "period": 200}, [list(Hema(200).weights)], 201),
        ("CurveStyle", {"filter": "time-ema", "period": 866}, [], 600),
        ("SlidingTwap", {"filter": "twap", "period": 1800}, [], 1801),
    ],
)
def test_other_peoples_styles_pass_and_a_wrong_period_is_fitted(
    cli_json, tmp_path, name, model, args, other_period, decimals, short_run
):
    contract = {"args": args, "update": "push", "interval": None}
    contract |= {"price_decimals": decimals, "value_decimals": decimals}
    target = bug_target(tmp_path, name, model, **contract)
    assert all(cli_json("verify", target, *flags)[0] == 0 for flags in short_run)
    target = bug_target(tmp_path, name, model | {"period": other_period}, **contract)
    cause = cli_json("verify", target, "--seed", 1)[1]["results"][0]["cause"]
    assert cause.startswith(f"as period {model['period']}")


def test_an_explanation_that_cannot_run_does_not_lose_the_finding(cli, monkeypatch):
    monkeypatch.setattr(MinimumModel, "value_of", lambda *_: 1 // 0)
    monkeypatch.setattr(GemaModel, "faults", lambda _: iter([Variant("low", MinimumModel())]))
    status, out, _ = cli("verify", EXAMPLES / "audit/vault.toml", "--seed", 1)
    assert (status, "diverges from GEMA(20)" in out) == (1, True)
