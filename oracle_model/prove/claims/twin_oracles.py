"""One oracle as the model and as the contract, in the same state.

The feed's decimals take 77 values, which is too many to prove every claim for. So only the function
that scales the feed's answer to a price is proved for each. In all other claims it is replaced by a
stub that returns any price or reverts, and using the feed or anything that depends on its decimals
leaves the claim unproved.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.filters.oracles.base import MAX_FEED_DECIMALS
from oracle_model.prove.claims.base import States
from oracle_model.prove.claims.comparing import prove_alike, prove_equal
from oracle_model.prove.code.interpreter import Callee, Machine, Revert
from oracle_model.prove.code.python import StandIn
from oracle_model.prove.code.subjects import EXAMPLES, USUAL_TIMING, Subject
from oracle_model.prove.symbolic.paths import Path
from oracle_model.prove.symbolic.terms import Unsupported, Withheld, within

LAST_TIME = 2**48 - 1
_TIMES = {"_sampledAt": "_sampled_at", "_observedAt": "_observed_at"}
_ORACLE_FIELDS = (*_TIMES.values(), "_samples", "_is_recovering")
"""The attributes that a sample changes."""
_REFUSAL = ("AnyRefusalOfTheRound",)


@dataclass(frozen=True, kw_only=True)
class Twins:
    path: Path
    subject: Subject
    states: States
    model: Any
    contract: Machine

    def take_any_state(self) -> None:
        """Put both in the state after deployment, or in any state that meets the invariant."""
        path, model = self.path, self.model
        if path.choice(("new", "sampled")) == "sampled":
            model._sampled_at = path.integer("sampledAt", 1, self.contract.now)
            model._observed_at = path.integer("observedAt", 0, model._sampled_at)
            model._samples = path.integer("count", 1, model._sampled_at)
            self.states.take_any(path, self.subject, model)
        self.contract.state |= self._storage()

    def prove_invariant(self) -> None:
        """Prove that the invariant holds after a sample."""
        path, model, now = self.path, self.model, self.contract.now
        sampled_at = model._sampled_at
        path.prove(within(sampled_at, 1, now) & within(model._observed_at, 0, sampled_at))
        path.prove(within(model._samples, 1, sampled_at))
        self.states.prove_invariant(path, self.subject, model)

    def prove_stored(self) -> None:
        for name, value in self._storage().items():
            failure = f"it stores another {name} than the model"
            prove_equal(self.path, value, self.contract.storage[name], failure)

    @contextmanager
    def changing_only(self, *, its_state: bool) -> Iterator[None]:
        """Check that the model changes no attribute, or with `its_state` only the invariant's."""
        objects = (self.model, _ORACLE_FIELDS), (self.model.filter, self.states.fields)
        before = [dict(vars(each)) for each, _ in objects]
        try:
            yield
        except self.subject.reverted:
            its_state = False  # a revert undoes all
            raise
        finally:
            for (each, fields), old in zip(objects, before, strict=True):
                for name, value in vars(each).items():
                    is_kept = name in old and value is old[name]
                    if not is_kept and not (its_state and name in fields):
                        raise Unsupported(f"the model changes {name}, which no claim covers")

    def withhold_its_state(self) -> None:
        """Forbid any use of the oracle's state, so that the claim holds in every state."""
        withheld = Withheld("the price that is taken depends on the oracle's state")
        self.contract.state |= dict.fromkeys(self.contract.storage, withheld)
        vars(self.model).update(dict.fromkeys((*_ORACLE_FIELDS, "filter"), withheld))

    def take_any_round(self) -> tuple[Any, Any, Any]:
        """Stub the feed's round in both, so that it is refused or gives any valid price.

        Returns the arguments for the model's `update` and `read`.
        """
        path, now, contract = self.path, self.contract.now, self.contract
        for state, names in zip(self.variables, scaling_variables(self.subject), strict=True):
            for name in names:
                state[name] = Withheld(f"it uses {name}, which depends on the feed's decimals")
        for value in contract.state.values():
            if isinstance(value, Callee):
                value.answers.clear()
        is_refused = path.choice((False, True))
        updated_at = path.integer("updatedAt", 0, 2**256 - 1 if is_refused else now)
        price = path.integer("price", 1, MAX_PRICE)
        round_ = now, Withheld("it uses the feed's answer as it is, and not the price"), updated_at

        def in_model(*arguments: Any) -> Any:
            if any(one is not other for one, other in zip(arguments, round_, strict=True)):
                raise Unsupported("the model takes its price from another round")
            if is_refused:
                raise self.subject.reverted(*_REFUSAL)
            return price

        def in_contract() -> Any:
            if is_refused:
                raise Revert("it refuses the round", "_feedPrice", _REFUSAL)
            return price, updated_at

        self.model._feed_price, contract.stand_ins["_feedPrice"] = StandIn(in_model), in_contract
        return round_

    @property
    def variables(self) -> tuple[dict[str, Any], ...]:
        """The variables of the contract, of the model's oracle, and of that oracle's filter."""
        return self.contract.state, vars(self.model), vars(self.model.filter)

    def _storage(self) -> dict[str, Any]:
        times = {name: getattr(self.model, own) for name, own in _TIMES.items()}
        storage = times | self.states.storage(self.model)
        if odd := ", ".join(sorted(self.contract.storage.keys() ^ storage.keys())):
            raise Unsupported(f"the model and the contract do not both have {odd}")
        return storage


def deployed(
    path: Path, subject: Subject, states: States, arguments: list[Any], feed: Callee
) -> Twins | None:
    """Deploy both, and prove that they accept or refuse the arguments alike. None if refused."""
    made, decimals = [], feed.answers["decimals"]
    when = f"at {decimals} decimals, " if isinstance(decimals, int) else ""
    if not prove_alike(
        path,
        subject,
        lambda: made.append(subject.new_oracle(arguments, decimals)),
        lambda: made.append(subject.deploy(arguments, feed)),
        when,
    ):
        return None
    model, contract = made
    return Twins(path=path, subject=subject, states=states, model=model, contract=contract)


def any_twins(path: Path, subject: Subject, states: States) -> Twins:
    """The model and the contract with any valid settings, at any time, and in any state."""
    arguments = subject.any_arguments(path)
    contract = subject.accepted(arguments, Callee({"decimals": 18}))
    contract.now = path.integer("now", 1, LAST_TIME)
    model = subject.new_oracle(arguments)
    twins = Twins(path=path, subject=subject, states=states, model=model, contract=contract)
    twins.take_any_state()
    return twins


@lru_cache(maxsize=16)
def scaling_variables(subject: Subject) -> tuple[frozenset[str], ...]:
    """For each of `Twins.variables`, the names whose values depend on the feed's decimals."""
    arguments = [*(EXAMPLES[name][0] for name in subject.setting_names[:-3]), *USUAL_TIMING]

    def variables(decimals: int) -> tuple[dict[str, Any], ...]:
        model = subject.new_oracle(arguments, decimals)
        contract = subject.deploy(arguments, Callee({"decimals": decimals}))
        immutables = {k: v for k, v in contract.state.items() if k not in contract.storage}
        return immutables, vars(model), vars(model.filter)

    at_each = [variables(each) for each in (0, 18, MAX_FEED_DECIMALS)]
    return tuple(
        frozenset(
            name
            for name, value in usual.items()
            if isinstance(value, int) and not value == low[name] == high[name]
        )
        for low, usual, high in zip(*at_each, strict=True)
    )
