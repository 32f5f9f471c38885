"""Every `oracle-model` command and Python example in the manual runs as it is typed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.sarif import valid_run
from tests.support import EXAMPLES, ROOT, edit

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
# Other tests run these, which take longest.
TESTED_ELSEWHERE = ("oracle-model prove", "oracle-model prove --only gema", "oracle-model verify")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    lines = (
        line.partition(" #")[0].strip()
        for block in blocks(page, "sh")
        for line in block.splitlines()
    )
    return [line for line in lines if "oracle-model " in line and line not in TESTED_ELSEWHERE]


def shortened(command):
    """The command with fewer steps, or with one oracle in the place of several."""
    if command.startswith("oracle-model verify") and not re.search("--prices|vault", command):
        return f"{command} --steps 2000"
    if re.match("oracle-model (simulate|recommend)", command) and "--on-chain" not in command:
        return re.sub(r"--paths \d+", "--paths 200 --jobs 1", f"{command} --filter twap")
    return command


def expanded(word):
    return sorted(Path().glob(word)) if "*" in word else [word]


def typed(cli, command):
    """A command that needs no shell runs in this process, and so shares its chains and builds."""
    if not re.search(r"[|>$]", command):
        words = shlex.split(command)[1:]
        return cli(*(each for word in words for each in expanded(word)))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    result = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
    return result.returncode, result.stdout, result.stderr


def page_groups():
    """The pages of each run. Two share the audit's, whose slow commands they repeat."""
    shared = [ROOT / "docs/audit.md", README, ROOT / "docs/money.md"]
    return [shared, *([page] for page in PAGES if commands(page) and page not in shared)]


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("pages", page_groups(), ids=lambda pages: pages[0].name)
def test_the_commands_run_and_print_what_is_shown(cli, pages, tmp_path, thorough, without_stress):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    printed, earlier = "", []
    for page in pages:
        for command in commands(page):
            if not thorough and any(each.startswith(command) for each in earlier):
                continue
            status, out, err = typed(cli, command if thorough else shortened(command))
            assert status == bool(re.search("vault.toml|CoinOracle| scan ", command)), command + err
            printed += out
        earlier += commands(page)
        assert all(block in printed for block in blocks(page, "text"))


def test_the_workflow_passes_sound_oracles_and_stops_faulty_ones(cli, tmp_path):
    (workflow,) = blocks(ROOT / "docs/ci.md", "yaml")
    steps = yaml.safe_load(workflow)["jobs"]["oracles"]["steps"]
    shutil.copytree(EXAMPLES / "audit", tmp_path / "oracles")
    (tmp_path / "oracles/vault.toml").rename(tmp_path / "vault.toml")
    (tmp_path / "market.toml").write_text('[pool]\nreserve = 1e9\n[[oracle]]\nfilter = "twap"\n')
    runs = [each["run"] for each in steps if each.get("run", "").startswith("oracle-model ")]
    assert [typed(cli, each)[0] for each in runs] == [0, 0]
    (upload,) = (each for each in steps if "upload-sarif" in each.get("uses", ""))
    assert valid_run(upload["with"]["sarif_file"])["results"] == []

    (tmp_path / "vault.toml").rename(tmp_path / "oracles/vault.toml")
    (tmp_path / "oracles/fixed.toml").unlink()
    edit(tmp_path / "market.toml", "1e9", "1e4")
    assert [typed(cli, each)[0] for each in runs] == [1, 1]
    assert valid_run(upload["with"]["sarif_file"])["results"]


def test_the_recipes_show_the_examples_as_they_are():
    examples = "".join(each.read_text() for each in (EXAMPLES / "inputs").glob("*.toml"))
    assert all(block in examples for block in blocks(ROOT / "docs/recipes.md", "toml"))


def test_the_python_examples_run(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    examples = [block for page in PAGES for block in blocks(page, "python")]
    assert examples
    for example in examples:
        exec(example, {"__name__": "manual"})


def test_every_link_leads_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)", page.read_text()):
            titles = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).replace(" ", "-").lower() for each in titles
            ]
