"""The proofs hold of the code that ships, and fail when that code is broken."""

import inspect

import pytest

from oracle_model import Hema, Tema
from oracle_model.chain import bundled
from oracle_model.filters import gema, hema, tema
from oracle_model.prove import solidity, symbolic
from oracle_model.prove.model_claims import CLAIMS
from oracle_model.prove.results import ProofStatus
from oracle_model.prove.run import check_model


def test_every_claim_is_proved_and_both_myths_are_refuted(cli_json):
    status, result = cli_json("prove")
    assert (status, result["holds"]) == (0, True)
    *proofs, low_tema, low_hema = result["claims"]
    assert {claim["status"] for claim in proofs} == {"proved"}
    assert len({claim["code"] for claim in proofs}) == 7
    for claim, filter_ in ((low_tema, Tema(10)), (low_hema, Hema(10))):
        assert (claim["status"], "mined on Anvil" in claim["detail"]) == ("refuted", True)
        assert filter_.batch(map(int, claim["trace"]))[-1] < 0


def model_claim(words):
    (claim,) = [each for each in CLAIMS if words in f"{each.filter} {each.text}"]
    return claim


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
        (gema, "step", "smoothing // (", "smoothing * 2**80 // (2**80 * ", "GEMA stays from 1"),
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
def test_a_broken_python_step_breaks_its_proof(monkeypatch, module, function, old, new, words):
    source = inspect.getsource(getattr(module, function))
    head, _, body = source.rpartition('"""')
    assert old in body
    scope = {}
    exec(f'{head}"""{body.replace(old, new)}', vars(module), scope)
    monkeypatch.setattr(module, function, scope[function])
    finding = check_model(model_claim(words), 3)
    # An error bound's counterexample has fractions in it, and the solver may not find one.
    assert " = " in finding.detail or "TEMA stays within" in words
    assert finding.status is not ProofStatus.PROVED


def check_solidity(file, old, new, job_name, seconds=10):
    sources = bundled.sources()
    assert old in sources[file]
    jobs, uncovered = solidity.jobs(sources | {file: sources[file].replace(old, new)})
    chosen = [job for job in jobs if f"{job.name} {job.contract}" == job_name]
    return uncovered + [finding for job in chosen for finding in solidity.check(job, seconds)]


@pytest.mark.parametrize(
    ("file", "old", "new", "job", "words"),
    [
        ("libraries/Gema.sol", "* WAD);", "* WAD) + 1;", "Gema Properties", "never above"),
        (
            "libraries/Gema.sol",
            "(period + 1) * WAD",
            "(period + 2) * WAD",
            "Gema Properties",
            "share",
        ),
        (
            "libraries/Gema.sol",
            "smoothing / (",
            "smoothing * 1e30 / (1e30 * ",
            "Gema Ranges",
            "overflows",
        ),
        ("libraries/Tema.sol", "* 2 / (period + 1)", "* 2 / period", "Tema Properties", "between"),
        ("libraries/Hema.sol", "/ (WAD - RATIO)", "/ WAD", "Hema Properties", "constant"),
        (
            "GemaOracle.sol",
            "uint128(value)",
            "uint128(uint96(value))",
            "Gema Ranges",
            "packed field",
        ),
        ("HemaOracle.sol", "uint48(updatedAt)", "uint32(updatedAt)", "Oracle Ranges", "times fit"),
        ("SampledOracle.sol", "scaledDown == 0 || ", "", "Oracle Ranges", "only prices"),
    ],
)
def test_broken_solidity_breaks_its_proof(file, old, new, job, words):
    findings = check_solidity(file, old, new, job)
    assert [f for f in findings if words in f.claim and f.status is ProofStatus.REFUTED]


def test_a_cast_that_no_claim_covers_is_unknown():
    (finding,) = check_solidity("GemaOracle.sol", "Sampled(price)", "Sampled(uint64(price))", "")
    assert (finding.status, finding.claim) == (
        ProofStatus.UNKNOWN,
        "the cast to uint64 cuts nothing",
    )


def test_a_time_out_is_unknown_and_never_proved():
    findings = check_solidity("libraries/Gema.sol", "", "", "Gema Properties", seconds=0.001)
    assert {finding.status for finding in findings} == {ProofStatus.UNKNOWN}

    def no_two_cubes_make_a_cube(path):
        a, b, c = (path.integer(name, 1, 10**30) for name in "abc")
        path.prove(a * a * a + b * b * b != c * c * c)

    assert symbolic.check(no_two_cubes_make_a_cube, 0.05)[0] is ProofStatus.UNKNOWN


def test_contradictory_assumptions_prove_nothing():
    def vacuous(path):
        path.prove(path.integer("x", 2, 1) == 7)

    assert symbolic.check(vacuous, 1)[0] is ProofStatus.UNKNOWN
    findings = check_solidity(
        "libraries/Gema.sol", "if (value == 0", "require(price == 0); if (value == 0", "Gema Ranges"
    )
    assert [finding.status for finding in findings] == [ProofStatus.UNKNOWN]
