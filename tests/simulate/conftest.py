import json

import pytest

from tests.support import pool_document, write_toml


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


@pytest.fixture
def pool_file(tmp_path):
    """Writes a V3 pool with three positions and two empty stretches, near a price of 2,000."""

    def write(name="pool.json", **changes):
        (tmp_path / name).write_text(json.dumps(pool_document() | changes))
        return name

    return write
