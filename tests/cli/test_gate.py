"""The kit as a gate in CI: several targets, SARIF, the levels that fail, and errors as JSON."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from tests.sarif import valid_run
from tests.support import EXAMPLES, edit, source_target, write_toml

VAULT, FIXED = "client/vault.toml", "client/fixed.toml"
MARKET = ["--filter", "twap", "--samples", 14]


@pytest.fixture(autouse=True)
def client(tmp_path):
    return Path(shutil.copytree(EXAMPLES / "audit", tmp_path / "client"))


def places(run):
    found = {each["ruleId"]: each["locations"][0]["physicalLocation"] for each in run["results"]}
    return {k: (v["artifactLocation"]["uri"], v["region"]["startLine"]) for k, v in found.items()}


def test_sarif_names_the_line_and_keeps_its_fingerprints_when_lines_move(cli, client, only_probes):
    only_probes("stale-value", "stale-feed", "future-feed", "unset-value")
    assert cli("audit", VAULT, FIXED, "--sarif", "a.sarif")[0] == 1
    edit(client / "VaultOracle.sol", "contract VaultOracle", "// moved\n\ncontract VaultOracle")
    assert cli("audit", VAULT, "--sarif", "b.sarif")[0] == 1
    before, after = valid_run("a.sarif"), valid_run("b.sarif")
    assert places(before)["stale-feed"] == ("client/VaultOracle.sol", 23)
    assert places(before)["stale-value"] == ("client/VaultOracle.sol", 14)
    assert places(after)["stale-feed"] == ("client/VaultOracle.sol", 25)
    prints = [[each["partialFingerprints"] for each in run["results"]] for run in (before, after)]
    assert prints[0] == prints[1] and len(set(map(str, prints[0]))) == 4
    assert all("primaryLocationLineHash" not in each for each in prints[0])
    levels = {each["ruleId"]: each["level"] for each in before["results"]}
    assert (levels["stale-feed"], levels["future-feed"]) == ("warning", "note")
    assert before["invocations"][0]["executionSuccessful"]


@pytest.mark.parametrize(("level", "status"), [("high", 0), ("medium", 1), ("low", 1)])
def test_only_hazards_of_the_level_fail_but_all_are_reported(cli, only_probes, level, status):
    only_probes("stale-value")
    assert cli("audit", VAULT, "--fail-on", level, "--sarif", "a.sarif")[0] == status
    assert "stale-value" in places(valid_run("a.sarif"))


def test_a_target_that_cannot_be_audited_never_passes_and_hides_no_other(cli_json, only_probes):
    only_probes("stale-value")
    assert cli_json("audit", "gone.toml", FIXED)[0] == 2
    assert cli_json("audit", "gone.toml", VAULT, "--fail-on", "high")[0] == 2
    status, run = cli_json("audit", "gone.toml", VAULT, "--sarif", "a.sarif")
    assert (status, run["errors"]) == (1, 1)
    assert [each["target"] for each in run["targets"]] == [VAULT, "gone.toml"]
    run = valid_run("a.sarif")
    (invocation,) = run["invocations"]
    assert invocation["executionSuccessful"]  # GitHub would drop the results otherwise
    assert places(run)["no-verdict"] == ("gone.toml", 1)
    assert "gone.toml" in invocation["toolExecutionNotifications"][0]["message"]["text"]


@pytest.mark.parametrize(
    "words",
    [
        ["audit", "gone.toml"],
        ["audit", VAULT, "--fail-on", "grave"],
        ["scan", "gone"],
        ["simulate", "--fail-below", "2", "--no-search"],
        ["simulate", "--fail-below", "nan"],
        ["recommend", "--nonsense"],
    ],
    ids=" ".join,
)
def test_with_json_an_error_is_json(cli, words):
    status, out, err = cli(*words, "--json")
    assert (status, list(json.loads(out))) == (2, ["error"])
    assert json.loads(out)["error"] in err


def test_a_margin_passes_only_with_a_bound_above_it(cli_json):
    _, run = cli_json("simulate", *MARKET)
    search = run["oracles"][0]["search"]
    bound, found = search["margin_at_least"], search["margin"]
    assert bound < found
    for margin, status in ((bound * 0.99, 0), ((bound + found) / 2, 2), (found * 1.01, 1)):
        assert cli_json("simulate", *MARKET, "--fail-below", f"{margin:.6f}")[0] == status


def test_an_oracle_with_no_bound_does_not_pass(cli):
    status, out, _ = cli("simulate", "--filter", "min:3", "--reserve", 1e12, "--fail-below", 1)
    assert (status, "NO VERDICT" in out) == (2, True)


def test_a_finding_has_all_that_a_client_needs(cli, client, only_probes):
    only_probes("stale-feed")
    digest = hashlib.sha256((client / "VaultOracle.sol").read_bytes()).hexdigest()
    for words, seed in ((["audit"], "none is needed"), (["verify", "--seed", "7"], "7")):
        printed = cli(*words, VAULT, "--out", words[0], "--report", "page.html")[1]
        finding = next(Path(words[0]).glob("*/finding.md")).read_text()
        for heading in ("Severity:", "## Location", "## Impact", "## Steps", "## Usual fix"):
            assert heading in finding
        facts = [digest, "solc 0.8", f"oracle-model {' '.join(words)} {VAULT}", seed, "Date"]
        for report in (printed, finding, Path("page.html").read_text()):
            assert all(each in report for each in [*facts, "client/VaultOracle.sol:"])


def test_the_hash_covers_what_the_source_imports(cli_json, tmp_path, only_probes):
    only_probes("steady-price")
    source = """import "./Scale.sol";
    contract O { uint public price; function push(uint p) external { price = scaled(p); } }"""
    hashes = []
    for factor in ("1", "1 ** 1"):
        (tmp_path / "Scale.sol").write_text(
            f"function scaled(uint p) pure returns (uint) {{ return p * {factor}; }}"
        )
        target = source_target(tmp_path, source, contract={"update": "push"})
        hashes.append(cli_json("audit", target)[1]["provenance"]["sha256"])
    assert hashes[0]["t.sol"] == hashes[1]["t.sol"]
    assert hashes[0]["t.sol with its imports"] != hashes[1]["t.sol with its imports"]


def test_users_text_stays_text_in_sarif_and_markdown(cli, client, only_probes):
    only_probes("stale-feed")
    markup = "[a](https://x.invalid) <img src=x> ``` {0} @team"
    edit(
        client / "VaultOracle.sol",
        "feed.latestRoundData();",
        f"feed.latestRoundData(); // {markup}",
    )
    name = "<b>[x](y) #1 {0}.sol"
    (client / "VaultOracle.sol").rename(client / name)
    contract = {"source": name, "args": ["$f", 20, 3600], "update": "poke", "read": "price"}
    target = write_toml(
        client / "t.toml",
        contract=contract | {"interval": 3600},
        input=[{"id": "f", "kind": "chainlink"}],
    )
    assert cli("audit", target, "--sarif", "a.sarif", "--out", "![x](y)")[0] == 1
    (result,) = (e for e in valid_run("a.sarif")["results"] if e["ruleId"] == "stale-feed")
    assert "%3Cb%3E" in result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
    assert "{{0}}" in result["message"]["markdown"]
    finding = next(Path("![x](y)").glob("*stale-feed*/finding.md")).read_text()
    for text in (finding, result["message"]["markdown"]):
        page = MarkdownIt().render(text)
        assert "&lt;img src=x&gt;" in page
        assert not any(tag in page for tag in ("<img", "<a ", "<b>", "<em>"))
