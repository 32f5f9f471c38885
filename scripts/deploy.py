"""Deploy one oracle with Ape.

ape run deploy --network NETWORK --account ALIAS --feed 0x... --filter gema --max-feed-age 3900
"""

from decimal import Decimal
from pathlib import Path
from typing import Any

import click
from ape import project
from ape.cli import ConnectedProviderCommand, account_option

from oracle_model.errors import InputError
from oracle_model.filters.models.registry import ORACLES, parse_model
from oracle_model.filters.oracles.base import Reverted


@click.command(cls=ConnectedProviderCommand)
@account_option()
@click.option("--feed", required=True, help="The address of a Chainlink-style feed.")
@click.option("--filter", "name", type=click.Choice(list(ORACLES)), required=True)
@click.option("--period", type=int, help="In samples. GEMA has 20 by default, and HEMA 10.")
@click.option("--smoothing", help="For GEMA. 2 by default.")
@click.option("--interval", type=int, default=3_600, show_default=True, help="In seconds.")
@click.option("--max-feed-age", type=int, required=True, help="Above the feed's heartbeat.")
@click.option(
    "--max-age",
    type=int,
    help="At least --interval plus --max-feed-age, or reads can revert while no update is due. "
    "By default, two intervals more than --max-feed-age.",
)
def cli(
    account: Any,
    provider: Any,
    feed: str,
    name: str,
    period: int | None,
    smoothing: Decimal | None,
    interval: int,
    max_feed_age: int,
    max_age: int | None,
) -> None:
    """Deploy a GEMA, TEMA or HEMA oracle over a feed."""
    given = {"filter": name, "period": period, "smoothing": smoothing}
    timing = (interval, max_feed_age, max_feed_age + 2 * interval if max_age is None else max_age)
    try:
        table = {key: value for key, value in given.items() if value is not None}
        settings = (*parse_model(table, "the options", Path()).oracle_parameters, *timing)
        ORACLES[name](settings)  # so that bad settings cost no gas
    except InputError as error:
        raise click.UsageError(str(error)) from None
    except Reverted:
        raise click.UsageError(
            "the times need 0 < interval < max-age <= 365 days and 0 < max-feed-age <= max-age"
        ) from None
    if max_age is not None and max_age < interval + max_feed_age:
        click.echo(
            f"warning: --max-age {max_age} is below --interval plus --max-feed-age, which is "
            f"{interval + max_feed_age}. After a sample of a round older than {max_age - interval} "
            "s, reads will revert while no update is due.",
            err=True,
        )
    feed = provider.network.ecosystem.decode_address(feed)
    if not provider.get_code(feed):
        raise click.UsageError(f"there is no contract at {feed}")
    oracle = account.deploy(getattr(project, ORACLES[name].name), feed, *settings)
    click.echo(f"{ORACLES[name].name} {oracle.address}")
