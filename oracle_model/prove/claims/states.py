"""Any state of a whole oracle in the model, and what the contract's storage then holds."""

from typing import Any

from oracle_model.filters import hema, tema
from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.filters.gema import Gema
from oracle_model.filters.oracle import Oracle, Timing
from oracle_model.prove.claims import hema as hema_claims
from oracle_model.prove.claims import tema as tema_claims
from oracle_model.prove.paths import Path
from oracle_model.prove.terms import within


class Modelled(Filter):
    """A filter of the model, whose settings and prices are terms."""

    def update(self, price: Any) -> Any:
        self._value = self._advance(price)
        return self._value

    def take_any_state(self, path: Path, oracle: Oracle) -> None:
        """One that meets the invariant, after one sample or more."""
        raise NotImplementedError

    def prove_invariant(self, path: Path, oracle: Oracle) -> None:
        raise NotImplementedError

    def storage(self, oracle: Oracle) -> dict[str, Any]:
        raise NotImplementedError


class _Gema(Modelled, Gema):
    def __init__(self, period: Any, smoothing: Any) -> None:
        self._period, self._smoothing = period, smoothing
        self.reset()

    def take_any_state(self, path: Path, oracle: Oracle) -> None:
        self._value = path.integer("value", 1, MAX_PRICE)

    def prove_invariant(self, path: Path, oracle: Oracle) -> None:
        path.prove(within(self._value, 1, MAX_PRICE))
        path.prove(not oracle._is_recovering)

    def storage(self, oracle: Oracle) -> dict[str, Any]:
        return {"_value": 0 if self._value is None else self._value}


class _Tema(Modelled, tema.Tema):
    def __init__(self, period: Any) -> None:
        self._period = period
        self.reset()

    def take_any_state(self, path: Path, oracle: Oracle) -> None:
        self._state = tema_claims.any_state(path, self._period)
        oracle._is_recovering = path.choice((False, True))
        path.assume(self._counts_alike(oracle))
        self._value = self._value_of_state()

    def prove_invariant(self, path: Path, oracle: Oracle) -> None:
        tema_claims.prove_invariant(path, self._state, self._period)
        path.prove(self._counts_alike(oracle))
        value = self._value_of_state()
        path.prove(self._value is None if value is None else value == self._value)

    def storage(self, oracle: Oracle) -> dict[str, Any]:
        return {f"_{name}": value for name, value in self._state._asdict().items()}

    def _counts_alike(self, oracle: Oracle) -> Any:
        """The oracle goes on counting where the filter stops."""
        own, most = self._state.samples, 3 * self._period - 1
        return (own == oracle._samples) | ((own == most) & (oracle._samples > most))

    def _value_of_state(self) -> Any:
        is_warm = self._state.samples >= self.warmup_period
        return tema.combine(*self._state[:3]) if is_warm else None


class _Hema(Modelled, hema.WeightedHema):
    def __init__(self, *weights: Any) -> None:
        super().__init__(hema.Weights(*weights))

    def take_any_state(self, path: Path, oracle: Oracle) -> None:
        self._state, self._decays = hema_claims.any_state(path), hema.Decays(0, 0, 0)
        if path.choice(("warm", "warming up")) == "warming up":
            self._decays = hema_claims.any_decays(path, self._weights)
            path.assume(self._decays.slow != 0)
        oracle._is_recovering = path.choice((False, True))
        self._value = self._state.last

    def prove_invariant(self, path: Path, oracle: Oracle) -> None:
        hema_claims.prove_decays(path, self._decays, self._weights)
        hema_claims.prove_state(path, self._state)
        path.prove(self._value == self._state.last)

    def storage(self, oracle: Oracle) -> dict[str, Any]:
        return {
            **{f"_{name}": value for name, value in self._state._asdict().items()},
            **{f"_{name}Decay": value for name, value in self._decays._asdict().items()},
            "_warm": bool(self._decays.slow == 0),
            "_missing": max(self._period - oracle._samples, 0) if oracle._is_recovering else 0,
        }


_FILTERS = {"gema": _Gema, "tema": _Tema, "hema": _Hema}


class ModelledOracle(Oracle):
    filter: Modelled

    def __init__(self, name: str, settings: list[Any], feed_decimals: int = 18) -> None:
        super().__init__(_FILTERS[name](*settings[:-3]), Timing(*settings[-3:]), feed_decimals)

    def take_any_state(self, path: Path, now: Any) -> None:
        """The first one, or any that meets the invariant."""
        if path.choice(("new", "sampled")) == "sampled":
            self._sampled_at = path.integer("sampledAt", 1, now)
            self._observed_at = path.integer("observedAt", 0, self._sampled_at)
            self._samples = path.integer("count", 1, self._sampled_at)
            self.filter.take_any_state(path, self)

    def prove_invariant(self, path: Path, now: Any) -> None:
        """After a sample."""
        path.prove(
            within(self._sampled_at, 1, now) & within(self._observed_at, 0, self._sampled_at)
        )
        path.prove(within(self._samples, 1, self._sampled_at))
        self.filter.prove_invariant(path, self)

    @property
    def storage(self) -> dict[str, Any]:
        times = {"_sampledAt": self._sampled_at, "_observedAt": self._observed_at}
        return times | self.filter.storage(self)
