"""Keep an oracle sampled with Ape.

ape run keeper --network NETWORK --account ALIAS --oracle 0x...
"""

import time
from itertools import count
from typing import Any

import click
from ape import project
from ape.cli import ConnectedProviderCommand, account_option
from ape.exceptions import ApeException


@click.command(cls=ConnectedProviderCommand)
@account_option()
@click.option("--oracle", "address", required=True, help="The oracle's address.")
@click.option("--poll", type=click.FloatRange(0), default=12, help="Seconds between looks.")
@click.option("--rounds", type=click.IntRange(1), help="Stop after this many looks.")
def cli(account: Any, address: str, poll: float, rounds: int | None) -> None:
    """Call update() whenever it would take a sample, and pay for no other call."""
    # The three oracles share update() and the errors that it can revert with.
    oracle = project.GemaOracle.at(address, fetch_from_explorer=False, detect_proxy=False)
    for look in range(rounds) if rounds else count():
        time.sleep(poll if look else 0)
        try:
            if oracle.update.call(sender=account):
                receipt = oracle.update(sender=account)
                taken = [event.price for event in receipt.decode_logs(oracle.Sampled)]
                click.echo(f"sampled {taken[0]}" if taken else "another keeper was first")
            else:
                click.echo("not due")
        except (ApeException, OSError) as error:  # a bad round or a lost node must not stop us
            click.echo(f"not sampled: {type(error).__name__}: {error}", err=True)
