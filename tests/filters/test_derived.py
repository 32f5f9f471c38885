"""A constant that both sides take from one function is checked against its formula."""

import pytest

from oracle_model.filters import derived, hema
from oracle_model.filters.models import hema as hema_model
from oracle_model.filters.oracles import ticks
from oracle_model.prove import run


@pytest.fixture
def afresh():
    caches = (derived.mistake_in_settings, derived.mistake_in_ticks)
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.mark.parametrize("name", ["gema", "tema", "hema"])
def test_the_settings_are_right_for_every_period(name):
    assert derived.mistake_in_settings(name) is None


def test_the_price_is_right_at_every_tick(thorough):
    assert derived.mistake_in_ticks(1 if thorough else 53) is None


def test_a_wei_in_one_weight_stops_verify_and_is_refuted(afresh, monkeypatch, refusal):
    right = hema.weights_for

    def wrong(period):
        return right(period)._replace(last=right(period).last + (period > 50))

    for module in (hema, hema_model):
        monkeypatch.setattr(module, "weights_for", wrong)
    assert "HEMA(51) is deployed with" in refusal("verify")
    assert run._of_settings("hema").status == "refuted"


def test_a_wrong_step_between_ticks_stops_verify(afresh, monkeypatch, refusal):
    monkeypatch.setattr(ticks, "_STEP_DOWN", 9_999 * 2**96 // 10_000)
    assert "the price at tick" in refusal("verify", "--parts")
