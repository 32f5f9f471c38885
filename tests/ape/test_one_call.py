from pathlib import Path

from oracle_model.testing import assert_verified


def test_the_check_runs_inside_an_ape_suite_and_leaves_its_chain_alone(chain):
    height = chain.blocks.height
    target = Path(__file__).parents[2] / "examples/audit/fixed.toml"
    assert assert_verified(target, steps=3_000, seed=1) == "within tolerance"
    assert chain.blocks.height == height
