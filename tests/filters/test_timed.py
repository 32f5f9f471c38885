from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oracle_model import WAD
from oracle_model.filters.models.geometric import Geometric
from oracle_model.filters.models.time_ema import TimeEma
from oracle_model.filters.models.twap import Twap
from oracle_model.filters.models.windows import Window
from oracle_model.filters.oracles.base import Reverted
from oracle_model.filters.oracles.gema import GemaOracle
from oracle_model.filters.oracles.tema import TemaOracle


def test_time_ema_weighs_the_previous_price():
    ema = TimeEma(600)
    ema.sample(100 * WAD, 0)
    assert ema.sample(200 * WAD, 6_000) == 100 * WAD
    assert ema.sample(1, 6_600) == pytest.approx(163.212055882855768 * WAD, rel=1e-15)


def test_twap_weighs_by_time():
    twap = Twap(86_400, "sliding")
    assert [twap.sample(p, t * 3600) for p, t in ((10_000, 0), (20_000, 23), (1, 24))] == [
        None,
        None,
        10_416,
    ]


@given(st.integers(1, 30), st.lists(st.tuples(st.integers(1, 999), st.integers(0, 9)), min_size=1))
def test_a_sliding_twap_is_the_mean_over_each_second(window, samples):
    twap, seconds = Twap(window, "sliding"), []
    for price, held in samples:
        expected = sum(seconds[-window:]) // window if len(seconds) >= window else None
        assert twap.sample(price, len(seconds)) == expected
        seconds += [price] * held


def test_the_other_windows():
    samples = [(10, 0), (20, 4), (40, 6), (70, 10), (1, 11)]
    values = {
        window: [twap.sample(*each) for each in samples]
        for window, period in (("fixed", 5), ("samples", 2), ("all", 1))
        for twap in [Twap(period, window)]
    }
    assert values["fixed"] == [None, None, 13, 13, 46]
    assert values["samples"] == [None, None, 13, 33, 46]
    assert values["all"] == [None, 10, 13, 24, 28]


def test_the_oracle_counts_its_interval_from_the_last_sample_and_fills_nothing_in():
    oracle = GemaOracle((20, 2 * WAD, 60, 100, 200), feed_decimals=0)
    assert [oracle.update(t, 100, t) for t in (1_000, 1_059)] == [100 * WAD, None]
    oracle.update(9_000, 121, 8_990)
    assert oracle.read(9_001, 121, 9_001) == (102 * WAD, 9_000, 8_990)
    assert oracle.read(9_001, 90, 8_950) == (90 * WAD, 9_000, 8_950)


@pytest.mark.parametrize(
    ("answer", "updated_at", "error"),
    [
        (5, 899, ("StaleFeed", 101, 100)),
        (5, 1_001, ("FutureFeed", 1_001, 1_000)),
        (0, 900, ("NonPositiveAnswer", 0)),
        (10**33 + 1, 1_000, ("AnswerOutOfRange", 10**33 + 1)),
    ],
)
def test_a_bad_round_is_never_sampled(answer, updated_at, error):
    oracle = TemaOracle((1, 60, 100, 200))
    with pytest.raises(Reverted) as revert:
        oracle.update(1_000, answer, updated_at)
    assert revert.value.args == error
    assert oracle.update(1_000, 7, 900) == 7


def test_the_geometric_mean_of_one_price_is_that_price():
    chance = Random(0)
    for price in (1, 2, 10**18, *(chance.randrange(1, 10**power) for power in range(1, 30))):
        assert Geometric(Window(1, min)).sample(price, 0) == price
