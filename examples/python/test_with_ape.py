"""The kit in an Ape suite. Each check has a chain of its own, and leaves Ape's alone."""

from pathlib import Path

from oracle_model import WAD
from oracle_model.live.deployed import deployed
from oracle_model.testing import assert_verified

TARGET = Path(__file__).parents[1] / "audit/fixed.toml"


def test_the_oracle_follows_its_model(chain):
    height = chain.blocks.height
    assert assert_verified(TARGET, steps=3_000, seed=1) == "within tolerance"
    assert chain.blocks.height == height


def test_a_deployment_by_ape_answers_as_the_target_does(project, accounts, chain):
    """In your own project, the contract and its feed would be yours."""
    owner, prices = accounts[0], (100, 121, 90, 150)
    feed = owner.deploy(project.MockFeed)
    feed.open("0x" + "00" * 20, 18, 3600, 0, 0, 0, sender=owner)
    ours = owner.deploy(project.GemaOracle, feed, 20, 2 * WAD, 3600, 7200, 14_400)
    with deployed("gema") as theirs:
        for price in prices:
            chain.mine(deltatime=3600)
            feed.publish(price * WAD, 0, sender=owner)
            ours.update(sender=owner)

            theirs.wait(3600)
            theirs.set_price(price * WAD)
            theirs.update()
            assert ours.latestAnswer() == theirs.read()
