"""The filters against their true values and against other people's implementations."""

import csv
import random
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import talib
import wickra

from oracle_model import WAD, Gema, Hema, Tema, smooth
from oracle_model.filters.ema import Ema
from oracle_model.filters.hema import RATIO

with (Path(__file__).parents[1] / "data/filters.csv").open() as file:
    ROWS = list(csv.DictReader(file))
PRICES = [int(row["price"]) for row in ROWS]
FLOATS = np.array([price / WAD for price in PRICES])


def truth(column):
    return [int(row[column]) if row[column] else None for row in ROWS]


@pytest.mark.parametrize("period", [1, 20])
def test_gema_is_never_above_the_true_value_and_barely_below(period):
    for value, true in zip(Gema(period).batch(PRICES), truth(f"gema_{period}"), strict=True):
        # The true values are rounded to the nearest wei, which costs half a wei.
        assert 0 <= true - value < Fraction(period + 1, 2) + Fraction(1, 2)


@pytest.mark.parametrize("period", [5, 14])
def test_tema_is_within_its_bound(period):
    for value, true in zip(Tema(period).batch(PRICES), truth(f"tema_{period}"), strict=True):
        assert (value is None) == (true is None)
        assert value is None or abs(value - true) <= 6 * (period + 1)


def assert_within_hema_bound(prices, trues, period):
    high = 0
    for price, value, true in zip(prices, Hema(period).batch(prices), trues, strict=True):
        high = max(high, price)
        assert abs(value - true) <= high // 10**15 + 10 * period


@pytest.mark.parametrize("period", [3, 10, 50])
def test_hema_is_within_its_bound(period):
    assert_within_hema_bound(PRICES, truth(f"hema_{period}"), period)


def published_hema(prices, period):
    """The published form, raw / (1 - decay), in 90 digits."""
    with localcontext(prec=90):
        r = Decimal(2).ln() / (1 + Decimal(2).ln())
        slow = Decimal(3) / (2 * period - 1)
        alphas = [slow, 1 - ((1 - slow).ln() / r).exp(), 2 / (Decimal(period).sqrt() / 2 + 1)]
        raws, decays = [0] * 3, [1] * 3

        def stage(index, sample):
            raws[index] += alphas[index] * (sample - raws[index])
            decays[index] *= 1 - alphas[index]
            return raws[index] / (1 - decays[index])

        return [round(stage(2, (stage(1, x) - r * stage(0, x)) / (1 - r))) for x in prices]


@pytest.mark.parametrize("period", [3, 4, 200, 997, 1000])
@pytest.mark.parametrize("high", [1000, 10**33])
def test_hema_keeps_its_bound_on_the_widest_swings(period, high):
    chance = random.Random(period)
    prices = []
    while len(prices) < 5000:
        prices += [1] * chance.randint(1, 2 * period) + [high] * chance.randint(1, 2 * period)
    assert_within_hema_bound(prices, published_hema(prices, period), period)


def test_hema_ratio_is_ln2_over_one_plus_ln2():
    assert round(Decimal(2).ln() / (1 + Decimal(2).ln()) * WAD) == RATIO


@pytest.mark.parametrize("period", [2, 5, 14, 100])
def test_tema_agrees_with_talib_and_wickra(period):
    ours = smooth(Tema(period), FLOATS)
    assert np.isfinite(ours).sum() == len(PRICES) - 3 * period + 3
    np.testing.assert_allclose(ours, talib.TEMA(FLOATS, period), rtol=1e-9)
    np.testing.assert_allclose(ours, np.asarray(wickra.TEMA(period).batch(FLOATS)), rtol=1e-9)
    assert Tema(period).warmup_period == wickra.TEMA(period).warmup_period()


def test_ema_seeded_by_the_mean_agrees_with_talib():
    ours = smooth(Ema(14, mean_seed=True), FLOATS)
    np.testing.assert_allclose(ours, talib.EMA(FLOATS, 14), rtol=1e-12)
