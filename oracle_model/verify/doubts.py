"""The verdict on a run with no mismatch, which is weakened if too little was really compared."""

from collections.abc import Iterator

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.target import Target
from oracle_model.verify.results import Coverage, Doubt, TargetResult, Verdict

_ENOUGH_TRIES = 20
"""A call that has reverted this often, and never succeeded, counts as untested."""
_LARGE_SHARE = 0.5
_NOTABLE_SHARE = 0.25
_ONE_IN_A_THOUSAND = 1e-3
_EXCUSES = {
    "sample overdue": "were refused since a sample was overdue; set interval or max_gap to how "
    "long a value must last",
    "value not positive": "were refused since the model's value was near zero or below it; narrow "
    "min_price and max_price",
    "after an action": "were refused after an action; have its method return the new value",
    "sample refused": "were refused together with their sample; narrow min_price and max_price",
    "too_coarse": "had an allowance as large as their value; narrow min_price and max_price",
    "zeros": "gave 0 in the place of a value; set invalid = 0 if that is its way of refusing",
    "uncompared": 'came during the warm-up, which warmup = "ignore" leaves out; give the model '
    "the contract's own start, as with initial",
}


def agreement(
    target: Target, coverage: Coverage, advice: str, *, real_prices: bool = False
) -> TargetResult:
    """The result of a run with no mismatch. Raises InputError if the run tested nothing.

    `advice` ends the error for a run that compared no value. `real_prices` says that the prices
    came from a user's file.
    """
    _require_a_test(target, coverage, advice)
    doubts = (
        *_wide_allowance(target, coverage, real_prices),
        *_short_life(target, coverage),
        *_excused(target, coverage),
    )
    verdict = Verdict.EXACT if coverage.exact else Verdict.CLOSE
    if any(each.voids_the_pass for each in doubts):
        verdict = Verdict.INCONCLUSIVE
    return TargetResult(target, verdict, coverage, doubts=doubts)


def _require_a_test(target: Target, coverage: Coverage, advice: str) -> None:
    for signature, reason in coverage.refused.items():
        if not coverage.accepted[signature] and coverage.reverts[signature] >= _ENOUGH_TRIES:
            raise InputError(
                f"{signature} reverted each of the {coverage.reverts[signature]:,} times that it "
                f"was called, so it was not tested: {target.describe_revert(reason)}"
            )
    counts = coverage.counts
    if not counts["values"]:
        if counts["too_coarse"] or coverage.reverts["value not positive"]:
            advice = "the allowed error is larger than every value, so raise max_price"
        elif (
            counts["uncompared"] > target.sampling.warmup_steps
            and counts["uncompared"] >= _ENOUGH_TRIES
        ):
            advice = f"the model had no value at any of the contract's {counts['uncompared']:,}"
        raise InputError(f"no value of {target.name} was compared with its model; {advice}")
    if target.prices.are_observed and not counts["rises"] and not counts["falls"]:
        raise InputError(
            f"no trade moved the price of {target.name}, so its average was not tested; "
            "give the trades in update, with amounts such as { from = 1, to = 1000 }"
        )


def _wide_allowance(target: Target, coverage: Coverage, real_prices: bool) -> Iterator[Doubt]:
    loose, counts = coverage.counts["loose"], coverage.counts
    if not loose:
        return
    highest = format_fixed(coverage.loosest_value, target.value_decimals)
    facts = (
        f"{loose:,} reads passed only by an allowance of more than 0.1% of the value. They were "
        f"up to {coverage.loosest_share * 100:.3g}% off, at values of up to {highest}."
    )
    stated = target.description.check
    own_keys = [key for key in ("tolerance", "allowance") if getattr(stated, key) is not None]
    tolerates = stated.allowance is not None or target.check.tolerance > _ONE_IN_A_THOUSAND
    if tolerates:
        yield Doubt(f"{facts} Lower {' and '.join(own_keys)} to have that reported.", False)
        return
    # The default price range goes far below real prices. If a minority of reads is imprecise there,
    # that limits the pass but does not void it.
    bounded = any(target.inputs[position].lowest for position in target.prices.moving)
    prices_occur = real_prices or bounded or stated.min_price
    matters = prices_occur and coverage.loosest_share > _ONE_IN_A_THOUSAND
    advice = (
        "Set exact = true to have that reported, or min_price above such values, or "
        "state_decimals if the contract is meant to be so coarse."
    )
    is_usual = loose >= _LARGE_SHARE * (counts["high"] + counts["low"])
    yield Doubt(
        f"{facts} {advice}", matters or (is_usual and loose >= _NOTABLE_SHARE * counts["values"])
    )


def _short_life(target: Target, coverage: Coverage) -> Iterator[Doubt]:
    """A doubt if reads were refused within a block of an update, and excused as overdue.

    With no stated interval any later read has that excuse, so the doubt then voids the pass.
    """
    if refused := coverage.counts["refused_next_block"]:
        yield Doubt(
            f"{refused:,} reads were refused within a block of an update, and excused as overdue. "
            "Set interval to the seconds for which a value must last, or to 0 if it may be read "
            "only in the block of an update.",
            target.interval is None,
        )


def _excused(target: Target, coverage: Coverage) -> Iterator[Doubt]:
    """A doubt if a large share of the reads was excused and not compared.

    Refusals during the warm-up do not count, since the model demands them.
    """
    counts = {name: coverage.reverts[name] + coverage.counts[name] for name in _EXCUSES}
    if target.updates:  # with updates, this counts reverted updates and not reads
        counts["sample refused"] = 0
    excused = sum(counts.values())
    share = excused / (excused + coverage.counts["values"])
    if share >= _NOTABLE_SHARE:
        most = max(counts, key=counts.__getitem__)
        sentence = f"{share:.0%} of the reads were not compared. Most {_EXCUSES[most]}."
        yield Doubt(sentence, share >= _LARGE_SHARE and most not in ("zeros", "uncompared"))
