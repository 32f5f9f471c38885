"""Deploy the contracts from a pool or a feed to a market's oracle, with Ape.

ape run deploy --network NETWORK --account ALIAS --feed 0x... --filter gema --max-feed-age 3900
ape run deploy --network NETWORK --account ALIAS --pool 0x... --base 0x... --market morpho
"""

from functools import partial
from typing import Any

import click
from ape import project
from ape.cli import ConnectedProviderCommand, account_option

from oracle_model.calls.arguments import to_address
from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.chain.rpc import is_revert
from oracle_model.errors import InputError
from oracle_model.filters.models.registry import ORACLES
from oracle_model.live.deploy_plan import PREVIOUS, Wishes, plan_for
from oracle_model.toolchain.abi import checksummed

_ADDRESSES = ("feed", "pool", "base", "uptime_feed", "collateral", "loan")


@click.command(cls=ConnectedProviderCommand)
@account_option()
@click.option("--feed", help="The address of a Chainlink-style feed.")
@click.option("--max-feed-age", type=int, help="In seconds, above the feed's heartbeat.")
@click.option("--pool", help="In the place of a feed, the address of a Uniswap V3 pool.")
@click.option("--base", help="The pool's token that is to be priced.")
@click.option(
    "--window", type=int, help="The seconds of the pool's average; --interval by default."
)
@click.option("--block-time", type=int, default=12, show_default=True, help="1 if it is less.")
@click.option("--filter", type=click.Choice(list(ORACLES)), help="A smoothing oracle over that.")
@click.option("--period", type=int, help="In samples. GEMA has 20 by default, and HEMA 10.")
@click.option("--smoothing", help="For GEMA. 2 by default.")
@click.option("--interval", type=int, default=3_600, show_default=True, help="In seconds.")
@click.option(
    "--max-age",
    type=int,
    help="At least --interval plus --max-feed-age, or reads can revert while no update is due. "
    "By default, two intervals more than --max-feed-age.",
)
@click.option("--uptime-feed", help="On an L2, the address of the sequencer's uptime feed.")
@click.option(
    "--grace", type=int, default=3_600, show_default=True, help="Seconds after an outage."
)
@click.option("--market", type=click.Choice(["aave", "morpho"]), help="End in this market's scale.")
@click.option("--collateral", help="For Morpho with a feed, the address of the collateral token.")
@click.option("--loan", help="Likewise the loan token.")
def cli(account: Any, provider: Any, **flags: Any) -> None:
    """Deploy a pool's average, a smoothing oracle, a sequencer's guard and a market's scale."""
    try:
        for name in (name for name in _ADDRESSES if flags[name] is not None):
            flags[name] = to_address(flags[name].lower(), f"--{name.replace('_', '-')}")
        now = provider.get_block("latest").timestamp
        plan = plan_for(Wishes(**flags), partial(_view, provider), now)
    except InputError as error:
        raise click.UsageError(str(error)) from None
    for warning in plan.warnings:
        click.echo(f"warning: {warning}", err=True)
    address = None
    for name, args in plan.links:
        texts = (checksummed(arg) if isinstance(arg, bytes) else arg for arg in args)
        filled = [address if text == PREVIOUS else text for text in texts]
        address = account.deploy(getattr(project, name), *filled).address
        click.echo(f"{name} {address}")
    if flags["market"]:
        waits = ", once the keeper has taken its first samples" if flags["filter"] else ""
        click.echo(f"Give the market {address}{waits}.")


def _view(provider: Any, address: bytes, data: bytes) -> bytes | None:
    call = {"to": to_hex(address), "data": to_hex(data)}
    reply = provider.web3.provider.make_request("eth_call", [call, "latest"])
    if "error" not in reply:
        return from_hex(reply["result"])
    if is_revert(reply["error"]):
        return None
    raise click.ClickException(f"the node has refused a call: {reply['error'].get('message')}")
