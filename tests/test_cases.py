"""Each faulty case is flagged for its own fault, and no sound one is flagged.

With --thorough, every verification runs on five seeds and with the default budget.
"""

from dataclasses import replace

import pytest

from tests.cases import FAULTY, REPORTS, SOUND, twin_source
from tests.support import hazards, probes

BY_VERIFY = [name for name, case in FAULTY.items() if case.by == "verify"]
LONG_RUNS = {
    each: pytest.param(each, marks=pytest.mark.thorough)
    for each in ("LongCount", "Transient", "TwoAtOnce")
}


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", [LONG_RUNS.get(name, name) for name in BY_VERIFY])
def test_verify_flags_the_fault(cli, tmp_path, name, thorough):
    case = FAULTY[name]
    for seed in range(1, 6 if thorough else 2):
        status, out, _ = cli("verify", case.target(tmp_path, name), "--seed", seed)
        assert (status, case.words in out) == (2 if name == "Coarse" else 1, True), out


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", [name for name in FAULTY if name not in BY_VERIFY])
def test_audit_flags_the_fault_and_saves_it(cli, cli_json, tmp_path, name, only_probes):
    case = FAULTY[name]
    only_probes(case.by)
    status, audit = cli_json("audit", case.target(tmp_path, name))
    found = probes(audit)[case.by]
    assert (status, found["status"]) == (1, "hazard"), found
    assert case.words in found["summary"]
    assert cli("replay", found["files"]["failure"])[0] == 1


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_contract_is_not_flagged(cli_json, tmp_path, name, short_run):
    target = SOUND[name].target(tmp_path, name)
    status, audit = cli_json("audit", target)
    assert (status, hazards(audit)) == (0, set())
    for flags in short_run if SOUND[name].model else ():
        status, run = cli_json("verify", target, *flags)
        assert (status, run["results"][0]["doubts"]) == (0, [])


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", [name for name, case in REPORTS.items() if case.by != "verify"])
def test_a_hazards_foundry_test_is_red_until_it_is_mended(
    cli, cli_json, tmp_path, name, only_probes
):
    source, case = tmp_path / "Oracle.sol", REPORTS[name]
    only_probes(case.by)
    source.write_text(twin_source(f"{name}Faulty"))
    target = replace(case, file=source).target(tmp_path, "Oracle")
    failure = probes(cli_json("audit", target)[1])[case.by]["files"]["failure"]
    status, result = cli_json("replay", failure, "--forge")
    assert (status, result["reason"]) == (1, f"hazard: {case.by}")
    source.write_text(twin_source(f"{name}Sound"))
    assert cli("replay", failure, "--forge")[0] == 0
    assert cli("replay", failure)[0] == 0
