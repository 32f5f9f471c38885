"""`verify` on the kit's own oracles."""

import json
import math
import subprocess

import pytest

from oracle_model.chain.anvil import Anvil
from oracle_model.toolchain import bundled
from oracle_model.verify import recorded
from tests.support import COMMAND, forge_test

REVERTS = {"NotReady", "StaleValue", "StaleFeed", "FutureFeed", "NonPositiveAnswer"}
REVERTS |= {"AnswerOutOfRange", "InvalidTiming", "InvalidFeedDecimals"}


def test_the_default_run_is_bit_exact_and_covers_every_revert(cli_json, tmp_path, thorough):
    status, run = cli_json("verify", "--seed", 1, *([] if thorough else ["--steps", 100_000]))
    assert (status, run["verdict"], run["seed"]) == (0, "bit-exact", 1)
    gema, tema, hema = run["results"]
    for result in run["results"]:
        counts = [result["coverage"][key] for key in ("falls", "rises", "warmups", "mined")]
        assert min(counts) > (100 if thorough else 20)
        assert set(result["reverts"]) >= REVERTS
    assert {"InvalidPeriod", "InvalidSmoothing"} <= set(gema["reverts"])
    assert tema["coverage"]["recoveries"] and hema["reverts"]["NonPositiveValue"]
    assert not list(tmp_path.iterdir())


def test_ganache_runs_the_same_check(cli_json, thorough):
    steps = 300 if thorough else 120
    status, run = cli_json("verify", "--chain", "ganache", "--steps", steps, "--seed", 1)
    assert (status, run["verdict"], run["chain"], run["steps"]) == (
        0,
        "bit-exact",
        "ganache",
        steps,
    )


@pytest.mark.thorough(but_one_in=4)
def test_a_seed_gives_the_same_run_in_any_process_and_on_any_number_of_jobs(cli_json):
    flags = ["verify", "--steps", "6000", "--seed", "7"]
    here = cli_json(*flags)[1]
    there = json.loads(subprocess.check_output([*COMMAND, *flags, "--jobs", "2", "--json"]))
    assert here["results"] == there["results"]
    assert here["steps"] == 6_000
    assert cli_json(*flags[:-1], 8)[1]["results"] != here["results"]


def test_a_run_that_compared_nothing_is_an_error(refusal):
    assert "no value of" in refusal("verify", "--steps", 1)
    assert "--steps" in refusal("verify", "--steps", 0)


def test_a_fast_path_that_lies_is_caught_by_mining(refusal, monkeypatch):
    mine = Anvil.mine

    def other_truth(self, program):
        result = mine(self, program)
        if len(program.blocks) > 3:  # not the trial run before the campaign
            result.calls[2] = (False, b"")
        return result

    monkeypatch.setattr(Anvil, "mine", other_truth)
    assert "differently in mined transactions" in refusal("verify", "--steps", 900, "--seed", 1)


@pytest.fixture
def altered(tmp_path, monkeypatch):
    """Makes the kit use a copy of its contracts with one change. Calling again undoes it."""
    originals = bundled.sources()
    monkeypatch.setattr(bundled, "contracts_folder", lambda: tmp_path / "contracts")

    def alter(file=None, old="", new=""):
        assert file is None or originals[file].count(old) == 1
        for name, text in originals.items():
            (tmp_path / "contracts" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "contracts" / name).write_text(
                text.replace(old, new) if name == file else text
            )
        bundled._oracles.cache_clear()

    yield alter
    bundled._oracles.cache_clear()


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("chain", ["anvil", "ganache"])
def test_one_wei_is_caught_and_shrunk(cli_json, altered, chain):
    altered("libraries/Gema.sol", "* WAD);", "* WAD) + 1;")
    status, run = cli_json("verify", "--seed", 1, "--chain", chain)
    finding = run["results"][0]["finding"]
    assert (status, finding["kind"]) == (1, "wrong value")
    assert "+1 in the last digit" in finding["summary"]
    assert len(finding["trace"]) <= (2 if chain == "anvil" else 6)
    assert [each["verdict"] for each in run["results"]] == ["diverges", "unfinished", "unfinished"]


@pytest.mark.thorough(but_one_in=7)
@pytest.mark.parametrize(
    ("file", "old", "new", "kind"),
    [
        ("TemaOracle.sol", "return (value,", "return (value + 1,", "wrong value"),
        ("HemaOracle.sol", "return (value,", "return (value + 1,", "wrong value"),
        ("TemaOracle.sol", "period_ > MAX_PERIOD", "period_ >= MAX_PERIOD", "unexpected revert"),
        ("SampledOracle.sol", "answer <= 0", "answer < 0", "wrong revert"),
        ("TemaOracle.sol", "period_ == 0 || ", "", "missing revert"),
        ("GemaOracle.sol", "Sampled(price)", "Sampled(value)", "wrong event"),
        ("SampledOracle.sol", "return 1;", "return 2;", "wrong return data"),
    ],
)
def test_each_kind_of_mismatch_is_handed_over(
    cli, cli_json, altered, tmp_path, file, old, new, kind
):
    altered(file, old, new)
    status, run = cli_json("verify", "--seed", 1)
    (finding,) = [each["finding"] for each in run["results"] if each["finding"]]
    assert (status, finding["kind"]) == (1, kind)
    failure = tmp_path / run["files"]["failure"]
    assert cli("replay", failure)[0] == 1
    assert forge_test(failure.parent).endswith(kind)
    altered()
    assert cli("replay", failure)[0] == 0
    assert forge_test(failure.parent) == "green"


def crash_file(folder, days=200):
    prices = [100 * (1 + math.sin(day) / 20) / (1 if day < 60 else 5_000) for day in range(days)]
    rows = [f"{1_650_000_000 + 86_400 * day},{price:.8f}" for day, price in enumerate(prices)]
    (folder / "crash.csv").write_text("\n".join(["timestamp,close", *rows]))
    return folder / "crash.csv"


def test_a_price_file_takes_tema_and_hema_below_zero_and_back(cli_json, tmp_path):
    status, run = cli_json("verify", "--prices", crash_file(tmp_path))
    assert (status, run["verdict"], run["steps"]) == (0, "bit-exact", 600)
    for result in run["results"][1:]:
        assert result["reverts"]["NonPositiveValue"] > 5
        assert result["coverage"]["recoveries"] >= 1


def test_a_long_price_file_is_compared_on_every_row(cli_json, tmp_path, monkeypatch):
    monkeypatch.setattr(recorded, "WINDOW", 70)
    gema, tema, _ = cli_json("verify", "--prices", crash_file(tmp_path))[1]["results"]
    assert gema["coverage"]["values"] == 200
    assert tema["coverage"]["values"] + tema["reverts"]["NonPositiveValue"] == 200 - 27


def test_a_price_file_catches_one_wei(cli, altered, tmp_path):
    altered("libraries/Gema.sol", "* WAD);", "* WAD) + 1;")
    status, out, _ = cli("verify", "--prices", crash_file(tmp_path))
    assert status == 1
    assert "GemaOracle diverges" in out
