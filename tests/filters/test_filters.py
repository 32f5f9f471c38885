import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oracle_model import WAD, Gema, Hema, OracleModelError, Tema, smooth
from oracle_model.filters.fixed_point import div_toward_zero, format_fixed

prices = st.integers(1, 10**33)
series = st.lists(prices, min_size=1, max_size=60)
filters = st.one_of(
    st.builds(Gema, st.integers(1, 10_000)),
    st.builds(Tema, st.integers(1, 12)),
    st.builds(Hema, st.integers(3, 10_000)),
)


def test_gema_puts_its_weight_on_the_new_price():
    assert Gema().batch([100 * WAD, 121 * WAD, 90 * WAD]) == [100 * WAD, 102 * WAD, 90 * WAD]


def test_gema_needs_34_samples_to_recover_from_one_sample_30_percent_down():
    values = Gema(20).batch([70 * WAD] + [100 * WAD] * 40)
    assert next(index for index, value in enumerate(values) if value >= 99 * WAD) == 34


@pytest.mark.parametrize("smoothing", ["2.1", 2.1, Decimal("2.1"), Fraction(21, 10)])
def test_a_fractional_smoothing_is_exact(smoothing):
    assert Gema(20, smoothing).batch([100 * WAD, 200 * WAD])[1] == 110 * WAD


def test_tema_follows_a_ramp_exactly_after_warm_up():
    values = Tema(5).batch(n * WAD for n in range(1, 21))
    assert values == [None] * 12 + [n * WAD for n in range(13, 21)]


def test_tema_and_hema_go_negative_after_a_crash():
    assert round(Tema(10).batch([100 * WAD] * 40 + [10 * WAD] * 7)[-1] / WAD, 2) == -3.69
    assert min(Hema(10).batch([100 * WAD] * 300 + [5 * WAD] * 20)) < 0


@given(filters, prices)
def test_a_constant_series_stays_constant(filter_, price):
    warm = filter_.warmup_period
    assert filter_.batch([price] * (warm + 99)) == [None] * (warm - 1) + [price] * 100


@given(st.integers(1, 10_000), series)
def test_gema_is_never_above_the_price(period, inputs):
    assert all(0 < g <= x for g, x in zip(Gema(period).batch(inputs), inputs, strict=True))


@given(filters, series)
def test_batch_is_update_in_turn_and_reset_forgets(filter_, inputs):
    values = filter_.batch(inputs)
    assert filter_.value == values[-1]
    filter_.reset()
    assert filter_.value is None
    assert [filter_.update(price) for price in inputs] == values


@given(filters, series, st.sampled_from([0, -1, 10**33 + 1, 1.0, "1", None, True]))
def test_a_bad_price_leaves_the_state_alone(filter_, inputs, bad):
    expected = filter_.batch(inputs * 2)[len(inputs) :]
    filter_.reset()
    filter_.batch(inputs)
    error = ValueError if type(bad) is int else TypeError
    with pytest.raises(error, match="price"):
        filter_.update(bad)
    with pytest.raises(error, match="price"):
        filter_.batch([5, bad])
    assert filter_.batch(inputs) == expected


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Gema(0), "period must be from 1 to 10,000"),
        (lambda: Tema(10_001), "period must be from 1 to 10,000"),
        (lambda: Hema(2), "period must be from 3"),
        (lambda: Gema(20, 0), "above 0"),
        (lambda: Gema(20, "21.000000000000000001"), "at most period"),
        (lambda: Gema(20, Fraction(1, 3)), "exact in 18 decimals"),
        (lambda: Gema(20, float("nan")), "must be a number"),
        (lambda: Gema(20, "1e999999999"), "must be a number"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(OracleModelError, match=message):
        build()


def test_a_float_period_is_a_type_error():
    with pytest.raises(TypeError, match="period"):
        Tema(5.0)


def test_numpy_integers_do_not_overflow():
    assert Gema().batch(np.array([WAD, 8 * WAD])) == Gema().batch([WAD, 8 * WAD])


def test_smooth_skips_what_is_not_finite():
    result = smooth(Gema(), [100, np.nan, np.inf, 121])
    np.testing.assert_array_equal(result, [100, np.nan, np.nan, 102])
    assert smooth(Tema(5), []).dtype == np.float64


def test_smooth_refuses_a_bad_price_before_taking_any():
    gema = Gema()
    with pytest.raises(ValueError, match="index 1"):
        smooth(gema, [100.0, 0.0])
    assert gema.value is None


def test_division_truncates_toward_zero():
    assert [div_toward_zero(n, 2) for n in (-7, -1, 0, 7)] == [-3, 0, 0, 3]


def test_fixed_point_text_is_exact():
    assert [format_fixed(n, 2) for n in (-5, 0, 150, 1000)] == ["-0.05", "0", "1.5", "10"]
    assert format_fixed(70, 0) == "70"


def test_the_import_loads_no_heavy_library():
    code = "import sys, oracle_model; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "oracle_model" in loaded
    assert not loaded & {"web3", "eth_abi", "z3", "matplotlib", "hypothesis", "ape"}
