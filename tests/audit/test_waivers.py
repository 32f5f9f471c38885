"""A comment waives a finding on its own line, and hides no other."""

import pytest

from tests.support import FEED, probes, source_target

SOURCE = f"""{FEED} contract O {{
    Feed a; Feed b;
    constructor(Feed x, Feed y) {{ (a, b) = (x, y); }}
    function price() external view returns (uint) {{
        FIRST
        (, int p,,,) = a.latestRoundData();
        SECOND
        (, int q,,,) = b.latestRoundData();
        return uint(p * q) * 100;
    }}
}}"""
WAIVER = "// oracle-model-ignore-next-line stale-feed: a keeper pauses the market"


@pytest.mark.parametrize(
    ("first", "second", "status", "feeds"),
    [
        ("", "", "hazard", ["a", "b"]),
        (WAIVER, "", "hazard", ["b"]),
        (WAIVER, f"{WAIVER}\n// and more words", "waived", []),
        (
            WAIVER.replace("stale-feed", "zero-accepted"),
            WAIVER.partition(" a keeper")[0],
            "hazard",
            ["a", "b"],
        ),
    ],
    ids=["none", "one of two", "both", "another probe, and no reason"],
)
def test_each_line_is_its_own_finding(
    cli_json, tmp_path, only_probes, first, second, status, feeds
):
    only_probes("stale-feed")
    source = SOURCE.replace("FIRST", first).replace("SECOND", second)
    inputs = [{"id": id_, "kind": "chainlink"} for id_ in "ab"]
    target = source_target(tmp_path, source, input=inputs, contract={"args": ["$a", "$b"]})
    audit = cli_json("audit", target)[1]
    lines = [
        found["lines"][0]["text"] for found in audit["findings"] if found["probe"] == "stale-feed"
    ]
    assert probes(audit)["stale-feed"]["status"] == status
    assert [line.partition("= ")[2][0] for line in lines] == feeds
