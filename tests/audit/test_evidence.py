"""A probe passes only on evidence, and says what the contract did with a bad input."""

from dataclasses import replace

import pytest

from oracle_model import OracleModelError
from oracle_model.audit.money.run import MONEY_PROBES
from oracle_model.audit.probes.registry import PROBES
from oracle_model.behaviour.failed_inputs import failing_together
from oracle_model.targets.loader import load_target
from oracle_model.testing import assert_audited
from tests.support import FEED, ROOT, edit, hazards, probes, source_target

HELPERS = f"""{FEED}
interface Rate {{ function rate() external view returns (uint); }}
function fresh(Feed f) view returns (uint) {{
    (, int a,, uint t,) = f.latestRoundData();
    require(a > 0 && block.timestamp - t <= 4000, "bad");
    return uint(a) * 1e10;
}}
function anyAge(Feed f) view returns (uint) {{
    (, int a,,,) = f.latestRoundData();
    require(a > 0);
    return uint(a) * 1e10;
}}
function orZero(Feed f) view returns (uint) {{
    try f.latestRoundData() returns (uint80, int a, uint, uint t, uint80) {{
        if (a > 0 && t <= block.timestamp && block.timestamp - t <= 4000) return uint(a) * 1e10;
    }} catch {{}}
    return 0;
}}
function min(uint a, uint b) pure returns (uint) {{ return a < b ? a : b; }}
function max(uint a, uint b) pure returns (uint) {{ return a > b ? a : b; }}
"""
RATE = {"id": "r", "kind": "stub", "returns": {"rate()": "$price"}}


def feed(id_, **keys):
    return {"id": id_, "kind": "chainlink", "heartbeat": 3600} | keys


def oracle(folder, inputs, read, more="", model=None, check=None, **contract):
    """A contract with each input in a variable of its id, whose price() has the body `read`."""
    types = {each["id"]: "Feed" if each["kind"] == "chainlink" else "Rate" for each in inputs}
    source = (
        f"{HELPERS} contract O {{ {' '.join(f'{kind} {id_};' for id_, kind in types.items())}"
        f" constructor({', '.join(f'{kind} {id_}_' for id_, kind in types.items())}) {{"
        f" {' '.join(f'{id_} = {id_}_;' for id_ in types)} }}"
        f" function price() external view returns (uint p) {{ {read} }} {more} }}"
    )
    contract = {"name": "O", "args": [f"${each}" for each in types]} | contract
    return source_target(folder, source, model, input=inputs, contract=contract, check=check)


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    ("inputs", "read"),
    [
        (
            [feed("a"), feed("b"), RATE],
            "p = r.rate(); require(p > 0); p = fresh(a) * min(anyAge(b), p) / 1e18;",
        ),
        ([feed("a"), feed("b")], "return fresh(a) * max(anyAge(b), 5000e18) / 1e18;"),
        ([feed("a"), feed("b")], "p = orZero(a); if (p == 0) p = anyAge(b);"),
        (
            [feed("a"), feed("b")],
            "p = fresh(a); require(max(p, anyAge(b)) * 100 < min(p, anyAge(b)) * 102);",
        ),
        (
            [feed("a"), feed("b"), feed("c")],
            "return max(min(fresh(a), anyAge(b)), min(max(fresh(a), anyAge(b)), fresh(c)));",
        ),
    ],
    ids=["min", "floor", "backup", "cross-check", "median"],
)
def test_a_masked_feed_is_probed_where_it_matters(cli_json, tmp_path, inputs, read, only_probes):
    only_probes("stale-feed", "future-feed")
    audit = cli_json("audit", oracle(tmp_path, inputs, read))[1]
    assert probes(audit)["stale-feed"]["summary"].startswith("b: a feed round that is a year old")
    assert (hazards(audit), audit["untested"]) == ({"stale-feed", "future-feed"}, 0)


@pytest.mark.parametrize("keys", [{}, {"steady": 1}])
def test_a_backup_at_another_price_is_no_accepted_zero(cli_json, tmp_path, keys, only_probes):
    only_probes("zero-accepted", "negative-accepted")
    read = "p = orZero(a); if (p == 0) p = r.rate(); require(p > 0);"
    status, audit = cli_json("audit", oracle(tmp_path, [feed("a"), RATE | keys], read))
    assert (status, hazards(audit)) == (0, set())
    assert (
        "a: on a price of zero it turns to a backup, r" in probes(audit)["zero-accepted"]["summary"]
    )


def test_a_zero_that_is_averaged_in_is_no_backup(cli_json, tmp_path):
    path = oracle(tmp_path, [feed("a"), feed("b")], "return (orZero(a) + fresh(b)) / 2;")
    found = probes(cli_json("audit", path)[1])["zero-accepted"]
    assert found["summary"] == "a: a price of zero is used, and moves the value -50%"


def test_a_failed_backup_must_not_stop_a_sound_source(cli_json, tmp_path, only_probes):
    only_probes("fallback")
    path = oracle(
        tmp_path, [feed("a"), feed("b")], "uint q = fresh(b); p = orZero(a); if (p == 0) p = q;"
    )
    audit = cli_json("audit", path)[1]
    assert hazards(audit) == {"fallback"}
    assert probes(audit)["fallback"]["summary"].startswith("b: when this backup fails")


def test_a_halt_is_no_sample_but_its_last_price_is_stale(cli_json, tmp_path):
    poke = """uint last; bool halted;
        function poke() external {
            if (orZero(a) == 0) halted = true;
            if (!halted) last = orZero(a);
        }"""
    path = oracle(tmp_path, [feed("a")], "require(last > 0); return last;", poke, update="poke")
    found = probes(audit := cli_json("audit", path)[1])
    assert hazards(audit) == {"stale-value"}
    for name in ("zero-accepted", "stale-value"):
        assert "it halts, and then serves its last price for good" in found[name]["summary"]


@pytest.mark.parametrize(("percent", "status"), [(95, "measured"), (74, "hazard"), (105, "hazard")])
def test_a_discount_of_up_to_a_quarter_is_measured(cli_json, tmp_path, percent, status):
    path = oracle(tmp_path, [feed("a")], f"return fresh(a) * {percent} / 100;")
    found = probes(cli_json("audit", path)[1])["steady-price"]
    assert found["status"] == status
    assert ("it reads 5% under" in found["summary"]) == (percent == 95)


def test_an_input_that_is_never_called_is_untested_unless_that_is_waived(
    cli, cli_json, tmp_path, only_probes
):
    only_probes("stale-feed", "zero-accepted")
    inputs = [feed("a"), feed("b")]
    path = oracle(tmp_path, inputs, "return fresh(a);")
    status, audit = cli_json("audit", path)
    assert (status, audit["hazards"]) == (2, 0)
    assert "b: the contract never calls b" in probes(audit)["stale-feed"]["summary"]
    assert "There is no verdict" in cli("audit", path)[1].splitlines()[-1]
    with pytest.raises(OracleModelError, match="untested"):
        assert_audited(path)
    waive = {each["name"]: "b is spare" for each in audit["probes"] if each["status"] == "untested"}
    assert (
        cli("audit", oracle(tmp_path, inputs, "return fresh(a);", check={"waive": waive}))[0] == 0
    )


def test_a_probe_that_fails_leaves_the_others_to_run(cli_json, tmp_path, monkeypatch):
    monkeypatch.setitem(PROBES, "outage", replace(PROBES["outage"], check=lambda _: 1 / 0))
    status, audit = cli_json("audit", oracle(tmp_path, [feed("a")], "return fresh(a);"))
    assert (status, audit["untested"], probes(audit)["one-sample"]["status"]) == (2, 1, "measured")
    assert "ZeroDivisionError" in probes(audit)["outage"]["summary"]


ROLES = """function point(Feed f) external { require(Roles(address(r)).may(msg.sender)); a = f; } }
    interface Roles { function may(address) external view returns (bool);"""


@pytest.mark.parametrize(
    ("returns", "status"),
    [
        ({"may(address)": True}, "untested"),
        ({"may(address)": False, "may($sender)": True}, "passed"),
        ({"may($sender)": True}, "passed"),
        ({"may(address)": True, "may($sender)": False}, "hazard"),
    ],
)
def test_a_stub_that_lets_everyone_in_is_named(cli_json, tmp_path, returns, status, only_probes):
    only_probes("open-price")
    inputs = [feed("a"), RATE | {"returns": returns}]
    found = probes(cli_json("audit", oracle(tmp_path, inputs, "return fresh(a);", ROLES))[1])
    assert found["open-price"]["status"] == status
    assert ("the stub r " in found["open-price"]["summary"]) == (status == "untested")


def test_a_call_that_a_stub_lacks_does_not_end_the_audit(cli_json, tmp_path):
    inputs = [feed("a"), RATE | {"returns": {"decimals()": 18}}]
    tip = "uint tips; function tip() external { tips += r.rate(); }"
    status, audit = cli_json("audit", oracle(tmp_path, inputs, "return fresh(a);", tip))
    assert (status, probes(audit)["open-price"]["status"]) == (0, "passed")


@pytest.mark.parametrize(
    ("name", "trade", "is_open"),
    [
        ("updateExchangeRate", None, True),
        ("swap", None, False),
        ("swap", False, True),
        ("sell", True, False),
    ],
)
def test_only_a_trade_may_be_open(cli_json, tmp_path, name, trade, is_open, only_probes):
    only_probes("open-price")
    source = f"""contract O {{
        uint last; uint mean; uint at;
        function {name}(uint p) external {{
            require(p > 0);
            (mean, last, at) = (last == 0 ? p : price(), p, block.timestamp);
        }}
        function price() public view returns (uint) {{
            require(last > 0);
            uint weight = block.timestamp - at < 600 ? block.timestamp - at : 600;
            return (mean * (600 - weight) + last * weight) / 600;
        }}
    }}"""
    audit = cli_json(
        "audit", source_target(tmp_path, source, contract={"update": name, "trade": trade})
    )[1]
    assert ("open-price" in hazards(audit)) == is_open
    is_assumed = any("is a pool's trade" in each for each in audit["assumes"])
    assert is_assumed == ((name, trade) == ("swap", None))


def test_a_function_that_asks_for_ether_is_paid(cli_json, tmp_path):
    buy = (
        "uint own; function buy(uint p) external payable { require(msg.value > 1 ether); own = p; }"
    )
    path = oracle(tmp_path, [feed("a")], "return own > 0 ? own : fresh(a);", buy)
    found = probes(cli_json("audit", path)[1])["open-price"]
    assert found["summary"].startswith("anyone may call buy(")
    assert (
        cli_json("replay", found["files"]["failure"], "--forge")[1]["reason"]
        == "hazard: open-price"
    )


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("keys", [{"pair": "ETH/USD"}, {}])
def test_a_sound_cross_check_passes(cli_json, tmp_path, keys):
    read = "p = fresh(a); require(max(p, fresh(b)) * 1000 < min(p, fresh(b)) * 1005);"
    inputs = [feed("a", **keys), feed("b", **keys)]
    path = oracle(tmp_path, inputs, read, model={"filter": "spot", "price": "a"})
    status, run = cli_json("verify", path, "--steps", 3_000, "--seed", 1)
    assert (status, run["verdict"], len(run["notes"])) == (0, "bit-exact", 0 if keys else 1)
    assert "b shows the price of a" in run["assumes"]
    assert cli_json("audit", path)[0] == 0

    # The two differ a little, so serving the wrong one still shows.
    path = oracle(tmp_path, inputs, read, model={"filter": "spot", "price": "b"})
    assert cli_json("verify", path, "--steps", 3_000, "--seed", 1)[0] == 1


def test_pairs_give_the_model_its_price_and_close_a_triangle(cli_json, tmp_path, only_probes):
    only_probes("assumed-peg")
    inputs = [
        feed("a", pair="MKR/ETH"),
        feed("b", pair="eth/usd"),
        feed("c", pair="USD/MKR", decimals=18),
    ]
    read = (
        "p = fresh(a) * fresh(b) / 1e18; uint q = p * fresh(c) / 1e28; "
        "require(q > 0.99e18 && q < 1.01e18);"
    )
    path = oracle(tmp_path, inputs, read, model={"filter": "spot"}, pair="MKR/USD")
    assert cli_json("verify", path, "--steps", 3_000, "--seed", 1)[0] == 0
    path = oracle(tmp_path, inputs, "return fresh(b);", model={"filter": "spot"}, pair="MKR/USD")
    assert cli_json("verify", path, "--steps", 3_000, "--seed", 1)[0] == 1
    assert (
        "it takes MKR/ETH as fixed" in probes(cli_json("audit", path)[1])["assumed-peg"]["summary"]
    )


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        ({"pair": "ETH"}, {}, 'pair in the input a must look like "ETH/USD"'),
        ({"pair": 1}, {}, "pair in the input a must be text"),
        ({"pair": "ETH/eth"}, {}, "pair in the input a needs two different assets"),
        (
            {"pair": "A/B", "steady": 2},
            {"pair": "B/A", "steady": 2},
            "pair and steady in the input b",
        ),
        (
            {"pair": "A/B", "max_price": 2},
            {"pair": "A/B", "min_price": 5},
            "pair makes a and b move",
        ),
        ({"pair": "A/B", "steady": 2}, {"pair": "A/B", "min_price": 5}, "by its pair, the input b"),
        (
            {},
            {"kind": "sequencer", "heartbeat": None, "pair": "A/B"},
            "pair does not apply to the input b",
        ),
    ],
)
def test_pairs_that_cannot_be_are_refused(refusal, tmp_path, a, b, words):
    assert words in refusal(
        "audit", oracle(tmp_path, [feed("a", **a), feed("b", **b)], "return 1;")
    )


def test_each_report_says_what_it_assumes(cli, tmp_path, only_probes):
    only_probes("stale-feed", "assumed-peg")
    inputs = [feed("a", pair="BTC/<b>")]
    path = oracle(tmp_path, inputs, "return fresh(a);", model={"filter": "spot"}, pair="WBTC/<b>")
    for command in (["audit"], ["verify", "--steps", 500]):
        out = cli(*command, path, "--report", "page.html")[1]
        assert "It assumes that:\n  - one WBTC is always worth one BTC\n" in out
        assert "  - a has a new price at least every 3,600 s\n" in out
        page = (tmp_path / "page.html").read_text()
        assert "<li>one WBTC is always worth one BTC</li>" in page and "<B>" not in page


def test_verify_does_not_assume_a_new_round_at_each_step(cli_json, tmp_path):
    path = oracle(tmp_path, [feed("a")], "return fresh(a);", model={"filter": "spot"})
    status, run = cli_json("verify", path, "--steps", 500)
    assert status == 0
    assert run["results"][0]["coverage"]["quiet"] > 0
    assert not any("new round at each step" in assumption for assumption in run["assumes"])


def test_the_manual_lists_each_probe_as_its_code_does():
    rows = [e for e in (ROOT / "docs/probes.md").read_text().splitlines() if e.count(" | ") == 2]
    assert rows[1:] == [f"| `{e.name}` | {e.severity} | {e.hazard} |" for e in PROBES.values()]
    money = (ROOT / "docs/money.md").read_text()
    assert all(
        f"| `{e.name}` | {e.severity} | {e.hazard} |" in money for e in MONEY_PROBES.values()
    )


def test_a_negative_price_that_a_cap_hides_is_found(cli_json, tmp_path, only_probes):
    only_probes("negative-accepted")
    read = """(, int r,, uint t,) = b.latestRoundData();
        require(r != 0 && block.timestamp - t <= 4000);
        p = fresh(a) * min(uint(r), 1e8) / 1e8;"""
    audit = cli_json("audit", oracle(tmp_path, [feed("a"), feed("b", steady="1.001")], read))[1]
    assert hazards(audit) == {"negative-accepted"}


def test_a_stub_answers_by_its_arguments(cli_json, tmp_path):
    source = """
    interface S { function rate(uint) external view returns (uint); }
    contract O {
        S s;
        constructor(S s_) { s = s_; }
        function price() external view returns (uint) {
            try s.rate(0) { revert("it answers"); } catch {}
            return s.rate(1) + s.rate(2) - 7;
        }
    }"""
    returns = {"rate(0)": "$revert", "rate(1)": "$price", "rate(uint256)": 7}
    tables = {"input": [RATE | {"returns": returns}], "contract": {"args": ["$r"]}}
    path = source_target(tmp_path, source, {"filter": "spot"}, **tables)
    assert cli_json("verify", path, "--steps", "200")[1]["verdict"] == "bit-exact"


def test_a_zero_in_the_place_of_a_revert_is_found(cli_json, tmp_path):
    read = "try a.latestRoundData() {} catch { return 0; } return fresh(a);"
    assert hazards(cli_json("audit", oracle(tmp_path, [feed("a")], read))[1]) == {
        "non-positive-served"
    }
    assert cli_json("audit", oracle(tmp_path, [feed("a")], read, invalid=0))[0] == 0


def test_a_read_that_keeps_its_last_price_for_ever_is_found(cli_json, tmp_path):
    more = """uint last;
        function fetch() external returns (uint) {
            return last = orZero(a) > 0 ? orZero(a) : last;
        }"""
    path = oracle(tmp_path, [feed("a")], "", more)
    edit(path, 'read = "price()"', 'read = "fetch()"')
    assert (
        "it serves its last price" in probes(cli_json("audit", path)[1])["stale-value"]["summary"]
    )


def test_a_flag_of_validity_counts_as_a_refusal(cli_json, refusal, tmp_path):
    more = """function peek() external view returns (uint, bool) {
            (, int p,, uint t,) = a.latestRoundData();
            return (uint(p) % 1e40 * 1e10, p > 0 && orZero(a) > 0 && t > 0);
        }"""
    path = oracle(tmp_path, [feed("a")], "", more, valid_index=1)
    edit(path, 'read = "price()"', 'read = "peek()"')
    assert cli_json("audit", path)[0] == 0
    edit(path, "valid_index = 1", "valid_index = 0")
    assert "valid_index must be the place of a bool" in refusal("audit", path)


@pytest.mark.parametrize(
    ("guard", "status"), [("true", "hazard"), ("msg.sender == owner", "passed")]
)
def test_who_may_upgrade_it_is_tried(cli_json, tmp_path, guard, status):
    source = f"""{HELPERS} interface Code {{ function proxiableUUID() external returns (bytes32); }}
    contract O {{
        Feed immutable a; address immutable owner = msg.sender;
        constructor(Feed f) {{ a = f; }}
        function price() external view returns (uint) {{ return fresh(a); }}
        function upgradeTo(Code code) external {{
            require({guard});
            bytes32 slot = code.proxiableUUID();
            assembly {{ sstore(slot, code) }}
        }}
    }}"""
    contract = {"name": "O", "args": ["$a"], "proxy": True}
    path = source_target(tmp_path, source, input=[feed("a")], contract=contract)
    assert probes(cli_json("audit", path)[1])["open-price"]["status"] == status


def test_inputs_that_fail_in_different_ways_are_failed_together_in_each(tmp_path):
    """The stub has no date, so its second way of failing is the feed's third."""
    source = f"""{HELPERS} contract O {{
        Feed feed; Rate rate;
        constructor(Feed f, Rate r) {{ (feed, rate) = (f, r); }}
        function price() external view returns (uint) {{ return fresh(feed) * rate.rate() / 1e18; }}
    }}"""
    stub = {"id": "rate", "kind": "stub", "returns": {"rate()": "$price"}}
    inputs = [{"id": "feed", "kind": "chainlink"}, stub]
    path = source_target(tmp_path, source, contract={"args": ["$feed", "$rate"]}, input=inputs)
    tries = list(failing_together(load_target(path), [0, 1]))
    assert {0: {"answer": 0}, 1: {"answer": 0}} in tries
    assert [each.keys() for each in tries] == [{0, 1}] * 3


@pytest.mark.parametrize("is_smoothed", [False, True])
def test_a_negative_price_whose_sign_is_dropped_is_found(
    cli_json, tmp_path, only_probes, is_smoothed
):
    only_probes("negative-accepted")
    take = "(, int x,,,) = a.latestRoundData(); uint s = uint(x < 0 ? -x : x) * 1e10;"
    target = oracle(tmp_path, [feed("a")], f"{take} return s;")
    if is_smoothed:
        poke = f"uint v; function poke() external {{ {take} v = v == 0 ? s : (9 * v + s) / 10; }}"
        target = oracle(tmp_path, [feed("a")], "return v;", poke, update="poke")
    assert hazards(cli_json("audit", target)[1]) == {"negative-accepted"}
