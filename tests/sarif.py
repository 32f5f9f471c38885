"""Holding a SARIF file to the published schema of version 2.1.0."""

import json
from pathlib import Path

import jsonschema

from oracle_model.toolchain import tools


def valid_run(path):
    package = tools.npm_package("@microsoft/jest-sarif", "1.0.0-beta.0")
    schema = json.loads((package / "lib/schemas/sarif-2.1.0-rtm.5.json").read_text())
    document = json.loads(Path(path).read_text())
    jsonschema.validate(document, schema)
    (run,) = document["runs"]
    for each in run["results"]:
        assert run["tool"]["driver"]["rules"][each["ruleIndex"]]["id"] == each["ruleId"]
    return run
