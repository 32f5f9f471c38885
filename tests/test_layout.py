"""What each package may do."""

import re

from tests.support import ROOT

PACKAGE = ROOT / "oracle_model"


def test_imports_run_one_way():
    layers = [["filters"], ["prices", "toolchain"], ["chain"], ["calls"], ["inputs"], ["pools"]]
    layers += [["targets"], ["traces"], ["behaviour", "findings"]]
    layers += [["verify", "prove"], ["audit"], ["simulate"]]
    layers += [["drafting"], ["report"], ["scan"], ["cli", "live"]]
    rank = {name: i for i, names in enumerate(layers) for name in names}
    for package, level in rank.items():
        for path in (ROOT / "oracle_model" / package).rglob("*.py"):
            used = set(re.findall(r"from oracle_model\.(\w+)", path.read_text())) - {package}
            assert all(rank.get(name, -1) < level for name in used), path


def files_with(pattern):
    found = (path for path in PACKAGE.rglob("*.py") if re.search(pattern, path.read_text()))
    return {path.relative_to(PACKAGE).parts[0] for path in found}


def test_only_chain_speaks_json_rpc():
    assert files_with(r'\.rpc\b|"(eth|anvil|debug|trace)_[a-z]\w+"|"evm_(mine|set|revert)') == {
        "chain"
    }


def test_a_report_opens_no_chain():
    openers = files_with(r"open_chain|open_anvil|run_trace|\.tracing import|scratch_forge")
    assert "audit" in openers
    assert not {"report", "testing.py"} & openers


def test_each_package_has_a_folder_of_tests():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages <= {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
