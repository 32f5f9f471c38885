"""Each probe flags its own fault, and nothing in the sound twin."""

import pytest

from tests.support import DATA, hazards, probes, source_target, write_toml

FEED = {"id": "feed", "kind": "chainlink", "decimals": 18, "heartbeat": 3600}
BACKUP = FEED | {"id": "other", "steady": "100.3"}
UPTIME = {"id": "other", "kind": "sequencer"}
REPORTS = {"update": "report", "update_args": ["$price", "$time"]}
PULLS = {"update": "pull", "update_args": ["$feed"]}
# The contract, its probe, what that says, and other keys.
CASES = {
    "LaxLimit": ("stale-feed", "rounds up to 1 day 10 h 17 min 36 s old are used", {}),
    "Band": ("lasting-jump", "after a lasting jump of +30%", {}),
    "Backup": ("fallback", "gives no value if the input reverts", {"other": BACKUP}),
    "Sequenced": ("sequencer-not-started", "has no start time", {"other": UPTIME}),
    "OpenReset": ("open-price", "anyone may call snap()", {}),
    "OpenShortcut": ("open-price", "anyone may call hurry()", {}),
    "OpenSource": ("open-price", "anyone may call pull($false_feed)", PULLS),
    "OpenInTwo": ("open-price", "), anyone may call accept()", {}),
    "OpenNested": ("open-price", "anyone may call load([[true, [", {}),
    "OpenWeight": ("open-price", "anyone may call setQuick(true)", {}),
    "Resized": ("setters", "after setLength(2), a steady price is off by +", {}),
    "Ratchet": ("compounding", "move it +159.4%, where one moves it +21%", {"interval": None}),
    "Reported": ("older-report", "report(uint256,uint64) takes a report that is older", REPORTS),
    "Ring": ("flood", "1,023 more update(s) in one block", {"interval": None}),
    "Accumulator": ("top-price", "at a price of 1000000000000, an update reverts", {}),
    "ShortTime": ("time-wrap", "once the time has passed 2^32 s", {}),
}


def target(folder, name, *, faulty, check=None):
    keys = dict(CASES[name][2])
    other = [keys.pop("other")] if "other" in keys else []
    contract = {"source": DATA / "Hazards.sol", "name": name, "update": "poke", "read": "price"}
    contract |= {"args": ["$feed", faulty, *("$other" for _ in other)], "interval": 600} | keys
    model = {"filter": "delay"} if name == "Ring" else None
    tables = {"input": [FEED, *other], "contract": contract, "model": model, "check": check}
    return write_toml(folder / "t.toml", **tables)


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", CASES)
def test_a_fault_is_flagged_by_its_own_probe(cli_json, tmp_path, name):
    probe, words, _ = CASES[name]
    status, audit = cli_json("audit", target(tmp_path, name, faulty=True))
    assert (status, hazards(audit)) == (1, {probe})
    assert words in probes(audit)[probe]["summary"]
    assert probes(audit)[probe]["severity"] in ("high", "medium", "low")


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", CASES)
def test_the_sound_twin_passes_that_probe_and_has_no_hazard(cli_json, tmp_path, name, only_probes):
    only_probes(CASES[name][0], "zero-accepted")
    status, audit = cli_json("audit", target(tmp_path, name, faulty=False))
    assert (status, hazards(audit)) == (0, set())
    found = probes(audit)
    assert found[CASES[name][0]]["status"] == "passed"
    if name == "LaxLimit":
        assert found["stale-feed"]["figures"] == {"oldest_seconds": 5_432}
    if name == "OpenNested":
        assert found["open-price"]["summary"].endswith("for the sender too: redeem(uint256)")
    if name == "Backup":
        assert "it turns to a backup" in found["zero-accepted"]["summary"]


def test_a_waived_hazard_is_shown_with_its_reason_and_does_not_count(
    cli, cli_json, tmp_path, only_probes
):
    only_probes("stale-feed")
    check = {"waive": {"stale-feed": "the feed is weekly"}}
    path = target(tmp_path, "LaxLimit", faulty=True, check=check)
    status, audit = cli_json("audit", path)
    waived = probes(audit)["stale-feed"]
    assert (status, audit["hazards"], audit["waived"], waived["status"]) == (0, 0, 1, "waived")
    assert waived["summary"].startswith(
        "the feed is weekly (hazard: rounds up to 1 day 10 h 17 min 36 s"
    )
    assert "0 hazard(s), 1 waived, " in cli("audit", path)[1]


@pytest.mark.parametrize(
    ("waive", "words"),
    [({"stale-fed": "why"}, "stale-feed"), ({"flood": " "}, "needs a reason"), ("flood", "table")],
)
def test_a_bad_waiver_is_refused(refusal, tmp_path, waive, words):
    assert words in refusal("audit", target(tmp_path, "Band", faulty=True, check={"waive": waive}))


def pyth_adapter(folder, scaled):
    source = f"""interface Pyth {{
        function getPriceNoOlderThan(bytes32, uint)
            external view returns (int64, uint64, int32, uint);
    }}
    contract O {{
        Pyth pyth;
        constructor(Pyth p) {{ pyth = p; }}
        function price() external view returns (uint) {{
            (int64 p, uint64 spread, int32 exponent, uint at) = pyth.getPriceNoOlderThan(0, 90);
            require(p > 0 && spread < uint64(p) / 50 && at <= block.timestamp);
            return uint64(p) * {scaled};
        }}
    }}"""
    inputs = [{"id": "pyth", "kind": "pyth"}]
    return source_target(folder, source, contract={"args": ["$pyth"]}, input=inputs)


@pytest.mark.parametrize(
    ("scaled", "found"),
    [("uint(1e10)", {"pyth-exponent"}), ("10 ** uint(uint32(18 + exponent))", set())],
)
def test_pyths_exponent_must_be_read(cli_json, tmp_path, scaled, found):
    assert hazards(cli_json("audit", pyth_adapter(tmp_path, scaled))[1]) == found


def lagging(folder, sample, **check):
    """An average that is served eight samples late, with no limit on its age."""
    source = f"""contract O {{
        uint[8] queue; uint count; uint average; uint at; address keeper = msg.sender;
        function push(uint p) external {{
            require(msg.sender == keeper && p > 0);
            uint idle = block.timestamp - at;
            {sample}
            (queue[count++ % 8], at) = (average, block.timestamp);
        }}
        function price() external view returns (uint p) {{ p = queue[count % 8]; require(p > 0); }}
    }}"""
    return source_target(folder, source, contract={"update": "push"}, check=check or None)


STEP = "average = count == 0 ? p : (9 * average + p) / 10;"
SPACED = "require(idle >= 60);"


@pytest.mark.parametrize(
    ("sample", "found"),
    [
        (SPACED + STEP, set()),
        (STEP, {"compounding"}),
        (f"{SPACED} {STEP} if (idle > 2 days) average = p;", {"idle-time"}),
    ],
)
def test_a_value_that_lags_its_samples_hides_nothing(
    cli_json, tmp_path, sample, found, only_probes
):
    only_probes("stale-value", "compounding", "idle-time")
    assert hazards(cli_json("audit", lagging(tmp_path, sample))[1]) == {"stale-value", *found}


@pytest.mark.thorough(but_one_in=4)
def test_no_probe_waits_for_longer_than_max_gap(cli_json, tmp_path):
    sample = f"{SPACED} require(count == 0 || idle <= 600); {STEP}"
    assert hazards(cli_json("audit", lagging(tmp_path, sample, max_gap=600))[1]) == set()


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("name", ["OpenSource", "OpenNested", "Ratchet", "Sequenced", "Resized"])
def test_a_hazard_with_made_up_calls_is_handed_over(cli_json, tmp_path, name, only_probes):
    only_probes(CASES[name][0])
    audit = cli_json("audit", target(tmp_path, name, faulty=True))[1]
    files = probes(audit)[CASES[name][0]]["files"]
    assert (
        cli_json("replay", files["failure"], "--forge")[1]["reason"] == f"hazard: {CASES[name][0]}"
    )
    assert CASES[name][0] in (tmp_path / files["write-up"]).read_text()


@pytest.mark.thorough(but_one_in=4)
def test_a_foundry_test_that_does_not_run_is_no_verdict(cli_json, refusal, tmp_path):
    audit = cli_json("audit", target(tmp_path, "Band", faulty=True))[1]
    test = tmp_path / probes(audit)["lasting-jump"]["files"]["test"]
    test.write_text(test.read_text().replace("test_finding", "finding"))
    assert "forge ran no test" in refusal("replay", test.parent, "--forge")
    failure = test.with_name("failure.json")
    failure.write_text(failure.read_text().replace("lasting-jump", "lasting"))
    assert "unknown probe" in refusal("replay", failure)
