"""Naming a cause: finding an explanation that accounts for every step that was observed."""

import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain as chained

from oracle_model.behaviour.settling import settle
from oracle_model.chain.base import Chain
from oracle_model.errors import InputError
from oracle_model.filters.models.base import Fittable, Variant
from oracle_model.findings.mismatch import Kind
from oracle_model.traces.steps import Trace, usual_step, with_price
from oracle_model.verify.batches import Round
from oracle_model.verify.diagnosis.catalogue import Catalogue
from oracle_model.verify.diagnosis.evidence import Evidence, Explanation
from oracle_model.verify.diagnosis.fit import guessed_models
from oracle_model.verify.judging import run_and_judge
from oracle_model.verify.results import Coverage

_SECONDS = 30
_USUAL_PERIODS = (*range(1, 101), 300, 600, 900, 1_800, 3_600, 14_400, 21_600, 43_200, 86_400)
_LONGEST_INTERVAL = 31 * 86_400
_USUAL_SETTLING = 2_000
"""The most steps to wait for a steady value, unless the target's own model warms up slowly."""


class Diagnosis:
    def __init__(self, chain: Chain, round_: Round, evidence: Evidence) -> None:
        self._chain, self._evidence = chain, evidence
        self._target, self._lead_in = round_.target, round_.lead_in
        self._catalogue = Catalogue(self._target)
        self._deadline = time.monotonic() + _SECONDS

    def cause_of(self, kind: Kind) -> str | None:
        """Words that complete "It behaves ...", if anything known explains the evidence."""
        if kind is Kind.INEXACT:
            return self._rounding()
        # A value just above the price is within tolerance of almost any explanation, so there the
        # match must be within rounding.
        return self._fault(tolerant=kind is not Kind.ABOVE_PRICE)

    def _rounding(self) -> str | None:
        """The other way of rounding that matches the contract bit for bit."""
        for explanation in self._in_time(self._catalogue.roundings()):
            if self._evidence.fits(explanation.held_to(Fraction(0), exact=True)):
                return explanation.words
        return None

    def _fault(self, *, tolerant: bool) -> str | None:
        """The fault or other parameter that matches within rounding, or else within tolerance."""
        close = []
        for group in (chained(self._catalogue.faults(), self._fitted()), self._other_models()):
            for explanation in self._in_time(group):
                if self._evidence.fits(explanation.held_to(self._target.check.tolerance)):
                    if self._evidence.fits(explanation.held_to(Fraction(0))):
                        return explanation.words
                    close.append(explanation.words)
            if close:
                break
        return close[0] if close and tolerant else None

    def _in_time(self, explanations: Iterable[Explanation]) -> Iterator[Explanation]:
        for explanation in explanations:
            if time.monotonic() > self._deadline:
                return
            yield explanation

    def _fitted(self) -> Iterator[Explanation]:
        model = self._target.model
        assert model is not None
        for index, parameter in enumerate(model.fittables()):
            numbers = self._bracket(parameter)
            if index == 0:  # the period: a wrong one is usually nearly right, or a round number
                near = (model.period + n for n in (-1, 1, -2, 2, model.period, model.period + 1))
                numbers = [n for n in (*near, *numbers, *_USUAL_PERIODS) if n != model.period]
            for number in dict.fromkeys(numbers):
                if parameter.low <= number <= parameter.high:
                    yield self._catalogue.of(parameter.variant(number))
        if interval := self._measured_interval():
            yield self._catalogue.with_interval(interval)

    def _bracket(self, parameter: Fittable) -> list[int]:
        """Bisect for two adjacent settings whose last values bracket the contract's."""

        def ends_above(number: int) -> bool | None:
            return self._evidence.ends_above(self._catalogue.of(parameter.variant(number)))

        low, high, side = parameter.low, parameter.high, ends_above(parameter.low)
        while low + 1 < high:
            middle = (low + high) // 2
            if ends_above(middle) == side:
                low = middle
            else:
                high = middle
        return [low, high]

    def _measured_interval(self) -> int:
        """The least gap at which the contract takes every sample as the model does, or else 0.

        It is measured and not fitted, since random gaps would leave a wide range of intervals open.
        """
        model = self._target.model
        if (
            not self._target.updates
            or self._target.prices.are_observed
            or model is None
            or model.rules.calendar
        ):
            return 0
        target = replace(self._target, interval=0)
        usual, lead_in = usual_step(target), self._lead_in
        steps = [
            with_price(
                target, usual, target.prices.lead, target.prices.usual_answer * (100 - n % 7) // 100
            )
            for n in range(target.sampling.warmup_steps + 9)
        ]

        def agrees(gap: int) -> bool:
            first, *rest = (step.changed(gap=gap) for step in steps)
            spaced = (*lead_in, first.changed(gap=_LONGEST_INTERVAL), *rest)
            judged = run_and_judge(self._chain, Trace(target, spaced, len(lead_in)))
            return isinstance(judged.outcome, Coverage)

        if not agrees(_LONGEST_INTERVAL):
            return 0
        return bisect_left(range(_LONGEST_INTERVAL), True, key=agrees)

    def _other_models(self) -> Iterator[Explanation]:
        """Any of the known models, with the parameters that the contract's response suggests."""
        own = self._target.model
        if own is None or not self._chain.simulates:  # measuring takes thousands of steps
            return
        try:
            most_steps = max(_USUAL_SETTLING, 20 * self._target.sampling.warmup_steps)
            models = list(guessed_models(settle(self._chain, self._target, most_steps)))
        except InputError:  # it never settles, or nothing moves it
            return
        for guess in models:
            model = replace(guess, rules=own.rules)
            yield self._catalogue.of(Variant(f"as {model.label}", model))
