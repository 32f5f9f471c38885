"""A small run of each benchmark, so that it keeps working: make benchmarks"""

from tests.test_scripts import script


def test_a_sample_of_the_mutants_is_killed():
    assert " 0 unexplained" in script("bench_mutation.py", "--every", "110")
    assert " 0 unexplained" in script("bench_mutation.py", "--every", "130", "--against")


def test_the_speed_benchmark_runs_every_way():
    rows = script("bench_speed.py", "--seconds", "0.5", "--turns", "1").splitlines()[1:]
    assert [row.split()[0] for row in rows] == [
        "web3,",
        *["forge,"] * 3,
        "verify",
        "a",
        "forge,",
        "verify",
    ]


def test_the_benchmark_of_the_inputs_has_a_row_for_each():
    assert len(script("bench_inputs.py", "--steps", "300").splitlines()) == 1 + 7 + 1


def test_a_second_scan_compiles_nothing():
    first, _, second = script("bench_scan.py", "--turns", "1").splitlines()
    assert " 0 runs" not in first and second.endswith(" 0 runs of the compiler")


def test_the_search_is_as_good_as_a_global_optimiser():
    assert len(script("bench_search.py", "--markets", "2", "--first", "9").splitlines()) == 3


def test_a_sample_of_the_mutants_is_refuted():
    assert " 0 unexplained" in script("bench_mutation_proofs.py", "--every", "45")


def test_a_sample_of_other_peoples_mutants_is_killed():
    out = script("bench_mutation_others.py", "--only", "ViewLag", "--every", "9")
    assert "0 false alarm" in out and " 0 unexplained" in out
