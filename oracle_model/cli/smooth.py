"""`oracle-model smooth`."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from oracle_model.cli.common import flag_type, note
from oracle_model.cli.price_options import add_price_flags
from oracle_model.errors import InputError
from oracle_model.files import replacing
from oracle_model.filters.models.base import MAX_SECONDS, Model
from oracle_model.filters.models.registry import FILTER_FLAGS, MODELS, filter_tables, parse_model
from oracle_model.options import naming_flags, whole_number
from oracle_model.prices.hints import Hints
from oracle_model.prices.reader import read_series
from oracle_model.prices.smoothing import Smoothed, samples_to_first_value, smooth_series
from oracle_model.report.smoothed import csv_chunks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, period = parser.add_argument, flag_type(whole_number(1, MAX_SECONDS))
    add("file", metavar="FILE", help="prices as CSV or JSON, or - for standard input")
    add(
        "--filter",
        required=True,
        action="append",
        metavar="F",
        help=f"{', '.join(MODELS)} or file.py:Class; several as in gema,tema:14, with a period",
    )
    add("--period", type=period, metavar="N", help="as in a target (default: GEMA 20, HEMA 10)")
    add("--smoothing", metavar="S", help="for GEMA and EMA (default: 2)")
    add("--signals", action="store_true", help="add the slope, and where the price crosses")
    add("--slow-period", type=period, metavar="N", help="cross with this period, not the price")
    add("--plot", type=Path, metavar="FILE", help="draw a chart, as .png or .svg")
    add("-o", "--output", type=Path, metavar="FILE", help="write the CSV here, whole or not at all")
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    models = _models(arguments)
    plot, output = arguments.plot, arguments.output
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"--plot {plot} must end in .png or .svg")
    named = [path.resolve() for path in (Path(arguments.file), plot, output) if path]
    if len(set(named)) < len(named):
        raise InputError("the input, --output and --plot must be different files")

    series = read_series(arguments.file, Hints.of(vars(arguments)), note)
    curves = [smooth_series(model, series) for model in models]
    for curve in curves:
        _warn(curve)
    paired = arguments.slow_period is not None
    if arguments.signals and not paired and models[0].never_above_price:
        title = models[0].title
        note(f"warning: the price never falls below {title}; for crossings give --slow-period")

    with ExitStack() as stack:
        stream = stack.enter_context(replacing(output)) if output else sys.stdout.buffer
        if plot:
            from oracle_model.report.charts import price_chart, save

            save(price_chart(series, curves, Path(arguments.file).name), plot)
        for chunk in csv_chunks(series, curves, signals=arguments.signals, paired=paired):
            stream.write(chunk.encode())
    return 0


def _models(arguments: argparse.Namespace) -> list[Model]:
    tables = filter_tables(arguments.filter)
    for table in tables:
        kind = MODELS.get(table["filter"])
        if arguments.period and (kind is None or "period" in kind.keys):
            table.setdefault("period", arguments.period)
        if kind and "period" in kind.keys and "period" not in table and not kind.default_period:
            raise InputError(f"{kind.name.upper()} has no default period; give --period")
        if arguments.smoothing is not None and kind and "smoothing" in kind.keys:
            table["smoothing"] = arguments.smoothing
    if arguments.smoothing is not None and not any("smoothing" in table for table in tables):
        raise InputError("--smoothing applies only to GEMA and EMA")
    models = list(dict.fromkeys(map(_model, tables)))
    if arguments.slow_period is None:
        return models
    if len(models) > 1 or arguments.slow_period <= models[0].period:
        raise InputError("--slow-period goes with one filter, and must be above its period")
    return [*models, _model(tables[0] | {"period": arguments.slow_period})]


def _model(table: dict[str, object]) -> Model:
    with naming_flags(FILTER_FLAGS):
        return parse_model(table, "--filter", Path())


def _warn(curve: Smoothed) -> None:
    label, values = curve.model.label, curve.values
    if values[-1] is None:
        needed = samples_to_first_value(curve.model) or "more"
        note(
            f"warning: the file is shorter than the warm-up: {label} needs "
            f"{needed} samples, and there are {len(values)}"
        )
    low = [number for number, value in enumerate(values, 1) if value is not None and value <= 0]
    if low:
        note(
            f"warning: {label} is not positive at {len(low)} sample(s), first at sample {low[0]}; "
            "an oracle must not serve these values"
        )
