"""The pair of assets that a price refers to, such as ETH/USD."""

import re
from typing import NamedTuple

from oracle_model.errors import InputError
from oracle_model.tables import Table, shown

_ASSET = r"\s*([^\s/]{1,40})\s*"


class Pair(NamedTuple):
    """The price of one `base` in `quote`. Letter case does not tell two assets apart."""

    base: str
    quote: str

    def __str__(self) -> str:
        return f"{self.base}/{self.quote}"


def pair_in(table: Table) -> Pair | None:
    text = table.text("pair", None)
    if text is None:
        return None
    match = re.fullmatch(f"{_ASSET}/{_ASSET}", text)
    if match is None or not text.isprintable():
        raise InputError(f'pair in {table.name} must look like "ETH/USD", not {shown(text)}')
    if match[1].upper() == match[2].upper():
        raise InputError(f"pair in {table.name} needs two different assets, not {shown(text)}")
    return Pair(match[1].upper(), match[2].upper())
