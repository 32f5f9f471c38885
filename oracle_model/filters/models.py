"""Every model by name, behind one interface that takes a price and its time."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol, Self

from oracle_model.errors import InputError
from oracle_model.filters.base import Filter
from oracle_model.filters.ema import Ema
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.gema import Gema
from oracle_model.filters.hema import Hema
from oracle_model.filters.tema import Tema
from oracle_model.filters.timed import WINDOWS, TimeEma, Twap
from oracle_model.filters.user import UserModel
from oracle_model.tables import Table, shown, suggest

MAX_SECONDS = 365 * 86_400
DEFAULT_PERIODS = {"gema": 20, "hema": 10}
_KEYS = {
    "gema": ("period", "smoothing"),
    "tema": ("period",),
    "hema": ("period",),
    "ema": ("period", "smoothing", "seed"),
    "time-ema": ("period",),
    "twap": ("period", "window"),
}


class Model(Protocol):
    """Anything that turns timed WAD prices into WAD values."""

    def sample(self, price: int, time: int) -> int | None:
        """Take one sample and return the value, or None during warm-up."""

    def fork(self) -> Self:
        """An independent copy, with the same past."""


class PerSample:
    """A filter, which counts samples and ignores time, as a `Model`."""

    def __init__(self, filter_: Filter) -> None:
        self._filter = filter_

    def sample(self, price: int, time: int) -> int | None:
        return self._filter.update(price)

    def fork(self) -> Self:
        return type(self)(copy.copy(self._filter))


@dataclass(frozen=True)
class ModelSpec:
    """A model and its parameters. With `path`, `name` is a class in that file."""

    name: str
    period: int = 1
    smoothing: Decimal = Decimal(2)
    seed: str = "first"
    window: str = "sliding"
    path: Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def kind(self) -> str:
        """The built-in model's name, or "user"."""
        return "user" if self.path else self.name

    @property
    def period_in_seconds(self) -> bool:
        return self.kind == "time-ema" or (self.kind == "twap" and self.window != "samples")

    @property
    def timed(self) -> bool:
        """Whether the value depends on when the samples came."""
        if self.path:
            return UserModel(self.path, self.name, self.options).timed
        return self.name in ("time-ema", "twap")

    @property
    def label(self) -> str:
        if self.path:
            return self.name
        if self.name == "twap" and self.window == "all":
            return "TWAP(all time)"
        parts = [f"{self.period} s" if self.period_in_seconds else str(self.period)]
        if self.smoothing != 2:
            parts.append(f"smoothing {self.smoothing:f}")
        if self.seed != "first":
            parts.append("seeded by the mean")
        if self.window != "sliding":
            parts.append(self.window)
        return f"{self.name.upper().replace('TIME-', 'time-')}({', '.join(parts)})"

    def build(self) -> Model:
        if self.path:
            return UserModel(self.path, self.name, self.options)
        if self.name == "time-ema":
            return TimeEma(self.period)
        if self.name == "twap":
            return Twap(self.period, self.window)
        return PerSample(self.build_filter())

    def build_filter(self) -> Filter:
        """The filter of a built-in model that counts samples."""
        if self.name == "gema":
            return Gema(self.period, self.smoothing)
        if self.name == "ema":
            return Ema(self.period, self.smoothing, mean_seed=self.seed == "mean")
        return {"tema": Tema, "hema": Hema}[self.name](self.period)


def parse_model(values: object, where: str, folder: Path) -> ModelSpec:
    """The model that a table names. A user's file is relative to `folder`."""
    table = Table(values, where, None)
    if "filter" not in table:
        Table(values, where, ("filter", "period", "smoothing", "seed", "window"))
        table.require("filter")
    name = table.text("filter", "")
    file, _, class_name = name.rpartition(":")
    if file:
        options = {key: value for key, value in table.values.items() if key != "filter"}
        period = options.get("period")
        memory = period if type(period) is int and period > 0 else 1
        spec = ModelSpec(class_name, memory, path=(folder / file).resolve(), options=options)
    elif name.lower() in _KEYS:
        name = name.lower()
        spec = _built_in(name, Table(values, f"{where} for {name}", ("filter", *_KEYS[name])))
    else:
        hint = suggest(name, [*_KEYS, "my_model.py:MyModel"])
        raise InputError(f"unknown filter {shown(name)} in {where}; {hint}")
    spec.build()
    return spec


def _built_in(name: str, table: Table) -> ModelSpec:
    window = table.choice("window", "sliding", WINDOWS)
    if name not in DEFAULT_PERIODS and window != "all":
        table.require("period")
    longest = MAX_SECONDS if ModelSpec(name, window=window).period_in_seconds else MAX_PERIOD
    return ModelSpec(
        name,
        table.integer("period", DEFAULT_PERIODS.get(name, 1), 1, longest),
        table.number("smoothing", Decimal(2)),
        table.choice("seed", "first", ("first", "mean")),
        window,
    )
