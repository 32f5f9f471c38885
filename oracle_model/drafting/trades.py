"""Drafting a pool that keeps its own average, whose price only trades can move."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from oracle_model.behaviour.baseline import HOUR
from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, guesses_in
from oracle_model.drafting.guesses import update_with
from oracle_model.drafting.trials import SteadySteps, Trials
from oracle_model.errors import InputError

_MOST_TRADES, _MOST_SPOTS = 3, 3
_MOST_SHARE = 2
"""An average may move this many times as far as the spot price, when it catches up."""


def with_trades(trials: Trials, nearest: Draft) -> Draft | None:
    """A draft with an observed input, if some trade moves both the spot price and the read."""
    assert nearest.read is not None
    abi, read = trials.subject.abi, nearest.read
    spots = [view for view in names.spots_in_order(abi) if view != read.function]
    for trade, spot in product(names.trades_in_order(abi)[:_MOST_TRADES], spots[:_MOST_SPOTS]):
        draft = nearest.copy()
        draft.add_input("pool", {"kind": "observed", "read": spot.signature})
        with suppress(InputError):
            draft.update = update_with(draft, trade)
            for guess in (each for each in guesses_in(draft.update.args) if each.value == PRICE):
                guess.value = "1e18"
            trial = trials.run(
                draft, [read, DraftCall(spot)], [SteadySteps(2, HOUR), SteadySteps(8, HOUR)]
            )
            if not trial.failure and _averages(*trial.values):
                return draft
    return None


def _averages(values: Sequence[int | None], spots: Sequence[int | None]) -> bool:
    """Whether the value follows the spot price, some way behind it."""
    (first, last), (first_spot, last_spot) = values, spots
    if not (first and last and first_spot and last_spot) or first_spot == last_spot:
        return False
    share = (last / first - 1) / (last_spot / first_spot - 1)
    return 0 < share < _MOST_SHARE and first_spot / 2 < first < first_spot * 2
