import pytest

from oracle_model import WAD, Hema
from oracle_model.filters.models.registry import ORACLES
from oracle_model.filters.oracles.base import Reverted

MAX_AGE = 14_400
SETTINGS = {"gema": (20, 2 * WAD), "tema": (10,), "hema": Hema(10).weights}


def answers_after(name, gap):
    """Its answers, or None, to 30 samples of 50 after it has settled at 100."""
    oracle, now, answers = ORACLES[name]((*SETTINGS[name], 3_600, 7_200, MAX_AGE)), 0, []
    for wait, price in [(3_600, 100)] * 40 + [(gap, 50)] + [(3_600, 50)] * 29:
        now += wait
        oracle.update(now, price * WAD, now)
        try:
            answers.append(oracle.read(now, price * WAD, now)[0])
        except Reverted:
            answers.append(None)
    return answers[40:]


@pytest.mark.parametrize(("name", "needed"), [("gema", 1), ("tema", 28), ("hema", 10)])
def test_neither_the_old_state_nor_one_sample_decides(name, needed):
    assert answers_after(name, MAX_AGE + 1) == [None] * (needed - 1) + [50 * WAD] * (31 - needed)


@pytest.mark.parametrize("name", ["tema", "hema"])
def test_a_gap_of_exactly_max_age_is_no_outage(name):
    assert answers_after(name, MAX_AGE)[0] > 70 * WAD
