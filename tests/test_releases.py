"""What users stored with each release still opens.

Each folder of data/releases has files that ran in that release. Add a folder for each new one, and
never edit an old one.
"""

import pytest

from oracle_model.targets.loader import load_target
from tests.support import DATA, EXAMPLES, hazards

RELEASES = DATA / "releases"
SCENARIOS = sorted(RELEASES.glob("*/examples/scenarios/*.toml"))
TARGETS = sorted(
    path
    for path in RELEASES.glob("*/examples/*/*.toml")
    if path not in SCENARIOS and path.name != "foundry.toml"
)


def named(path):
    return f"{path.relative_to(RELEASES).parts[0]}-{path.stem}"


def test_each_release_has_each_format():
    for release in RELEASES.iterdir():
        assert any(each.is_relative_to(release) for each in SCENARIOS)
        assert any(each.is_relative_to(release) for each in TARGETS)
        assert list(release.glob("findings/*/failure.json"))


@pytest.mark.parametrize("path", SCENARIOS, ids=named)
def test_a_scenario_runs(cli_json, path):
    status, run = cli_json("simulate", path, "--no-search")
    assert status == 0
    assert len(run["oracles"]) >= max(1, path.read_text().count("[[oracle]]"))


def test_a_price_that_is_named_for_its_asset_is_read_with_a_note(cli):
    _, _, notes = cli("simulate", RELEASES / "1/examples/scenarios/ticker.toml", "--no-search")
    assert "column 'WBTC' is the only one" in notes


@pytest.mark.parametrize("path", TARGETS, ids=named)
def test_a_target_opens(cli, path, thorough):
    assert load_target(path).model_label
    if thorough:
        assert cli("verify", path, "--steps", 3_000, "--seed", 1)[0] == (path.stem == "vault")


@pytest.mark.thorough(but_one_in=2)
def test_a_target_in_a_world_is_audited_and_replayed(cli, cli_json):
    release = RELEASES / "3"
    audit = cli_json("audit", release / "findings/targets/CoinOracle.toml")[1]
    assert hazards(audit) == {"flash-swap"}
    assert cli("replay", release / "findings/v3-world")[0] == 1


@pytest.mark.parametrize("name", ["1/findings/v1", "2/findings/v3-hazard", "2/findings/v3-delay"])
def test_a_saved_failure_is_red_until_the_fix(cli, name):
    assert cli("replay", RELEASES / name)[0] == 1
    assert cli("replay", RELEASES / name, "--target", EXAMPLES / "audit/fixed.toml")[0] == 0
