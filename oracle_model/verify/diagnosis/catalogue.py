"""The explanations that need no fitting, the plainest first. Each model adds its own faults."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import permutations, product
from keyword import iskeyword
from typing import Any

from oracle_model.filters.fixed_point import WAD, rescale
from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.faulty import (
    Altered,
    Arrival,
    Late,
    PlainMean,
    Samples,
    WronglySampled,
)
from oracle_model.filters.models.registry import MODELS
from oracle_model.targets.formula import parse_formula
from oracle_model.targets.target import Target
from oracle_model.traces.forecast import Deviations
from oracle_model.traces.prices import Scale
from oracle_model.verify.diagnosis.evidence import Explanation

_FIELD_BITS = (32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128)
_CLOCK_BITS = (8, 16, 24)
_ASSUMED_BLOCK_TIMES = (12, 13, 15, 1, 2, 3)
_USUAL_MAX_MOVES = ("0.5", "1", "2", "3", "5", "10", "15", "20", "25", "30", "50")
_MOST_FILLED_IN = 2_000


class Catalogue:
    def __init__(self, target: Target) -> None:
        assert target.model is not None
        self._target, self._model = target, target.model

    def roundings(self) -> Iterator[Explanation]:
        """The explanations that differ from the model only in rounding."""
        target, model = self._target, self._model
        units = {18, min(target.prices.decimals, 18), min(target.value_decimals, 18)}
        for decimals in sorted(units, reverse=True):
            coarse = replace(target, state_decimals=decimals)
            for words, rounded in (Variant("", model), *model.roundings()):
                parts = [] if decimals == 18 else [f"its state in {decimals} decimals"]
                if words:
                    parts.append(words)
                if parts:
                    description = f"as {model.label} with {' and '.join(parts)}"
                    yield Explanation(description, replace(coarse, model=rounded))

    def faults(self) -> Iterator[Explanation]:
        """The explanations that differ from the model in logic, and not just in rounding."""
        yield from self._scales()
        yield from self._other_prices()
        yield from map(self.of, self._model.faults())
        yield from self._clocks()
        yield from self._sampling()
        yield from self._limits()
        yield from self._fields()
        yield from self._other_models()

    def of(self, variant: Variant) -> Explanation:
        return Explanation(variant.words, replace(self._target, model=variant.model))

    def with_interval(self, seconds: int) -> Explanation:
        return self._changed(f"that samples at most once in {seconds} s", interval=seconds)

    def _changed(
        self, words: str, deviations: Deviations | None = None, **fields: Any
    ) -> Explanation:
        return Explanation(
            f"as {self._model.label} {words}", replace(self._target, **fields), deviations
        )

    def _with_rules(self, words: str, **rules: Any) -> Explanation:
        model = replace(self._model, rules=replace(self._model.rules, **rules))
        return self._changed(words, model=model)

    def _misfed(self, words: str, samples: Callable[[Arrival], Samples]) -> Explanation:
        return self.of(
            self._model.variant(words, lambda: WronglySampled(self._model.tracker(), samples))
        )

    def _scales(self) -> Iterator[Explanation]:
        for power in sorted(range(-36, 37), key=abs)[1:]:
            decimals = self._target.value_decimals + power
            yield self._changed(f"scaled by 10^{power}", value_decimals=decimals)

    def _other_prices(self) -> Iterator[Explanation]:
        """The explanations in which the price is the wrong input, or an inverse or a product."""
        target = self._target
        ids = [each.id for each in target.inputs if each.traits.has_price]
        moving = [each.id for each in target.inputs if each.moves]
        stated = target.formula.text if target.formula else target.inputs[target.prices.lead].id
        texts = [*moving, f"1 / ({stated})" if target.formula else f"1 / {stated}"]
        for first, second in permutations(ids[:4], 2):
            if first in moving or second in moving:
                texts += [f"{first} / {second}", f"{first} * {second}"]
        for text in texts:
            if text != stated and all(each.isidentifier() and not iskeyword(each) for each in ids):
                yield self._changed(f"of {text}, not of {stated}", formula=parse_formula(text, ids))

    def _clocks(self) -> Iterator[Explanation]:
        target, model, interval = self._target, self._model, self._target.interval
        if interval:
            always = Deviations(always_due=True)
            yield self._changed("that samples on every call, so that updates compound", always)
            if model.rules.calendar:
                words = "that counts its interval from the last sample, not by the calendar"
                yield self._with_rules(words, calendar=False, history=False)
            else:
                words = "that samples once per calendar bucket, not once per interval"
                yield self._with_rules(words, calendar=True)
            words = "that samples the input's history at each multiple of the interval"
            filling = self._with_rules(words, calendar=True, history=True)
            yield replace(filling, target=replace(filling.target, seeded=True))
            yield self._misfed(
                "that fills in missed intervals with the new sample",
                lambda new: [(new.price, 0)] * min(new.gap // interval, _MOST_FILLED_IN),
            )
        if target.sampling.sees_history and target.updates:
            words = "of the spot prices at its updates, not of all that the input showed"
            yield self._with_rules(f"{words} (history = false)", history=False)
        if model.timed:
            for seconds in _ASSUMED_BLOCK_TIMES:
                words = f"that counts each block as {seconds} s, whatever time has passed"
                yield self._changed(words, Deviations(seconds_per_block=seconds))
            for bits in _CLOCK_BITS:
                words = f"whose elapsed time wraps at {bits} bits"
                yield self._misfed(words, partial(_with_wrapped_gap, bits))

    def _sampling(self) -> Iterator[Explanation]:
        target, model = self._target, self._model
        if target.check.current_reads:
            lagging = replace(target.check, current_reads=False)
            yield self._changed(
                "whose view leaves out the time since the last update", check=lagging
            )
        undamped = Deviations(spot_between_samples=True)
        yield self._changed("whose view skips the damping between samples", undamped)
        yield self._misfed(
            "whose own average is fed into its input",
            lambda new: [((new.price + (new.value or new.price)) // 2, new.gap)],
        )
        yield self.of(model.variant("that is read one sample late", lambda: Late(model.tracker())))
        yield self._misfed(
            "that samples the previous price", lambda new: [(new.previous_price, new.gap)]
        )
        if target.seeded:
            words = "whose first sample is taken not in its constructor (seeded = false)"
        else:
            words = "whose first sample is taken in its constructor (seeded = true)"
        yield self._changed(words, seeded=not target.seeded)
        if model.rules.initial is None:
            yield self._with_rules(
                'that starts full of its first price (initial = "$price")', initial="$price"
            )
            yield self._with_rules("that starts from a price of 1 (initial = 1)", initial=WAD)

    def _limits(self) -> Iterator[Explanation]:
        rules = self._model.rules
        if rules.max_move is not None:
            yield self._with_rules("but with no limit on a move", max_move=None)
        sizes = dict.fromkeys(filter(None, (rules.max_move, *map(Decimal, _USUAL_MAX_MOVES))))
        for size, excess in product(sizes, ("clamp", "skip", "revert")):
            other = replace(self._model, rules=replace(rules, max_move=size, excess=excess))
            yield self.of(Variant(f"as {other.label}", other))

    def _fields(self) -> Iterator[Explanation]:
        target, model = self._target, self._model
        for bits in (256, 128):
            cast = Deviations(output=partial(_wrap, 2**bits))
            yield self._changed(f"whose negative value is cast to uint{bits}", cast)
        yield self._changed("that drops the sign of a negative value", Deviations(output=abs))
        yield self._changed(
            "that shows a negative value as zero", Deviations(output=partial(max, 0))
        )
        scale = Scale.of(target)
        units = sorted({target.prices.decimals, target.value_decimals, 18})
        for bits, decimals in product(_FIELD_BITS, units):
            top = rescale(2**bits, decimals, 18)
            if not 1 < top <= rescale(scale.valid.high, scale.decimals, 18):
                continue
            field = f"{bits} bits ({decimals} decimals)"
            for verb, alter in (
                ("wraps", partial(_wrap, top)),
                ("saturates", partial(min, top - 1)),
            ):
                for storing in model.storing(alter):
                    yield self._changed(f"whose stored value {verb} at {field}", model=storing)
                altered = partial(_altered, model, alter)
                yield self.of(model.variant(f"whose price {verb} at {field}", altered))
            if decimals == target.value_decimals:
                wrapped = Deviations(output=partial(_wrap, 2**bits))
                yield self._changed(f"whose result wraps at {field}", wrapped)

    def _other_models(self) -> Iterator[Explanation]:
        model = self._model
        for kind in MODELS.values():
            for other in kind.like(model):
                words = f"as {other.label}"
                if not other.smooths:
                    words += ", with no damping at all"
                yield self.of(Variant(words, other))
        if not model.period_in_seconds:
            mean = replace(model, faulty_tracker=partial(PlainMean, count=model.period))
            yield self.of(Variant(f"as the plain mean of up to {model.period} samples", mean))


def _altered(model: Model, alter: Callable[[int], int]) -> Altered:
    return Altered(model.tracker(), alter)


def _wrap(top: int, number: int) -> int:
    return number % top


def _with_wrapped_gap(bits: int, new: Arrival) -> Samples:
    return [(new.price, new.gap % 2**bits)]
