"""`oracle-model replay`."""

import argparse
from pathlib import Path

from oracle_model.chain.chains import CHAINS
from oracle_model.cli.common import add_json_flag
from oracle_model.cli.verify import conclude
from oracle_model.verify.replay import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("failure", type=Path, metavar="FAILURE.json", help="a failure that verify saved")
    add("--target", type=Path, metavar="TARGET.toml", help="run it on this target instead")
    add("--chain", choices=CHAINS, help="default: the chain that it was found on")
    add("--fork-url", metavar="URL", help="for a target with an address")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    result = replay(arguments.failure, arguments.target, arguments.chain, arguments.fork_url)
    return conclude(result, {}, as_json=arguments.json)
