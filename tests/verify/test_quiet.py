"""Steps at which the feed has no new round."""

import json
from pathlib import Path

import pytest

from tests.support import FEED, edit, source_target

GEMA = f"""{FEED}
contract O {{
    Feed feed; uint value; uint sampledAt; uint lastRound; uint lastDate;
    constructor(Feed feed_) {{ feed = feed_; }}
    function poke() external {{
        if (block.timestamp < sampledAt + INTERVAL) return;
        (uint id, int answer,, uint date,) = feed.latestRoundData();
        uint p = uint(answer) * 1e10;
        ON_THE_SAME_ROUND
        (sampledAt, lastRound, lastDate) = (block.timestamp, id, date);
        value = value == 0 || p < value ? p : value + (p - value) * 2 / 21;
    }}
    function price() external view returns (uint) {{ require(value > 0); return value; }}
}}"""
JUMPS = "if (id == lastRound) value = p;"
SOUND = {
    "samples": ("", "samples"),
    "returns": ("if (id == lastRound) return;", "skips"),
    "reverts": ('require(date > lastDate, "same round");', "skips"),
    "waits anew": ("if (id == lastRound) { sampledAt = block.timestamp; return; }", "skips"),
}


def target(folder, line, interval=600, **keys):
    source = GEMA.replace("ON_THE_SAME_ROUND", line).replace("INTERVAL", str(interval))
    contract = {"args": ["$feed"], "update": "poke", "interval": interval, "price_decimals": 8}
    return source_target(folder, source, {"filter": "gema", "period": 20}, contract=contract | keys)


def verified(cli_json, path):
    return cli_json("verify", path, "--steps", 6_000, "--seed", 1)


def test_a_jump_on_a_quiet_feed_is_found_saved_and_mended(cli, cli_json, tmp_path):
    status, run = verified(cli_json, target(tmp_path, JUMPS))
    finding, failure = run["results"][0]["finding"], run["files"]["failure"]
    assert (status, finding["triggers"]) == (1, ["a step with no new round"])
    _, risen, quiet = finding["trace"]
    assert risen["contract"] == risen["model"] != quiet["contract"] == quiet["price"]
    assert json.loads(Path(failure).read_text())["version"] == 5
    assert (cli("replay", failure)[0], cli("replay", failure, "--forge")[0]) == (1, 1)
    edit(tmp_path / "t.sol", JUMPS, "")
    assert (cli("replay", failure)[0], cli("replay", failure, "--forge")[0]) == (0, 0)


@pytest.mark.thorough(but_one_in=2)
def test_a_round_lasts_until_the_next_sample_if_no_heartbeat_is_stated(cli_json, tmp_path):
    assert verified(cli_json, target(tmp_path, JUMPS, interval=86_400))[0] == 1
    # A feed with this heartbeat always has a new round by then.
    assert verified(cli_json, target(tmp_path, JUMPS, interval=86_400, heartbeat=3_600))[0] == 0


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("case", SOUND)
def test_it_finds_out_what_a_sound_contract_does_and_can_demand_the_other(cli_json, tmp_path, case):
    line, does = SOUND[case]
    status, run = verified(cli_json, target(tmp_path, line))
    assert (status, run["results"][0]["coverage"]["quiet"] > 100) == (0, True)
    assert any(note.startswith(f"O {does} a round") for note in run["notes"])
    assert not any("quiet feed" in words for words in run["assumes"])
    (other,) = {"samples", "skips"} - {does}
    assert verified(cli_json, target(tmp_path, line, same_round=does))[0] == 0
    assert verified(cli_json, target(tmp_path, line, same_round=other))[0] == 1


def test_another_word_is_refused(refusal, tmp_path):
    assert "samples, skips" in refusal("verify", target(tmp_path, "", same_round="ignores"))
