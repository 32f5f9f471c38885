"""`oracle-model smooth`."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from oracle_model.cli.common import FILTER_FLAGS, naming_flags, note, whole_number
from oracle_model.cli.price_options import add_price_flags, hints_of, read_series
from oracle_model.errors import InputError
from oracle_model.files import replacing
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.exponential import FilterModel
from oracle_model.filters.models.registry import MODELS, parse_model
from oracle_model.prices.smoothing import Curve, smooth_series
from oracle_model.report.smoothed import csv_chunks

_FILTERS = ("gema", "tema", "hema", "ema")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, period = parser.add_argument, whole_number(1, MAX_PERIOD)
    add("file", metavar="FILE", help="prices as CSV or JSON, or - for standard input")
    add(
        "--filter",
        required=True,
        action="append",
        metavar="F",
        help="gema, tema, hema or ema; several as in gema,tema:14, where 14 is a period",
    )
    add("--period", type=period, metavar="N", help="in samples (default: GEMA 20, HEMA 10)")
    add("--smoothing", metavar="S", help="for GEMA and EMA (default: 2)")
    add("--signals", action="store_true", help="add the slope, and where the price crosses")
    add("--slow-period", type=period, metavar="N", help="cross with this period, not the price")
    add("--plot", type=Path, metavar="FILE", help="draw a chart, as .png or .svg")
    add("-o", "--output", type=Path, metavar="FILE", help="write the CSV here, whole or not at all")
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    specs = _specs(arguments)
    plot, output = arguments.plot, arguments.output
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"--plot {plot} must end in .png or .svg")
    named = [path.resolve() for path in (Path(arguments.file), plot, output) if path]
    if len(set(named)) < len(named):
        raise InputError("the input, --output and --plot must be different files")

    series = read_series(arguments.file, hints_of(arguments))
    curves = [smooth_series(spec, series.prices) for spec in specs]
    for curve in curves:
        _warn(curve)
    paired = arguments.slow_period is not None
    if arguments.signals and not paired and specs[0].name == "gema":
        note("warning: the price never falls below GEMA; for crossings give --slow-period")

    with ExitStack() as stack:
        stream = stack.enter_context(replacing(output)) if output else sys.stdout.buffer
        if plot:
            from oracle_model.report.charts import price_chart, save

            save(price_chart(series, curves, Path(arguments.file).name), plot)
        for chunk in csv_chunks(series, curves, signals=arguments.signals, paired=paired):
            stream.write(chunk.encode())
    return 0


def _specs(arguments: argparse.Namespace) -> list[FilterModel]:
    wanted = [each.strip().partition(":") for text in arguments.filter for each in text.split(",")]
    tables: list[dict[str, object]] = []
    for name, _, own_period in wanted:
        name = name.lower()
        if name not in _FILTERS:
            raise InputError(f"--filter must be one of {', '.join(_FILTERS)}, not {name!r}")
        period = own_period or arguments.period or MODELS[name].default_period
        if period is None:
            raise InputError(f"{name.upper()} has no default period; give --period")
        tables.append({"filter": name, "period": period})
        if arguments.smoothing is not None and name in ("gema", "ema"):
            tables[-1]["smoothing"] = arguments.smoothing
    if arguments.smoothing is not None and not any("smoothing" in table for table in tables):
        raise InputError("--smoothing applies only to GEMA and EMA")
    specs = list(dict.fromkeys(map(_filter_model, tables)))
    if arguments.slow_period is None:
        return specs
    if len(specs) > 1 or arguments.slow_period <= specs[0].period:
        raise InputError("--slow-period goes with one filter, and must be above its period")
    return [*specs, _filter_model(tables[0] | {"period": arguments.slow_period})]


def _filter_model(table: dict[str, object]) -> FilterModel:
    with naming_flags(FILTER_FLAGS):
        model = parse_model(table, "--filter", Path())
    assert isinstance(model, FilterModel)
    return model


def _warn(curve: Curve) -> None:
    label, values = curve.spec.label, curve.values
    if values[-1] is None:
        note(
            f"warning: the file is shorter than the warm-up: {label} needs "
            f"{curve.warmup_period} samples, and there are {len(values)}"
        )
    low = [number for number, value in enumerate(values, 1) if value is not None and value <= 0]
    if low:
        note(
            f"warning: {label} is not positive at {len(low)} sample(s), first at sample {low[0]}; "
            "an oracle must not serve these values"
        )
