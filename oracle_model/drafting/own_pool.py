"""Drafting a pool that keeps its own average, whose price only trades can move."""

from contextlib import suppress
from itertools import product

from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, Guess, Use, guesses_in
from oracle_model.drafting.guesses import update_with
from oracle_model.drafting.trials import Stage, Trials
from oracle_model.errors import InputError
from oracle_model.traces.baseline import HOUR


def as_its_own_pool(trials: Trials, nearest: Draft) -> Draft | None:
    """With an observed input, if a trade is seen to move both its present price and its read."""
    abi = trials.subject.code.artifact.abi
    trades = filter(names.is_trade, names.updates_in_order(abi))
    for trade, spot in product(trades, names.spot_reads(abi)):
        draft = nearest.copy()
        assert draft.read is not None
        draft.inputs["pool"] = Guess({"kind": "observed", "read": spot.signature})
        with suppress(InputError):
            draft.update = update_with(draft, trade)
            for guess in (each for each in guesses_in(draft.update.args) if each.value == PRICE):
                guess.value = "1e18"
            trial = trials.run(draft, [draft.read, Use(spot)], [Stage(2, HOUR), Stage(8, HOUR)])
            if not trial.failure and all(all(e) and e[0] != e[1] for e in trial.values):
                return draft
    return None
