"""The proofs hold of the code that ships, and fail when that code is broken."""

import inspect
from pathlib import Path

import pytest

from oracle_model import Hema, Tema
from oracle_model.chain.chains import open_chain
from oracle_model.filters import gema, hema, tema
from oracle_model.prove import run
from oracle_model.prove.checking import check
from oracle_model.prove.code import python

WORK = 1_000_000


@pytest.mark.thorough(but_one_in=4)
def test_every_claim_is_proved_and_both_myths_are_refuted(cli_json):
    status, result = cli_json("prove")
    assert (status, result["holds"]) == (0, True)
    *proofs, low_tema, low_hema = result["claims"]
    assert {claim["status"] for claim in proofs} == {"proved"}
    assert len({claim["code"] for claim in proofs}) == 9
    assert sum("equals its twin" in claim["claim"] for claim in proofs) == 9
    for claim, filter_ in ((low_tema, Tema(10)), (low_hema, Hema(10))):
        assert (claim["status"], "mined on Anvil" in claim["detail"]) == ("refuted", True)
        assert filter_.batch(map(int, claim["trace"]))[-1] < 0


def test_only_runs_one_part(cli_json):
    status, result = cli_json("prove", "--only", "gema")
    assert status == 0 and {each["claim"][:4].lower() for each in result["claims"]} == {"gema"}


def proofs(words, file=None, old="", new=""):
    """Of the claims that have these words, in their text or their file."""
    sources = run.all_sources()
    if file:
        assert old in sources[file]
        sources[file] = sources[file].replace(old, new, 1)
    chosen = [job for job in run.jobs(sources, run.PARTS) if words in f"{job.text} {job.code}"]
    with open_chain() as chain:
        return [job.proof(job.check(WORK), chain) for job in chosen]


@pytest.fixture
def alter(monkeypatch):
    def change(module, function, old, new):
        source, file = inspect.getsource(getattr(module, function)), Path(module.__file__).name
        head, _, body = source.rpartition('"""')
        assert old in body
        texts = python.sources()
        altered = f'{head}"""{body.replace(old, new)}'
        texts[f"filters/{file}"] = texts[f"filters/{file}"].replace(source, altered)
        monkeypatch.setattr(python, "sources", lambda: texts)

    return change


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("module", "function", "old", "new", "words"),
    [
        (gema, "step", "* WAD)", "* WAD) + 1", "GEMA is never above"),
        (gema, "step", "price < value", "price < value - 2", "GEMA takes a fall"),
        (gema, "step", "(period + 1)", "period", "GEMA rises by"),
        (gema, "step", "(period + 1)", "(period + 2)", "GEMA stays at or below"),
        (gema, "step", "value + (", "value - (", "monotone in the price"),
        (gema, "step", "value == 0", "value <= 5", "monotone in its state"),
        (gema, "step", "return price", "return price - 1", "GEMA keeps a constant"),
        (tema, "stage", "period + 1", "period", "TEMA keeps each stage between"),
        (tema, "stage", "period + 1", "period + 2", "TEMA stays within 6"),
        (tema, "step", "stage(third, second", "stage(third, first", "TEMA stays within 6"),
        (tema, "combine", "+ third", "+ second", "TEMA stays within 6"),
        (tema, "step", "samples >= period", "samples > period", "TEMA keeps a constant"),
        (tema, "step", "samples <= warmup_period(period)", "True", "TEMA keeps each stage within"),
        (hema, "delag", "WAD - RATIO", "WAD", "HEMA keeps a constant"),
        (hema, "stage", "WAD - decayed", "WAD", "HEMA keeps a constant"),
        (hema, "decay", "WAD - weights.fast", "WAD + weights.fast", "HEMA keeps each decay"),
        (hema, "stage", "(sample - average)", "(sample + average)", "HEMA keeps each stage within"),
    ],
)
def test_a_broken_python_step_breaks_its_proof(alter, module, function, old, new, words):
    alter(module, function, old, new)
    in_python = next(job for job in run.jobs(run.all_sources(), run.PARTS) if words in job.text)
    found = in_python.check(WORK)
    # An error bound's counterexample has fractions in it, and the solver may not find one.
    assert found.status == "refuted" or (found.status == "unknown" and "TEMA stays within" in words)


@pytest.mark.thorough(but_one_in=10)
@pytest.mark.parametrize(
    ("module", "function", "old", "new"),
    [
        (gema, "step", "return price", "return price + (1 if price == 31337 else 0)"),
        (gema, "step", " // ", " / "),
        (
            tema,
            "stage",
            "div_toward_zero((sample - average) * 2, period + 1)",
            "(sample - average) * 2 // (period + 1)",
        ),
        (hema, "delag", "fast * WAD", "fast * WAD + 1"),
        (hema, "delag", "return", "return (type(slow) is int) +"),
    ],
)
def test_one_wei_in_the_model_is_refuted_on_chain(alter, module, function, old, new):
    alter(module, function, old, new.replace("(type(slow) is int)", "int(type(slow) is int)"))
    (proof,) = proofs(f"{module.__name__[-4:].upper()}'s {function} equals")
    assert proof.status == "refuted" and "and Anvil gives" in proof.detail


def test_nothing_is_proved_of_a_model_that_gives_floats(alter):
    alter(gema, "step", " // ", " / ")
    (in_python, _) = proofs("GEMA is never above")
    assert in_python.status == "unknown" and "float" in in_python.detail


def test_a_bound_that_only_the_model_changes_is_refuted():
    change = "filters/oracles/hema.py", "1072 * WAD // 1000", "1072 * WAD // 1000 + 1"
    assert proofs("HemaOracle accepts", *change)[0].status == "refuted"


GEMA, TEMA, HEMA = (f"libraries/{name}.sol" for name in ("Gema", "Tema", "Hema"))
SHARED = "SampledOracle.sol"
ZERO_CHECK = "if (scaledDown == 0 || scaledDown > _maxScaledDown) revert AnswerOutOfRange(answer);"


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("file", "old", "new", "words", "detail"),
    [
        (GEMA, "* WAD);", "* WAD) + 1;", "GEMA's step equals", "Anvil gives"),
        (
            GEMA,
            ") * smoothing / (",
            ") * smoothing * 1e30 / (1e30 * ",
            "GEMA never reverts",
            "overflows",
        ),
        (
            TEMA,
            "(average + sample) / period",
            "(average + sample + 1) / period",
            "TEMA's step",
            "Anvil",
        ),
        (HEMA, "0.40938389085035875e18", "0.409383890850358751e18", "HEMA's delag", "Anvil gives"),
        (HEMA, "if (slow == 0)", "if (slow <= 1)", "HEMA's decay", "Anvil gives"),
        ("HemaOracle.sol", "= 1.072e18", "= 9e18", "HEMA keeps each decay", "lastWeight"),
        (
            "GemaOracle.sol",
            " || smoothing_ > (period_ + 1) * Gema.WAD",
            "",
            "GEMA is never above",
            "smoothing",
        ),
        (
            "GemaOracle.sol",
            "uint128(value)",
            "uint128(value * 1e18)",
            "GemaOracle updates",
            "_value",
        ),
        ("GemaOracle.sol", "uint128(value)", "uint128(value + 1)", "GemaOracle updates", "_value"),
        ("GemaOracle.sol", "Sampled(price)", "Sampled(value)", "GemaOracle updates", "logs"),
        (
            "GemaOracle.sol",
            "period = period_;",
            "period = period_ + 1;",
            "GemaOracle accepts",
            "period",
        ),
        ("HemaOracle.sol", "uint48(updatedAt)", "uint32(updatedAt)", "HemaOracle updates", "cast"),
        (
            "HemaOracle.sol",
            "_missing = int16(_period);",
            "",
            "HemaOracle does not answer",
            "answers",
        ),
        (
            "TemaOracle.sol",
            "if (!_endsOutage(_sampledAt)) ",
            "",
            "TemaOracle does not answer",
            "answers",
        ),
        (SHARED, "sampledAt > maxAge", "sampledAt >= maxAge", "TemaOracle updates", "stores"),
        (SHARED, "if (age > maxAge)", "if (age > maxAge + 1)", "TemaOracle reads", "model"),
        (
            "GemaOracle.sol",
            "function _read",
            "fallback() external { _value = 1; } function _read",
            "GemaOracle changes",
            "may write",
        ),
        (
            SHARED,
            "latestAnswer() external",
            "latestAnswer() internal",
            "GemaOracle has only",
            "it lacks function latestAnswer",
        ),
        (SHARED, ZERO_CHECK, f"/* {ZERO_CHECK} */", "TemaOracle takes", "AnswerOutOfRange"),
    ],
)
def test_broken_solidity_is_refuted(file, old, new, words, detail):
    found = proofs(words, file, old, new)
    assert found and all(each.status == "refuted" and detail in each.detail for each in found)


@pytest.mark.parametrize("check", ["require", "assert"])
def test_a_revert_proves_nothing_and_is_blamed_on_its_own_claim(check):
    guard = f"{check}(price * 2 >= value); if (value == 0"
    found = {each.claim: each for each in proofs(GEMA, GEMA, "if (value == 0", guard)}
    refuted = {claim for claim, each in found.items() if each.status == "refuted"}
    assert refuted == {
        "GEMA never reverts or overflows",
        "GEMA's step equals its twin in the model",
    }
    assert f"its {check} fails at Gema.sol:20" in found["GEMA never reverts or overflows"].detail
    assert found["GEMA takes a fall in full"].status == "unknown"


@pytest.mark.parametrize(
    "statement",
    [
        "assembly { if eq(price, 77) { price := 78 } }",
        "while (price == 77) price++;",
        "price |= value & 0;",
    ],
)
def test_what_the_prover_does_not_know_is_never_proved(statement):
    found = proofs("GEMA's step", GEMA, "if (value == 0", f"{statement} if (value == 0")
    assert [(each.status, "does not know" in each.detail) for each in found] == [("unknown", True)]


def test_the_same_arithmetic_in_other_words_is_still_proved():
    old, new = (
        "(price - value) * smoothing / ((period + 1) * WAD)",
        "(smoothing * price - value * smoothing) / (WAD * period + WAD)",
    )
    assert {each.status for each in proofs(GEMA, GEMA, old, new)} == {"proved"}


@pytest.mark.thorough(but_one_in=4)
def test_running_out_of_work_is_unknown_and_never_proved(cli_json):
    status, result = cli_json("prove", "--only", "gema", "--timeout", "0.001")
    assert status == 2 and {each["claim"][:4].lower() for each in result["claims"]} == {"gema"}

    def no_two_cubes_make_a_cube(path):
        a, b, c = (path.integer(name, 1, 10**30) for name in "abc")
        path.prove(a * a * a + b * b * b != c * c * c)

    assert check(no_two_cubes_make_a_cube, 5_000).status == "unknown"


def test_contradictory_assumptions_prove_nothing():
    assert check(lambda path: path.prove(path.integer("x", 2, 1) == 7), WORK).status == "unknown"
    found = proofs("GEMA is never above", "GemaOracle.sol", "period_ == 0 ||", "period_ >= 0 ||")
    assert {each.status for each in found} == {"unknown"}
