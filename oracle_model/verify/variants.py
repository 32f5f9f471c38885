"""The catalogue of explanations: known faults and other parameters, the plainest first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any

from oracle_model.filters.fixed_point import WAD, div_toward_zero
from oracle_model.filters.gema import smoothing_in_wad
from oracle_model.filters.hema import MIN_PERIOD, weights_for
from oracle_model.filters.models import Model, ModelSpec
from oracle_model.filters.timed import WINDOWS, retention
from oracle_model.targets.target import Target, rescale
from oracle_model.verify.faulty_models import Averages, Fed, Mapped, Mean, OddTimeEma, PlainHema
from oracle_model.verify.filter_referee import Quirks

_FIELD_BITS = (32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128)
_ROUNDINGS: dict[str, Callable[[int, int], int]] = {
    "": div_toward_zero,
    "rounding down, so that -7 / 2 is -4 and not -3": int.__floordiv__,
    "rounding up": lambda n, d: -(-n // d),
    "rounding away from zero": lambda n, d: n // d if n < 0 else -(-n // d),
    "rounding to the nearest": lambda n, d: (2 * n + d) // (2 * d),
}
_CHAINED = ("gema", "ema", "tema")


@dataclass(frozen=True)
class Variant:
    description: str
    target: Target
    quirks: Quirks


class Catalogue:
    def __init__(self, target: Target) -> None:
        assert target.model is not None
        self._target, self._spec = target, target.model
        self._label = target.model.label

    def roundings(self) -> Iterator[Variant]:
        """Variants that differ from the model only in their last digits."""
        target, chained = self._target, self._spec.kind in _CHAINED
        units = sorted({18, min(target.price_decimals, 18), min(target.value_decimals, 18)})
        for decimals, in_wad, (rounding, divide) in product(
            reversed(units),
            (False, True) if chained else (False,),
            _ROUNDINGS.items() if chained else [("", div_toward_zero)],
        ):
            parts = [f"its state in {decimals} decimals"] * (decimals != 18)
            parts += ["its weight cut to 18 decimals"] * in_wad + [rounding] * bool(rounding)
            quirks = Quirks()
            if chained:
                numerator, denominator = self._weight
                weight = (numerator * WAD // denominator, WAD) if in_wad else self._weight
                quirks = Quirks(self._averages(weight=weight, divide=divide))
            if parts:
                description = f"as {self._label} with {' and '.join(parts)}"
                yield Variant(description, replace(target, state_decimals=decimals), quirks)

    def faults(self) -> Iterator[Variant]:
        """Variants with a different structure."""
        kind = self._spec.kind
        yield from self._scales()
        if kind in _CHAINED:
            yield from self._chained()
        if kind == "hema":
            yield from self._hema()
        if kind == "time-ema":
            yield from self._time_ema()
        if kind == "twap":
            yield from self._twap()
        yield from self._sampling()
        yield from self._fields()
        yield from self._other_filters()

    def with_period(self, period: int) -> Variant:
        spec = replace(self._spec, period=period)
        unit = " s" if spec.period_in_seconds else ""
        return self._as(spec, f"as period {period}{unit}, not {self._spec.period}{unit}")

    def with_smoothing(self, smoothing: Decimal) -> Variant:
        spec = replace(self._spec, smoothing=smoothing)
        return self._as(spec, f"as smoothing {smoothing:f}, not {self._spec.smoothing:f}")

    def with_weight(self, weight: Decimal) -> Variant:
        spec = replace(self._spec, smoothing=weight * (self._spec.period + 1))
        true = self._weight[0] / self._weight[1]
        return self._as(spec, f"as {self._label} with the weight {weight:f}, not {true:.9g}")

    def with_interval(self, seconds: int) -> Variant:
        description = f"as {self._label} that samples at most once in {seconds} s"
        return Variant(description, replace(self._target, interval=seconds), Quirks())

    @property
    def _weight(self) -> tuple[int, int]:
        spec = self._spec
        return smoothing_in_wad(spec.smoothing, spec.period), (spec.period + 1) * WAD

    def _as(self, spec: ModelSpec, description: str = "") -> Variant:
        return Variant(
            description or f"as {spec.label}", replace(self._target, model=spec), Quirks()
        )

    def _quirk(self, words: str, *build: Callable[[], Model], **quirks: Any) -> Variant:
        return Variant(f"as {self._label} {words}", self._target, Quirks(*build, **quirks))  # type: ignore[arg-type]

    def _averages(self, **changes: Any) -> Callable[[], Model]:
        spec = self._spec
        by_mean = spec.kind == "tema" or spec.seed == "mean"
        sound: dict[str, Any] = {
            "weight": self._weight,
            "mix": (3, -3, 1) if spec.kind == "tema" else (1,),
            "seed_length": spec.period if by_mean else 1,
            "jumps": int.__lt__ if spec.kind == "gema" else None,
        }
        return partial(Averages, **(sound | changes))

    def _fed(self, samples: Callable[..., list[tuple[int, int]]], **more: Any) -> Callable[[], Fed]:
        return lambda: Fed(self._spec.build(), samples, **more)

    def _scales(self) -> Iterator[Variant]:
        target = self._target
        for power in sorted(range(-36, 37), key=abs)[1:]:
            scaled = replace(target, value_decimals=target.value_decimals + power)
            description = f"as {self._label} scaled by 10^{power}"
            yield Variant(description, scaled, Quirks())

    def _chained(self) -> Iterator[Variant]:
        spec, (numerator, denominator) = self._spec, self._weight
        if numerator < denominator:
            swapped = replace(spec, smoothing=spec.period + 1 - spec.smoothing)
            yield Variant(
                f"as {self._label} with its weights swapped",
                self._target if spec.kind == "tema" else replace(self._target, model=swapped),
                Quirks(self._averages(weight=(denominator - numerator, denominator))),
            )
        yield self._quirk(
            "that starts from zero, not from its first sample", self._averages(seed_length=0)
        )
        yield self._quirk("seeded by its first sample", self._averages(seed_length=1))
        yield self._quirk("seeded by the mean", self._averages(seed_length=spec.period))
        yield self._quirk("that never leaves its first value", self._averages(holds=_always))
        if spec.kind == "tema":
            yield self._quirk("without its third stage (DEMA)", self._averages(mix=(2, -1)))
            for mix in ((3, -3, -1), (3, -3, 0), (3, -2, 0), (1, 0, 0), (0, 0, 1), (1, -3, 3)):
                yield self._quirk(f"that mixes its stages as {mix}", self._averages(mix=mix))
        if spec.kind != "gema":
            return
        yield self._quirk("that never takes a fall at once (an EMA)", self._averages(jumps=None))
        yield self._quirk("that takes rises at once, not falls", self._averages(jumps=int.__gt__))
        yield self._quirk("that never rises", self._averages(holds=int.__gt__))
        yield self._quirk("that ignores falls", self._averages(holds=int.__lt__))
        for digits, edge in product(range(1, 19), (0, 1)):
            small = partial(_small_fall, 10**digits, edge)
            below = f"falls of {'up to' if edge else 'less than'} 1e-{digits} of its value"
            yield self._quirk(f"that ignores {below}", self._averages(holds=small))
            large = partial(_large_fall, 10**digits, edge)
            yield self._quirk(f"that smooths {below}", self._averages(jumps=large))

    def _hema(self) -> Iterator[Variant]:
        hema = partial(PlainHema, weights_for(self._spec.period))
        yield self._quirk("with the misprinted r = 0.409365", partial(hema, ratio=409_365 * 10**12))
        yield self._quirk("without warm-up compensation", partial(hema, "zero"))
        yield self._quirk("seeded by its first sample, not compensated", partial(hema, "first"))

    def _time_ema(self) -> Iterator[Variant]:
        average = partial(OddTimeEma, self._spec.period)
        idle = "that credits idle time to the new sample"
        yield self._quirk(idle, partial(average, new_price=True))
        weights: dict[str, Callable[[int, int], int]] = {
            "with its weights swapped": lambda dt, tau: WAD - retention(dt, tau),
            "with the linear weight dt / tau": lambda dt, tau: max(WAD - dt * WAD // tau, 0),
            "with the weight dt / (dt + tau)": lambda dt, tau: tau * WAD // (dt + tau),
            "that takes tau as a half-life": lambda dt, tau: retention(
                dt * 693_147_180_559_945_309, tau * WAD
            ),
        }
        for words, kept in weights.items():
            yield self._quirk(words, partial(average, kept))
            yield self._quirk(f"{words}, and {idle}", partial(average, kept, True))

    def _twap(self) -> Iterator[Variant]:
        spec = self._spec
        for window in WINDOWS:
            yield self._as(replace(spec, window=window))
        unit = {"samples": "count"}.get(spec.window, "seconds")
        size: dict[str, Any] = {} if spec.window == "all" else {unit: spec.period}
        by_count = "weighted by the count of samples, not by time"
        for with_latest, waits in product((True, False), repeat=2):
            yield self._quirk(by_count, partial(Mean, with_latest=with_latest, waits=waits, **size))
        yield self._quirk(by_count, self._fed(lambda _, price, gap: [(price, 1)]))
        yield self._quirk(
            "that credits idle time to the new sample",
            self._fed(
                lambda _, price, gap: [(price, 0)] * (spec.window != "samples") + [(price, gap)]
            ),
        )

    def _sampling(self) -> Iterator[Variant]:
        target, interval = self._target, self._target.interval
        if interval:
            yield self._quirk("that samples on every call, so that updates compound", due=_always)
            yield self._quirk(
                "that samples once per calendar bucket, not once per interval",
                due=lambda last, now: now // interval != last // interval,
            )
            yield self._quirk(
                "that fills in missed intervals with the new sample",
                self._fed(lambda _, price, gap: [(price, 0)] * min(gap // interval, 2_000)),
            )
        yield self._quirk("whose view skips the damping between samples", spot_between_samples=True)
        yield self._quirk(
            "whose own average is fed into its input",
            self._fed(lambda fed, price, gap: [((price + (fed.value or price)) // 2, gap)]),
        )
        yield self._quirk(
            "that is read one sample late", self._fed(lambda _, p, gap: [(p, gap)], late=True)
        )
        yield self._quirk(
            "that samples the previous price", self._fed(lambda fed, _, gap: [(fed.price, gap)])
        )
        when = "not in" if target.seeded else "in"
        yield Variant(
            f"as {self._label} whose first sample is taken {when} its constructor "
            f"(seeded = {str(not target.seeded).lower()})",
            replace(target, seeded=not target.seeded),
            Quirks(),
        )
        if self._spec.timed:
            for seconds in (12, 13, 15, 1, 2, 3):
                yield self._quirk(
                    f"that counts each block as {seconds} s, whatever time has passed",
                    seconds_per_block=seconds,
                )
            for bits in (8, 16, 24):
                yield self._quirk(
                    f"whose elapsed time wraps at {bits} bits",
                    self._fed(partial(_wrapped_gap, bits)),
                )

    def _fields(self) -> Iterator[Variant]:
        target = self._target
        for bits in (256, 128):
            yield self._quirk(
                f"whose negative value is cast to uint{bits}", output=partial(_wrap, 2**bits)
            )
        yield self._quirk("that drops the sign of a negative value", output=abs)
        yield self._quirk("that shows a negative value as zero", output=partial(max, 0))
        for bits, decimals in product(
            _FIELD_BITS, sorted({target.price_decimals, target.value_decimals, 18})
        ):
            top = rescale(2**bits, decimals, 18)
            if not 1 < top <= rescale(target.check.max_answer, target.price_decimals, 18):
                continue
            field = f"{bits} bits ({decimals} decimals)"
            for verb, alter in (
                ("wraps", partial(_wrap, top)),
                ("saturates", partial(min, top - 1)),
            ):
                if self._spec.kind in _CHAINED:
                    stored = f"whose stored value {verb} at {field}"
                    yield self._quirk(stored, self._averages(store=alter))
                    restarts = partial(_unset_or_fall, self._spec.kind == "gema")
                    yield self._quirk(stored, self._averages(store=alter, jumps=restarts))
                yield self._quirk(f"whose price {verb} at {field}", partial(self._mapped, alter))
            if decimals == target.value_decimals:
                yield self._quirk(f"whose result wraps at {field}", output=partial(_wrap, 2**bits))

    def _mapped(self, alter: Callable[[int], int]) -> Model:
        return Mapped(self._spec.build(), alter)

    def _other_filters(self) -> Iterator[Variant]:
        yield self._as(ModelSpec("ema", 1), "as the latest price, with no damping at all")
        period = self._spec.period
        if self._spec.period_in_seconds:
            yield from (self._as(ModelSpec(name, period)) for name in ("time-ema", "twap"))
            return
        for name in ("ema", "gema", "tema", "hema")[: 4 if period >= MIN_PERIOD else 3]:
            yield self._as(ModelSpec(name, period))
        for waits in (False, True):
            mean = Quirks(partial(Mean, count=period, waits=waits))
            yield Variant(f"as the plain mean of {period} samples", self._target, mean)


def _always(_: int, __: int) -> bool:
    return True


def _wrap(top: int, number: int) -> int:
    return number % top


def _small_fall(parts: int, edge: int, price: int, value: int) -> bool:
    return 0 < value - price < value // parts + edge


def _large_fall(parts: int, edge: int, price: int, value: int) -> bool:
    return price < value and not _small_fall(parts, edge, price, value)


def _unset_or_fall(takes_falls: bool, price: int, value: int) -> bool:
    return value == 0 or (takes_falls and price < value)


def _wrapped_gap(bits: int, _: Fed, price: int, gap: int) -> list[tuple[int, int]]:
    return [(price, gap % 2**bits)]
