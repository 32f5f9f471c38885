"""The flags of the search for a gain, which scan and audit share."""

import argparse

from oracle_model.audit.money.results import DEFAULT_SEED, Budget
from oracle_model.cli.common import flag_type
from oracle_model.options import duration, whole_number


def add_search_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    longer = "search for a gain for this long, and not for a fixed number of transactions"
    add("--duration", type=flag_type(duration), metavar="10m", help=longer)
    seed = f"of the search for a gain (default: {DEFAULT_SEED})"
    add(
        "--seed",
        type=flag_type(whole_number(0, 2**64)),
        default=DEFAULT_SEED,
        metavar="N",
        help=seed,
    )


def budget_of(arguments: argparse.Namespace) -> Budget:
    return Budget(seed=arguments.seed, seconds=arguments.duration)
