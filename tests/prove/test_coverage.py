"""Whatever a contract or the model can do is covered by a claim, or leaves one unproved."""

import pytest

from oracle_model.prove import run
from tests.prove.test_prove import SHARED, WORK, proofs

GEMA, HEMA, ROUND = "GemaOracle.sol", "HemaOracle.sol", "interfaces/ILatestRound.sol"
BASE, STEP, ORACLE = "filters/base.py", "filters/gema.py", "filters/oracles/base.py"
FIRST_LINE = "    if value == 0 or price < value:"
UPDATE = "self._value = self._advance(checked_price(price))"


def first_in_step(statement):
    return STEP, FIRST_LINE, f"    {statement}\n{FIRST_LINE}", "GEMA is never above"


CASES = {
    "a scale in a branch": (
        *(SHARED, "return sampledAt == 0", "return _scaleUp == 1e10 || sampledAt == 0"),
        *("GemaOracle updates", "unknown", "_scaleUp"),
    ),
    "the decimals in an update": (
        *(GEMA, "emit Sampled(price);", "if (feed.decimals() != 8) emit Sampled(price);"),
        *("GemaOracle updates", "unknown", "decimals"),
    ),
    "the decimals and a setting in the constructor": (
        *(
            SHARED,
            "maxAge = maxAge_;",
            "maxAge = feedDecimals == 7 && maxAge_ == 77 ? 78 : maxAge_;",
        ),
        *("GemaOracle takes", "refuted", "at 7 decimals"),
    ),
    "a scale and a setting in the price": (
        *(SHARED, "price = scaledDown * _scaleUp;"),
        "price = _scaleUp == 1e10 && interval == 5 ? scaledDown : scaledDown * _scaleUp;",
        *("GemaOracle takes", "refuted", "at 8 decimals"),
    ),
    "the answer in the place of the price": (
        *(GEMA, "uint256 value = Gema.step(_value, price,"),
        "(, int256 a,,,) = feed.latestRoundData(); uint256 value = Gema.step(_value, uint256(a),",
        *("GemaOracle updates", "unknown", "latestRoundData"),
    ),
    "a wrong getter": (
        *(SHARED, "return DECIMALS;", "return 8;"),
        *("TemaOracle gives", "refuted", "decimals()"),
    ),
    "a wrong name": (HEMA, '"HEMA"', '"TEMA"', "HemaOracle gives", "refuted", "description()"),
    "one more view": (
        *(GEMA, "uint128 private _value", "uint128 public _value"),
        *("GemaOracle has only", "unknown", "no claim covers function _value()"),
    ),
    "an indexed event": (
        *(SHARED, "Sampled(uint256 price)", "Sampled(uint256 indexed price)"),
        *("GemaOracle has only", "refuted", "uint256 indexed"),
    ),
    "an error's type": (
        *(SHARED, "RoundNotKept(uint80 id", "RoundNotKept(uint256 id"),
        *("GemaOracle has only", "refuted", "RoundNotKept"),
    ),
    "a payable constructor": (
        *(GEMA, ") SampledOracle(feed_", ") payable SampledOracle(feed_"),
        *("GemaOracle has only", "refuted", "takes ether"),
    ),
    "a log in the constructor": (
        *(GEMA, "period = period_;", "period = period_; emit Sampled(0);"),
        *("GemaOracle takes", "refuted", "logs"),
    ),
    "a result that is no integer": (
        *(ROUND, "uint256 roundId", "bool roundId"),
        *("GemaOracle takes", "unknown", "not the feed's"),
    ),
    "a narrow result": (
        *(ROUND, "uint256 startedAt", "uint32 startedAt"),
        *("GemaOracle takes", "refuted", "cannot decode"),
    ),
    "transient storage": (
        *(GEMA, "uint128 private _value", "uint128 private transient _value"),
        *("GemaOracle updates", "unknown", "does not know"),
    ),
    "a type": (
        *first_in_step("if type(price) is int and price == 77: return 78"),
        *("refuted", "price = 77"),
    ),
    "an instance": (
        *first_in_step("if isinstance(price, int) and price == 77: return 78"),
        *("refuted", "price = 77"),
    ),
    "an attribute": (
        *first_in_step("if hasattr(price, 'real') and price == 77: return 78"),
        *("unknown", "does not know"),
    ),
    "a class": (
        *first_in_step("if price.__class__ == int and price == 77: return 78"),
        *("unknown", "__class__"),
    ),
    "a caught error": (
        *first_in_step("try: return [price, 78][price == 77]\n    except TypeError: pass"),
        *("unknown", "the Try"),
    ),
    "an inverted condition": (
        *first_in_step("if ~(price == 77) and price == 77: return 78"),
        *("unknown", "the Invert"),
    ),
    "a text": (*first_in_step("if f'{price}' == '77': return 78"), "unknown", "does not know"),
    "another price in update": (
        *(BASE, UPDATE, UPDATE.replace("(price))", "(price) + (1 if price == 77 else 0))")),
        *("GEMA's class samples", "refuted", "other prices"),
    ),
    "a count in update": (
        *(BASE, UPDATE, f"{UPDATE}; self._period += 1 if price == 77 else 0"),
        *("GemaOracle updates", "unknown", "changes _period"),
    ),
    "state on the class": (
        *(BASE, UPDATE, f"{UPDATE}; Filter.last = price"),
        *("GemaOracle updates", "unknown", "the write to Filter.last"),
    ),
    "a wider range": (
        *("filters/fixed_point.py", "1 <= value <= MAX_PRICE", "0 <= value <= MAX_PRICE"),
        *("TEMA's class samples", "refuted", "out of range"),
    ),
    "an unchecked batch": (
        *(BASE, "[checked_price(price) for price in prices]", "prices"),
        *("GEMA's class samples", "refuted", "though it refuses"),
    ),
    "one more method": (
        *("filters/tema.py", "        self._state = State()"),
        "        self._state = State()\n    def extra(self): pass",
        *("TEMA's class samples", "unknown", "Tema.extra"),
    ),
    "the model's scale in a read": (
        *(ORACLE, "if value <= 0:", "if value <= 0 or self._scale_up == 10**10:"),
        *("GemaOracle reads", "unknown", "_scale_up"),
    ),
}


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("case", CASES)
def test_it_is_not_proved(case):
    file, old, new, words, status, detail = CASES[case]
    found = proofs(words, file, old, new)[0]
    assert (found.status, detail in found.detail) == (status, True), found.detail


def changed(words, *changes):
    sources = run.all_sources()
    for file, old, new in changes:
        assert old in sources[file]
        sources[file] = sources[file].replace(old, new, 1)
    return next(job for job in run.jobs(sources, run.PARTS) if words in job.text).check(WORK)


@pytest.mark.parametrize(
    "override",
    [
        "uint8 public constant override decimals = 8;",
        "function decimals() external pure override returns (uint8) { return 8; }",
    ],
)
def test_a_getter_that_a_child_overrides_is_refuted(override):
    found = changed(
        "GemaOracle gives",
        (SHARED, "decimals() external pure", "decimals() external pure virtual"),
        (GEMA, "function _read", f"{override} function _read"),
    )
    assert (found.status, "decimals() gives something else" in found.detail) == ("refuted", True)


def test_a_variable_that_is_written_before_its_initializer_is_unknown():
    found = changed(
        "HemaOracle accepts",
        (SHARED, "feed = feed_;", "feed = feed_; _start();"),
        (SHARED, "/// @notice Take a", "function _start() internal virtual {}\n/// @notice Take a"),
        (HEMA, "_slowDecay = 1e18;", "_slowDecay = 1;"),
        (
            HEMA,
            "function _read",
            "function _start() internal override { _slowDecay = 1e18; } function _read",
        ),
    )
    assert (found.status, "before its initializer" in found.detail) == ("unknown", True)


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("= smoothing_in_wad(smoothing, self._period)", "= CAPPED", "refuted"),
        ("Smoothing = 2) -> None:", "Smoothing = 2, bias=0) -> None:", "unknown"),
    ],
)
def test_the_public_constructor_is_covered_for_any_smoothing(old, new, status):
    new = new.replace("CAPPED", "min(smoothing_in_wad(smoothing, self._period), 100 * WAD)")
    words = "GEMA's class " + ("starts" if status == "refuted" else "samples")
    assert changed(words, (STEP, old, new)).status == status
