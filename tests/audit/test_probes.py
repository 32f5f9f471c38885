"""Each probe flags its own fault, and nothing in the sound twin."""

import pytest

from tests.support import DATA, hazards, probes, write_toml

FEED = {"id": "feed", "kind": "chainlink", "decimals": 18, "heartbeat": 3600}
BACKUP = FEED | {"id": "other", "steady": "100.3"}
UPTIME = {"id": "other", "kind": "sequencer"}
REPORTS = {"update": "report", "update_args": ["$price", "$time"]}
PULLS = {"update": "pull", "update_args": ["$feed"]}
# The contract, its probe, what that says, and other keys.
CASES = {
    "LaxLimit": ("stale-feed", "rounds up to 123,456 s old are used", {}),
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


@pytest.mark.parametrize("name", CASES)
def test_a_fault_is_flagged_by_its_own_probe(cli_json, tmp_path, name):
    probe, words, _ = CASES[name]
    status, audit = cli_json("audit", target(tmp_path, name, faulty=True))
    assert (status, hazards(audit)) == (1, {probe})
    assert words in probes(audit)[probe]["summary"]
    assert probes(audit)[probe]["severity"] in ("high", "medium", "low")


@pytest.mark.parametrize("name", CASES)
def test_the_sound_twin_passes_that_probe_and_has_no_hazard(cli_json, tmp_path, name):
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


def test_a_waived_hazard_is_shown_with_its_reason_and_does_not_count(cli, cli_json, tmp_path):
    check = {"waive": {"stale-feed": "the feed is weekly"}}
    path = target(tmp_path, "LaxLimit", faulty=True, check=check)
    status, audit = cli_json("audit", path)
    waived = probes(audit)["stale-feed"]
    assert (status, audit["hazards"], audit["waived"], waived["status"]) == (0, 0, 1, "waived")
    assert waived["summary"].startswith("the feed is weekly (hazard: rounds up to 123,456 s")
    assert "0 hazard(s), 1 waived, " in cli("audit", path)[1]


@pytest.mark.parametrize(
    ("waive", "words"),
    [({"stale-fed": "why"}, "stale-feed"), ({"flood": " "}, "needs a reason"), ("flood", "table")],
)
def test_a_bad_waiver_is_refused(refusal, tmp_path, waive, words):
    assert words in refusal("audit", target(tmp_path, "Band", faulty=True, check={"waive": waive}))
