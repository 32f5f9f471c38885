import pytest

from tests.support import write_toml


@pytest.fixture
def simulate(cli_json, tmp_path):
    """Runs a built-in scenario or one made of tables, and gives each oracle's figures by name."""

    def run(*words, search=False, **tables):
        if tables:
            words = (write_toml(tmp_path / "s.toml", **tables), *words)
        status, result = cli_json("simulate", *words, *["--no-search"] * (not search))
        assert status == 0
        return {each["oracle"].partition("(")[0]: each for each in result["oracles"]}

    return run
