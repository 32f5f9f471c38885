"""Every model by its name, and reading one from a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.filters.models.base import Model
from oracle_model.filters.models.delay import DelayModel
from oracle_model.filters.models.ema import EmaModel
from oracle_model.filters.models.gema import GemaModel
from oracle_model.filters.models.hema import HemaModel
from oracle_model.filters.models.median import MedianModel
from oracle_model.filters.models.minimum import MinimumModel
from oracle_model.filters.models.pool_twap import GeometricPoolTwapModel, PoolTwapModel
from oracle_model.filters.models.rules import RULE_KEYS, Rules
from oracle_model.filters.models.sma import SmaModel
from oracle_model.filters.models.spot import SpotModel
from oracle_model.filters.models.tema import TemaModel
from oracle_model.filters.models.time_ema import TimeEmaModel
from oracle_model.filters.models.twap import TwapModel
from oracle_model.filters.models.user import UserModel
from oracle_model.tables import Table, shown, suggest

_KINDS: tuple[type[Model], ...] = (
    SpotModel,
    EmaModel,
    GemaModel,
    TemaModel,
    HemaModel,
    SmaModel,
    MedianModel,
    MinimumModel,
    DelayModel,
    TimeEmaModel,
    TwapModel,
)
MODELS = {kind.name: kind for kind in _KINDS}
"""By name. If two models explain a contract equally well, the earlier one is reported."""
POOL_MODELS = {kind.name: kind for kind in (PoolTwapModel, GeometricPoolTwapModel)}
"""The models that `twap` and `geo-twap` name in a scenario, unless it states a `window`."""
ORACLES = {kind.name: kind.oracle for kind in _KINDS if kind.oracle}
"""The kit's own contracts, by the names of their models."""
FILTER_FLAGS = {"smoothing in --filter": "--smoothing", "period in --filter": "the period"}
"""Replacements that make an error message name a flag, and not a key of the model's table."""


def filter_tables(words: Sequence[str]) -> list[dict[str, Any]]:
    """A model's table of keys for each entry of a list such as "gema,tema:30,file.py:Class"."""
    tables = []
    for word in (each.strip() for text in words for each in text.split(",")):
        name, _, period = word.rpartition(":")
        if name.lower() not in MODELS | POOL_MODELS and not (name and period.isdecimal()):
            name, period = word, ""
        file, colon, class_name = name.rpartition(":")
        name = f"{Path(file).absolute()}:{class_name}" if colon else name.lower()
        is_a_number = period.isdecimal() and len(period) < 9
        tables.append({"filter": name, "period": int(period) if is_a_number else period})
        if not period:
            del tables[-1]["period"]
    return tables


def parse_model(
    values: object,
    where: str,
    folder: Path,
    *,
    with_rules: bool = False,
    kinds: Mapping[str, type[Model]] = MODELS,
) -> Model:
    """The model that a table names. A user's file is relative to `folder`."""
    rule_keys = RULE_KEYS if with_rules else ()
    table = Table(values, where, None)
    if "filter" not in table:
        known = (key for kind in _KINDS for key in kind.keys)
        Table(values, where, dict.fromkeys(("filter", *known, *rule_keys)))
        table.require("filter")
    name = table.text("filter", "")
    file, _, class_name = name.rpartition(":")
    model: Model
    if file:
        user = UserModel(path=(folder / file).resolve(), class_name=class_name)
        # A key that the class takes is its own, even if a rule has the same name.
        rules = {k: v for k, v in table.values.items() if k in rule_keys and not user.takes(k)}
        options = {k: v for k, v in table.values.items() if k != "filter" and k not in rules}
        model, table = user.with_options(options), Table(rules, where, None)
    elif name.lower() in kinds:
        kind = kinds[name.lower()]
        table = Table(values, f"{where} for {kind.name}", ("filter", *kind.keys, *rule_keys))
        model = kind.parse(table)
    else:
        hint = suggest(name, [*kinds, "my_model.py:MyModel"])
        raise InputError(f"unknown filter {shown(name)} in {where}; {hint}")
    model.tracker()
    return replace(model, rules=Rules.parse(table))
