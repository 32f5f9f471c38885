"""Which answers a value follows, and whether it adds them or multiplies them."""

from fractions import Fraction
from math import isqrt

import pytest

from oracle_model.behaviour.dependence import Dependence, alone
from oracle_model.behaviour.tolerance import Tolerance
from tests.support import FEED, probes, source_target

WAD = 10**18
USUAL = {"a": 3 * WAD, "b": 3 * WAD, "c": 70 * WAD, "d": 11 * WAD, "e": 5 * WAD}


def dependence(formula, runs=None):
    def value_with(factors):
        (runs if runs is not None else []).append(factors)
        return formula(**{name: int(USUAL[name] * factors.get(name, 1)) for name in USUAL})

    return Dependence(value_with, Tolerance())


def shape_of(formula):
    shape = dependence(formula).shape([alone(name) for name in USUAL])
    return shape and (shape.factors, [dict(term.powers) for term in shape.terms])


@pytest.mark.parametrize(
    ("formula", "factors", "terms"),
    [
        (lambda a, c, d, **_: a * c // d, {"a": 1, "c": 1, "d": -1}, []),
        (lambda a, b, **_: isqrt(a * b), {"a": 0.5, "b": 0.5}, []),
        (lambda a, b, **_: (a + b) // 2, {}, [{"a": 1}, {"b": 1}]),
        (lambda a, b, c, **_: (a + 2 * b) * c, {"c": 1}, [{"a": 1}, {"b": 1}]),
        (
            lambda a, b, c, d, e: (a * c + b * d) // e,
            {"e": -1},
            [{"a": 1, "c": 1}, {"b": 1, "d": 1}],
        ),
        (lambda a, c, d, **_: a + c * WAD // d, {}, [{"a": 1}, {"c": 1, "d": -1}]),
    ],
    ids=["a ratio", "a root", "a mean", "a scaled sum", "a backing", "a quotient in a sum"],
)
def test_a_sum_is_told_from_a_product(formula, factors, terms):
    assert shape_of(formula) == (factors, terms)


def test_what_is_neither_has_no_shape():
    assert shape_of(lambda a, d, **_: a * d // (a + d)) is None


def test_a_refusal_is_no_response_and_a_cap_hides_only_one_side():
    assert not dependence(lambda a, **_: 7 * WAD if a == USUAL["a"] else None).follows(alone("a"))
    assert dependence(lambda a, **_: min(a, USUAL["a"])).power(alone("a")) == 1


def test_a_proportion_has_a_sign():
    inverse = dependence(lambda a, c, **_: c * c // a)
    assert [inverse.proportion(alone(name), [Fraction(2)]) for name in "acd"] == [-1, 0, 0]


def test_no_run_is_made_twice():
    runs = []
    learned = dependence(lambda a, b, **_: a + b, runs)
    for _ in range(2):
        learned.shape([alone("a"), alone("b")])
        learned.follows(alone("a"))
    assert len(runs) == len({frozenset(run.items()) for run in runs}) > 3


@pytest.mark.parametrize(("unit", "status"), [("1e10", "passed"), ("1e9", "measured")])
def test_a_weighted_mean_of_feeds_is_recognised(cli_json, tmp_path, only_probes, unit, status):
    only_probes("steady-price", fit=True)
    source = f"""{FEED} contract O {{
        Feed a; Feed b;
        constructor(Feed x, Feed y) {{ (a, b) = (x, y); }}
        function price() external view returns (uint) {{
            (, int x,,,) = a.latestRoundData();
            (, int y,,,) = b.latestRoundData();
            return uint(3 * x + y) * {unit} / 4;
        }}
    }}"""
    inputs = [{"id": id_, "kind": "chainlink"} for id_ in "ab"]
    target = source_target(tmp_path, source, contract={"args": ["$a", "$b"]}, input=inputs)
    audit = cli_json("audit", target)[1]
    assert probes(audit)["steady-price"]["status"] == status
    assert audit["behaves_as"]["model"]["price"] == "(3 * a + b) / 4"
