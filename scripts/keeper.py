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

from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.toolchain.abi import Abi, selector


@click.command(cls=ConnectedProviderCommand)
@account_option()
@click.option("--oracle", "address", required=True, help="The oracle's address.")
@click.option("--poll", type=click.FloatRange(0), default=12, help="Seconds between looks.")
@click.option("--rounds", type=click.IntRange(1), help="Stop after this many looks.")
def cli(account: Any, provider: Any, address: str, poll: float, rounds: int | None) -> None:
    """Call update() whenever it would take a sample, and pay for no other call."""
    # The three oracles share update() and the errors that it can revert with.
    oracle = project.GemaOracle.at(address, fetch_from_explorer=False, detect_proxy=False)
    for look in range(rounds) if rounds else count():
        time.sleep(poll if look else 0)
        try:
            if _is_due(provider, oracle):
                receipt = oracle.update(sender=account)
                taken = [event.price for event in receipt.decode_logs(oracle.Sampled)]
                click.echo(f"sampled {taken[0]}" if taken else "another keeper was first")
            else:
                click.echo("not due")
        except (ApeException, OSError, _Refused) as error:  # none of these may stop the keeper
            click.echo(f"not sampled: {error}", err=True)


class _Refused(Exception):
    """update() would revert."""


def _is_due(provider: Any, oracle: Any) -> bool:
    """Rehearse update(). Ape's own call does not say which custom error it reverted with."""
    call = {"to": oracle.address, "data": to_hex(selector("update()"))}
    reply = provider.web3.provider.make_request("eth_call", [call, "pending"])
    if "error" not in reply:
        return int(reply["result"], 16) == 1
    data = reply["error"].get("data")
    if not isinstance(data, str) or not data.startswith("0x"):
        raise _Refused(reply["error"].get("message"))
    abi = Abi.parse([entry.model_dump() for entry in oracle.contract_type.abi], "the oracle")
    raise _Refused(abi.describe_revert(from_hex(data)))
