from pathlib import Path

from oracle_model.testing import assert_verified


def test_the_oracle_follows_its_model():
    assert_verified(Path(__file__).with_name("fixed.toml"), steps=20_000, seed=1)
