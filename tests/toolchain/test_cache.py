"""A damaged cache is built again."""

import shutil

import pytest

from oracle_model.errors import SetupError
from oracle_model.toolchain import builds, cache


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ORACLE_MODEL_CACHE", str(tmp_path / "cache"))


def flipped(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def into_a_file(folder):
    shutil.rmtree(folder)
    folder.write_text("")


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "other JSON": lambda path: path.write_text("{}"),
    "one bit": flipped,
    "removed": lambda path: path.unlink(),
    "its folder a file": lambda path: into_a_file(path.parent),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_build_is_made_again(damage):
    assert [builds.kept("request", lambda n=n: n) for n in (1, 2)] == [1, 1]
    damage(next(cache.cache_part("builds").iterdir()))
    assert [builds.kept("request", lambda n=n: n) for n in (3, 4)] == [3, 3]


def provided(installs, install=None):
    def usual(folder):
        installs.append(1)
        (folder / "tool").write_text("the whole tool")
        (folder / "tool").chmod(0o755)

    cache._checked.clear()
    home = cache.cache_part("npm") / "tool"
    cache.provide("tool", home, install or usual)
    return home / "tool"


@pytest.mark.parametrize(
    "damage",
    [*DAMAGE.values(), lambda path: path.chmod(0o644)],
    ids=[*DAMAGE, "no longer a program"],
)
def test_a_damaged_tool_is_installed_again(damage):
    installs = []
    provided(installs).touch()  # as when a cache is copied
    damage(provided(installs))
    assert len(installs) == 1
    assert (provided(installs).read_text(), len(installs)) == ("the whole tool", 2)


def test_with_no_network_only_an_earlier_releases_tool_is_taken_on_trust():
    def offline(folder):
        raise SetupError("no network")

    tool = provided([])
    flipped(tool)
    with pytest.raises(SetupError, match="no network"):
        provided([], offline)
    (tool.parent / ".contents.json").unlink()
    assert provided([], offline).exists()
