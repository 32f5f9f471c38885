import json

import pytest
from hypothesis import settings

from oracle_model.cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and gives (status, stdout, stderr)."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def cli_json(cli):
    """Runs a command with --json, and gives (status, the parsed result)."""

    def run(*words):
        status, out, err = cli(*words, "--json")
        assert out, err
        return status, json.loads(out)

    return run


@pytest.fixture
def refusal(cli):
    """Runs a command that must be refused, and gives its one message."""

    def run(*words):
        status, out, err = cli(*words)
        assert (status, out) == (2, ""), err
        assert "Traceback" not in err
        assert err.count("error: ") == 1
        return err[err.index("error: ") :]

    return run


@pytest.fixture(autouse=True)
def own_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
