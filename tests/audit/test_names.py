"""No name of the client's decides a verdict."""

import re
from dataclasses import replace
from itertools import cycle

import pytest

from tests.cases import FAULTY, FOLDER, REPORTS, SOUND, twin_source
from tests.support import hazards, probes, source_target

MISLEADING = ("setPrice", "window", "claimRewards", "rate", "owner", "update", "balance")
CASES = {name: case for name, case in (FAULTY | SOUND).items() if case.by != "verify"}


def renamed(source):
    """The source with its own contracts, functions and getters renamed, and the new names."""
    interfaces = "".join(re.findall(r"^interface .*?^}", source, re.DOTALL | re.MULTILINE))
    declared = re.findall(r"(?:^(?:abstract )?contract|\bfunction) (\w+)", source, re.MULTILINE)
    declared += re.findall(r"\bpublic (?:immutable |constant )?(\w+)\s*[;=]", source)
    own = [name for name in dict.fromkeys(declared) if not re.search(rf"\b{name}\b", interfaces)]
    names = {name: f"{new}{n}" for n, (name, new) in enumerate(zip(own, cycle(MISLEADING)))}
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), source), names


@pytest.mark.thorough(but_one_in=18)
@pytest.mark.parametrize("name", CASES)
def test_a_renamed_contract_gets_the_same_hazards_or_an_untested(cli_json, tmp_path, name):
    case = CASES[name]
    source, names = renamed((FOLDER / case.file).read_text())
    (tmp_path / "Renamed.sol").write_text(source)
    calls = {"read": names["price"], "update": names[case.contract["update"]]}
    other = replace(case, file=tmp_path / "Renamed.sol", contract=case.contract | calls)
    before = cli_json("audit", case.target(tmp_path, name))[1]
    after = cli_json("audit", other.target(tmp_path, names[name]))[1]
    untested = {probe for probe, found in probes(after).items() if found["status"] == "untested"}
    assert (name in FAULTY) == bool(hazards(before))
    assert hazards(after) == hazards(before) - untested


@pytest.mark.parametrize("setter", ["setSampleRate", "setValue"])
def test_a_setters_name_does_not_hide_its_hazard(cli_json, tmp_path, setter, only_probes):
    only_probes("setters")
    source = tmp_path / "Oracle.sol"
    source.write_text(twin_source("WindowSetterFaulty").replace("setWindow", setter))
    target = replace(REPORTS["WindowSetter"], file=source).target(tmp_path, "Oracle")
    assert hazards(cli_json("audit", target)[1]) == {"setters"}


@pytest.mark.parametrize("setter", ["setWindow", "setScale"])
@pytest.mark.parametrize(("variable", "found"), [("length", {"setters"}), ("scale", set())])
def test_a_window_is_told_from_a_scale_by_what_it_does(
    cli_json, tmp_path, setter, variable, found, only_probes
):
    """Both move the value even before the first sample, since the constructor fills the sum."""
    only_probes("setters")
    source = f"""contract O {{
        uint length = 8; uint scale = 8; uint sum; uint[] seen; address owner = msg.sender;
        constructor(uint p) {{ for (uint i; i < 32; i++) seen.push(p); sum = 8 * p; }}
        function push(uint p) external {{
            require(msg.sender == owner);
            sum = sum + p - seen[seen.length - length];
            seen.push(p);
        }}
        function {setter}(uint n) external {{
            require(msg.sender == owner && n < 32);
            {variable} = n;
        }}
        function price() external view returns (uint) {{ return sum * scale / 8 / length; }}
    }}"""
    target = source_target(tmp_path, source, contract={"args": ["$price"], "update": "push"})
    assert hazards(cli_json("audit", target)[1]) == found
