"""Projects with a fault of a kind that audit contests have reported, each with a sound twin."""

import shutil

import pytest

from tests.scan.projects import write
from tests.support import DATA, probes

pytestmark = pytest.mark.own_chains
REPORTS = DATA / "reports"
FLAGGED_BY = {
    "unscaled-ratio": ("proportion", "src/CrossOracle.sol"),
    "ratio-of-sums": ("redenomination", "src/BasketOracle.sol"),
    "stable-spot": ("unused-answer", "src/StableSpotOracle.sol"),
    "hint-slot": ("chosen-argument", "src/HintedTwap.sol"),
    "deviation-arb": ("feed-arbitrage", "src/BasketVault.sol"),
    "frozen-liquidation": ("blocked-exit", "src/Market.sol"),
}


def project(folder, case, *overlays):
    shutil.copytree(REPORTS / case / "faulty", folder, dirs_exist_ok=True)
    for overlay in overlays:
        shutil.copytree(REPORTS / case / overlay, folder, dirs_exist_ok=True)
    text = "".join(file.read_text() for file in folder.rglob("*.sol"))
    for file in (REPORTS / "common/src").iterdir():
        if f'/{file.name}"' in text:
            shutil.copy(file, folder / "src")
    return write(folder, {"foundry.toml": "[profile.default]\noptimizer = true\n"})


@pytest.mark.thorough(but_one_in=6)
@pytest.mark.parametrize("case", FLAGGED_BY)
def test_the_fault_is_flagged_until_it_is_mended(cli, cli_json, tmp_path, case, only_probes):
    probe, file = FLAGGED_BY[case]
    only_probes(probe)
    project(tmp_path, case)
    status, scan = cli_json("scan")
    (finding,) = (finding for finding in scan["findings"] if finding["probe"] == probe)
    assert (status, finding["file"]) == (1, file)
    assert cli("replay", finding["folder"], "--forge")[0] == 1

    project(tmp_path, case, "sound")
    assert cli("replay", finding["folder"], "--forge")[0] == 0
    assert probe not in [finding["probe"] for finding in cli_json("scan")[1]["findings"]]


@pytest.mark.thorough(but_one_in=8)
@pytest.mark.parametrize(("overlays", "fall"), [((), -33.33), (("sound",), -50)])
def test_a_band_is_measured_both_ways(cli_json, tmp_path, overlays, fall, only_probes):
    only_probes("lasting-jump")
    project(tmp_path, "lopsided-band", *overlays)
    (oracle,) = cli_json("scan")[1]["oracles"]
    band = probes(oracle)["lasting-jump"]
    assert band["status"] == "measured"
    assert band["figures"] == {"largest_rise_percent": 50, "largest_fall_percent": fall}


@pytest.mark.thorough
@pytest.mark.parametrize("case", ["feeder-index", "stale-amp", "flat-spread"])
def test_a_twin_gets_no_finding_that_its_faulty_project_lacks(cli_json, tmp_path, case):
    """No probe is known to catch these."""
    found = []
    for overlays in ((), ("sound",)):
        project(tmp_path, case, *overlays)
        scan = cli_json("scan")[1]
        assert scan["oracles"]
        found.append({finding["probe"] for finding in scan["findings"]})
    assert found[1] <= found[0]
