"""The whole output of each probe, on a contract that has its fault.

After a change that is meant, write them again with `pytest tests/report --write-snapshots`.
"""

from functools import partial
from pathlib import Path

import pytest

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.run import audit
from oracle_model.report.audit import audit_text
from oracle_model.report.provenance import Provenance
from oracle_model.targets.loader import load_target
from tests.audit import test_chainlink, test_market_reports, test_probes, test_relations
from tests.cases import FAULTY
from tests.support import FEED, bug_target, source_target
from tests.verify import test_known_bugs

SNAPSHOTS = Path(__file__).with_name("snapshots")
CARELESS = f"""{FEED}
interface Pyth {{
    function getPriceUnsafe(bytes32) external view returns (int64, uint64, int32, uint);
}}
contract O {{
    Pyth pyth; Feed uptime; uint kept; uint at;
    constructor(Pyth p, Feed u) {{ (pyth, uptime) = (p, u); }}
    function poke() external {{
        require(at == 0 || block.timestamp - at < 60 days);
        uptime.latestRoundData();
        (int64 answer,,,) = pyth.getPriceUnsafe(0);
        (kept, at) = (uint64(answer) * uint(1e10), block.timestamp);
    }}
    function price() external view returns (uint) {{
        require(block.timestamp - at < LIFETIME);
        return kept;
    }}
}}"""


def careless(folder, lifetime="400 days"):
    inputs = [{"id": "pyth", "kind": "pyth"}, {"id": "uptime", "kind": "sequencer"}]
    contract = {"args": ["$pyth", "$uptime"], "update": "poke"}
    model = {"filter": "ema", "period": 9}
    return source_target(
        folder, CARELESS.replace("LIFETIME", lifetime), model, contract=contract, input=inputs
    )


def faulty_targets():
    """For each probe, a function that writes a target. A later source of cases wins."""
    found = dict.fromkeys(PROBES, careless) | {"direct-aggregator": test_chainlink.target}
    found["outage"] = partial(careless, lifetime="50 days")
    for name, (_, settings, probes) in test_known_bugs.BY_AUDIT.items():
        found |= dict.fromkeys(probes, partial(bug_target, name=name, heartbeat=3600, **settings))
    for name, (probe, _, _) in test_probes.CASES.items():
        found[probe] = partial(test_probes.target, name=name, faulty=True)
    for name, case in FAULTY.items():
        found[case.by] = partial(case.target, name=name)
    for title, (name, _, inputs, _, tables, contract) in test_market_reports.CASES.items():
        keys = {"inputs": inputs, "tables": tables, "contract": contract}
        found[title] = partial(test_market_reports.target, name=f"{name}Faulty", **keys)
    for case, (probe, *_) in test_relations.CASES.items():
        found[probe] = partial(test_relations.target, case=case)
    return found


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("probe", PROBES)
def test_the_hazard_is_reported_as_before(tmp_path, probe, request):
    result = audit(load_target(faulty_targets()[probe](tmp_path)), only=probe)
    assert [finding.probe for finding in result.findings] == [probe]
    made = Provenance()
    text = audit_text(result, made).replace(f"{made.text}\n\n", "") + "\n"
    snapshot = SNAPSHOTS / f"{probe}.txt"
    if request.config.getoption("--write-snapshots"):
        snapshot.write_text(text)
    assert text == snapshot.read_text()
