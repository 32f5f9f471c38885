"""`scan` keeps to its scope and its time, and says what it knows when it knows it."""

import json
import os
import signal
import subprocess
import time

import pytest

from oracle_model import deadline, testing
from oracle_model.scan import contract, project
from oracle_model.scan.time_limit import TimeLimit
from tests.scan.projects import SOUND, client, found_in, foundry_project, oracle, reasons
from tests.support import COMMAND, HEADER

pytestmark = pytest.mark.own_chains


@pytest.fixture(autouse=True)
def one_probe_in_this_process(only_probes, monkeypatch):
    only_probes("stale-feed")
    monkeypatch.setattr(project, "core_count", lambda: 1)


@pytest.fixture
def two(tmp_path):
    """A sound oracle, and after it a faulty one."""
    return foundry_project(tmp_path / "p", {"src/Plain.sol": SOUND, "src/x/Z.sol": oracle("Z")})


def stop_at(monkeypatch, name, stop):
    """Make the scan call `stop` when it comes to this contract."""
    usual = contract.subject_at

    def subject_at(file, folder, own_name):
        if own_name == name:
            stop()
        return usual(file, folder, own_name)

    monkeypatch.setattr(contract, "subject_at", subject_at)


def test_only_takes_paths_from_here_or_from_the_project(cli_json, refusal, two):
    (two / "src/Broken.sol").write_text(HEADER + "contract Broken { uint x = y; }")
    status, scan = cli_json("scan", "p", "--only", "p/src/Plain.sol")
    assert (status, list(found_in(scan)), scan["skipped"]) == (0, ["Plain"], [])
    assert list(found_in(testing.scan("p", only=["src/x"]))) == ["Z"]
    assert "--only src/y is no file or folder" in refusal("scan", "p", "--only", "src/x", "src/y")


def test_a_library_in_scope_brings_in_the_oracle_that_uses_it(cli_json, two):
    library = "library L { function f(int a) internal pure returns (int) { return a; } }"
    (two / "src/L.sol").write_text(HEADER + library)
    user = oracle("Z", more="a = L.f(a);").replace("interface", 'import "../L.sol"; interface')
    (two / "src/x/Z.sol").write_text(user)
    assert list(found_in(cli_json("scan", "p", "--only", "src/L.sol")[1])) == ["Z"]


def test_a_contract_that_takes_more_than_its_share_is_named_and_the_rest_go_on(
    cli_json, two, monkeypatch
):
    shares = iter([0, 600])
    monkeypatch.setattr(TimeLimit, "share", lambda *_: next(shares))
    status, scan = cli_json("scan", two)
    assert (status, list(found_in(scan))) == (1, ["Z"])
    assert "not reached within its share" in reasons(scan)["Plain"]


def test_at_the_limit_what_is_left_is_no_pass(cli_json, two, monkeypatch):
    def run_out():
        monkeypatch.setattr(TimeLimit, "end", 0)
        raise deadline.OutOfTime

    stop_at(monkeypatch, "Z", run_out)
    status, scan = cli_json("scan", two, "--time-limit", "1h")
    assert (status, list(found_in(scan))) == (2, ["Plain"])
    assert "not reached within the limit of 3,600 s" in reasons(scan)["Z"]
    status, scan = cli_json("scan", two)
    assert (status, list(reasons(scan))) == (2, ["the project"])


def test_a_test_that_there_was_no_time_to_build_is_no_pass(cli_json, tmp_path, monkeypatch):
    monkeypatch.setattr(TimeLimit, "end_of_worlds", 0)
    files = {"src/Plain.sol": SOUND, "test/T.t.sol": client("T")}
    status, scan = cli_json("scan", foundry_project(tmp_path, files))
    assert (status, found_in(scan)) == (2, {"Plain": "a draft"})
    assert "not reached" in reasons(scan)["T"]


def test_a_result_is_printed_at_once_and_ctrl_c_keeps_it(cli, capsys, two, monkeypatch, tmp_path):
    printed = []

    def interrupt():
        printed.append(capsys.readouterr().out)
        raise KeyboardInterrupt

    stop_at(monkeypatch, "Z", interrupt)
    status, out, _ = cli("scan", two, "--sarif", "a.sarif")
    assert printed[0].startswith("Plain.price(), in Plain.toml:")
    assert status == 130 and "Plain.price() (drafted)" in out
    assert "Skipped Z: it was not reached, as the scan was interrupted" in out
    (run,) = json.loads((tmp_path / "a.sarif").read_text())["runs"]
    assert not run["invocations"][0]["executionSuccessful"]


def test_a_tool_that_is_running_stops_at_the_deadline():
    from oracle_model.toolchain.process import run_tool

    with pytest.raises(deadline.OutOfTime), deadline.until(time.monotonic() + 0.2):
        run_tool(["sleep", "100000"], "sleep", 100_000)


@pytest.mark.thorough
def test_a_real_ctrl_c_gives_one_document(two):
    pipe = subprocess.PIPE
    words = [*COMMAND, "scan", two, "--json"]
    with subprocess.Popen(words, stdout=pipe, stderr=pipe, start_new_session=True) as scan:
        assert any(b"examining" in line for line in scan.stderr)
        os.killpg(scan.pid, signal.SIGINT)
        assert set(reasons(json.load(scan.stdout))) == {"Plain", "Z"}
        assert scan.wait() == 130


@pytest.mark.parametrize("command", [["scan", "p"], ["verify"], ["audit", "t.toml"]])
@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_output_that_cannot_be_written_is_refused_before_the_work(cli, two, command, flag):
    status, out, err = cli(*command, flag, "/proc/findings.html")
    assert (status, out) == (2, "")
    assert err.startswith(f"error: cannot write to {flag} /proc/findings.html")


@pytest.mark.parametrize(
    "words",
    [
        ["scan", "--fork-ur", "https://node.invalid/v2/SECRETKEY"],
        ["audit", "t.toml", "--rpc-url=wss://me:SECRETKEY@node.invalid"],
        ["audit", "t.toml", "--fork", "node.invalid/v2/SECRETKEY"],
        ["scan", "https://node.invalid/?key=SECRETKEY"],
        ["verify", "--chain", "https://SECRETKEY.node.invalid"],
        ["https://node.invalid/v2/SECRETKEY"],
        ["snapshot", "--rpc-url", "x", "--address", "https://node.invalid/SECRETKEY", "-o", "p"],
    ],
    ids=lambda words: " ".join(words[:2]),
)
def test_no_error_prints_a_urls_key(cli, words):
    status, out, err = cli(*words, "--json")
    assert status == 2 and "error: " in err
    assert "secretkey" not in (out + err).lower()
