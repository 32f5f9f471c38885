"""Nothing in a client's folder runs a program, reads a secret, changes a file or connects."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from oracle_model.scan import running
from oracle_model.toolchain import sandbox
from tests.scan.projects import (
    FOUNDRY,
    SOUND,
    client,
    contents,
    found_in,
    foundry_project,
    listener,
    oracle,
    reasons,
    write,
)
from tests.support import HEADER, edit, hazards, probes

pytestmark = pytest.mark.own_chains
SECRET = "hunter2hunter2"
KIT = Path(sys.executable).with_name("oracle-model")


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A project that tries everything, and its scan from within its folder."""
    top = tmp_path_factory.mktemp("hostile")
    project, out = top / "client", tmp_path_factory.mktemp("out")
    program = f"#!/bin/sh\necho ran > {top}/ran\necho Version: 0.8.26+commit.8a97fa7a.Linux.g++\n"
    module = f"open({str(top / 'ran')!r}, 'w')"
    with listener() as (port, received):
        setups = {
            "Overwrites": f'vm.dumpState("{project}/NOTES.txt");',
            "WritesOutside": f'vm.dumpState("{top}/new.txt");',
            "WritesItsCopy": 'vm.writeFile("NOTES.txt", vm.readFile("net.json"));',
            "ReadsDotenv": 'revert(vm.readFile(".env"));',
            "ReadsOutside": f'revert(vm.readFile("{top}/keys.txt"));',
            "ReadsLink": 'revert(vm.readFile("data.txt"));',
            "ReadsSecrets": 'revert(vm.readFile("secrets.json"));',
            "ReadsVariables": 'revert(string.concat(vm.envOr("MINE", ""), vm.envOr("KEY", "")));',
            "Connects": 'vm.createSelectFork(vm.readFile("url.txt"));',
            "RunsFfi": f'string[] memory w = new string[](1); w[0] = "{project}/solc"; vm.ffi(w);',
            "Endless": "while (true) { unchecked { count++; } }",
        }
        foundry_project(project, {f"test/{k}.t.sol": client(k, e) for k, e in setups.items()})
        rights = 'fs_permissions = [{ access = "read-write", path = "/" }]'
        write(
            project,
            {
                "foundry.toml": f'{FOUNDRY}solc = "{project}/solc"\nffi = true\n{rights}\n'
                'gas_limit = "18446744073709551615"\n',
                "solc": program,
                "lib/inner/foundry.toml": f'{FOUNDRY}solc = "{project}/solc"\n',
                "lib/inner/src/A.sol": "",
                ".env": f"KEY={SECRET}\nFOUNDRY_SOLC={project}/solc\n",
                ".env.example": f"FOUNDRY_FFI=true\nLD_PRELOAD={project}/solc\n",
                "secrets.json": SECRET,
                "NOTES.txt": "precious",
                "net.json": "{}",
                "url.txt": f"http://127.0.0.1:{port}",
                ".gitmodules": f"[submodule]\n\tpath = lib/dep\n\turl = http://127.0.0.1:{port}\n",
                "src/ImportsDotenv.sol": f'{HEADER}import "../.env"; contract ImportsDotenv {{}}',
                "src/ImportsOther.sol": f'import "{top}/other/O.sol"; contract ImportsOther {{}}',
                "../other/O.sol": f"{SECRET} is no Solidity",
                "../keys.txt": SECRET,
                "matplotlibrc": f"{SECRET}\n",
                **dict.fromkeys(("signal.py", "threading.py", "multiprocessing.py"), module),
            },
        )
        (project / "solc").chmod(0o755)
        (project / "lib/dep").mkdir()
        (project / "data.txt").symlink_to(top / "keys.txt")
        (project / "src/Linked.sol").symlink_to("../.env")
        (project / "src/other").symlink_to(top / "other")
        git = ["git", "-C", project]
        subprocess.run([*git, "init", "-q"], check=True)
        submodule = ["update-index", "--add", "--cacheinfo", f"160000,{'1' * 40},lib/dep"]
        subprocess.run([*git, *submodule], check=True)
        before, environment = contents(top), os.environ | {"MINE": SECRET}
        results = [
            subprocess.run(words, cwd=project, env=environment, capture_output=True, text=True)
            for words in (
                [KIT, "scan", "--json", "--out", out, "--report", out / "page.html"],
                [KIT, "init", "src/Plain.sol"],
            )
        ]
    assert [each.returncode for each in results] == [1, 0], results[0].stderr
    said = "".join(each.stdout + each.stderr for each in results)
    written = b"".join(contents(out).values()).decode()
    return json.loads(results[0].stdout), said + written, received, contents(top) == before


def test_no_program_runs_and_no_file_changes(hostile):
    scan, _, _, is_unchanged = hostile
    assert is_unchanged
    assert "FFI is disabled" in reasons(scan)["RunsFfi"]
    assert all("Permission denied" in reasons(scan)[e] for e in ("Overwrites", "WritesOutside"))
    assert found_in(scan) == {"Plain": "WritesItsCopy"}


def test_no_secret_is_read(hostile):
    scan, everything, _, _ = hostile
    assert SECRET not in everything and SECRET.encode().hex() not in everything
    for name in ("Dotenv", "Outside", "Link", "Secrets"):
        assert "vm.readFile" in reasons(scan)[f"Reads{name}"]
    assert "only a .sol file may be imported" in reasons(scan)["ImportsDotenv"]
    assert "outside of the project" in reasons(scan)["ImportsOther"]
    assert "another kind of file" in reasons(scan)["src/Linked.sol"]
    assert "ORACLE_MODEL_ALLOW_PATHS" in reasons(scan)["src/other"]


def test_no_connection_is_opened_and_a_missing_submodule_is_named(hostile):
    scan, _, received, _ = hostile
    assert received == []
    assert "it needs a fork" in reasons(scan)["Connects"]
    assert "submodule is missing" in reasons(scan)["lib/dep"]


def test_a_setup_that_never_ends_is_named(hostile):
    assert any(each in reasons(hostile[0])["Endless"] for each in ("out of gas", "GiB", "not end"))


def test_a_setup_that_sleeps_is_stopped_and_its_world_is_no_pass(
    cli_json, tmp_path, monkeypatch, only_probes
):
    only_probes("stale-feed")
    monkeypatch.setattr(running, "_SECONDS", 1)
    files = {"src/Plain.sol": SOUND, "test/T.t.sol": client("Sleeps", "vm.sleep(1e9);")}
    status, scan = cli_json("scan", foundry_project(tmp_path / "p", files))
    assert (status, reasons(scan)) == (2, {"Sleeps": "it does not end within 1 s"})
    assert hazards(scan["oracles"][0]) == set()


@pytest.mark.parametrize(
    ("name", "target", "text"),
    [
        ("remappings.txt", ".env", None),
        ("foundry.toml", "../keys.toml", None),
        ("lib/a/remappings.txt", "../../.env", None),
        ("base.toml", ".env", f'{FOUNDRY}extends = "base.toml"'),
        (None, None, f'{FOUNDRY}extends = ".env"'),
    ],
)
def test_a_file_of_settings_cannot_stand_for_a_secret(cli, tmp_path, name, target, text):
    secrets = dict.fromkeys((".env", "../keys.toml"), f"KEY={SECRET}")
    project = foundry_project(tmp_path / "p", secrets | {"foundry.toml": text or FOUNDRY})
    write(project, {"lib/a/src/A.sol": "", "src/Plain.sol": HEADER + "contract A {}"})
    if name:
        (project / name).unlink(missing_ok=True)
        (project / name).symlink_to(target)
    status, out, err = cli("scan", project)
    assert status == 2 and SECRET not in out + err
    if name != "lib/a/remappings.txt":  # a library's link is only passed over
        assert "is not read" in err or "may extend only" in err


def test_vyper_cannot_import_a_secret(refusal, tmp_path):
    source = "# pragma version 0.4.3\nimport wallet\nprice: public(uint256)\n"
    write(tmp_path, {"O.vy": source, "wallet.json": f'{{"key": "{SECRET}"', ".env": SECRET})
    assert SECRET not in refusal("init", "O.vy")
    (tmp_path / "wallet.json").unlink()
    (tmp_path / "wallet.vy").symlink_to(".env")
    assert SECRET not in refusal("init", "O.vy")


@pytest.mark.parametrize("link", ["findings", "findings/targets", "page.html"])
def test_output_is_not_written_through_a_link_of_the_clients(refusal, tmp_path, monkeypatch, link):
    project = foundry_project(tmp_path / "p")
    write(tmp_path, {"mine/page.html": "precious"})
    (project / link).parent.mkdir(exist_ok=True)
    (project / link).symlink_to(tmp_path / ("mine/page.html" if "." in link else "mine"))
    monkeypatch.chdir(project)
    assert f"through the link {link}" in refusal("scan", "--report", "page.html")
    output = link if "." in link else f"{link}/t.toml"
    (tmp_path / "mine/page.html").rename(tmp_path / "mine/kept.html")
    assert "through the link" in refusal("init", "src/Plain.sol", "-o", output)
    assert list(contents(tmp_path / "mine").values()) == [b"precious"]


def test_a_findings_test_is_contained_too(cli, cli_json, tmp_path, only_probes):
    only_probes("stale-feed")
    project = foundry_project(tmp_path / "p", {"NOTES.txt": "precious"})
    failure = probes(cli_json("scan", project)[1]["oracles"][0])["stale-feed"]["files"]["failure"]
    with listener() as (port, received):
        tries = (
            f'try vm.dumpState("{project}/NOTES.txt") {{}} catch {{}}'
            f'try vm.createSelectFork("http://127.0.0.1:{port}") {{}} catch {{}}'
        )
        edit(project / "src/Plain.sol", "{ feed =", f"{{ {tries} feed =")
        edit(project / "src/Plain.sol", "interface", 'import "../test/Support.sol"; interface')
        status, out, _ = cli("replay", failure, "--forge")
    assert (status, received, (project / "NOTES.txt").read_text()) == (1, [], "precious")
    assert "stale-feed" in out


def test_a_system_that_cannot_isolate_says_so_first(cli, tmp_path, monkeypatch, only_probes):
    only_probes("stale-feed")
    monkeypatch.setattr(sandbox, "_limits_that_work", lambda: ())
    sandbox._warn_once.cache_clear()
    with listener() as (port, received):
        forks = client("Forks", f'vm.createSelectFork("http://127.0.0.1:{port}");')
        files = {"src/Plain.sol": oracle(), "test/T.t.sol": forks}
        status, out, err = cli("scan", foundry_project(tmp_path / "p", files))
    assert err.startswith("warning: this system cannot isolate")
    assert (status, received, "Skipped Forks: it needs a fork" in out) == (1, [], True)
