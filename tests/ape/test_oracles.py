"""The contracts under Ape, against values worked out by hand."""

import ape
import pytest

from oracle_model import WAD, Hema

HOUR = 3600
TIMING = (HOUR, 2 * HOUR, 4 * HOUR)


@pytest.fixture
def feed(project, accounts):
    feed = accounts[0].deploy(project.MockFeed)
    feed.open(ape.utils.ZERO_ADDRESS, 8, HOUR, 0, 0, 0, sender=accounts[0])
    return feed


@pytest.fixture
def deploy(project, accounts, feed):
    def deploy(name, *parameters):
        return accounts[0].deploy(getattr(project, name), feed, *parameters, *TIMING)

    return deploy


@pytest.fixture
def quote(feed, accounts):
    def quote(price, age=0):
        feed.publish(int(price * 10**8), age, sender=accounts[0])

    return quote


@pytest.fixture
def sample(quote, chain, accounts):
    def sample(oracle, *prices):
        for price in prices:
            chain.mine(deltatime=HOUR)
            quote(price)
            receipt = oracle.update(sender=accounts[1])
        return receipt

    return sample


def test_gema_drags_on_a_rise_and_shows_a_fall_between_samples(deploy, sample, quote):
    oracle = deploy("GemaOracle", 20, 2 * WAD)
    receipt = sample(oracle, 100, 121)
    assert [event.price for event in receipt.decode_logs(oracle.Sampled)] == [121 * WAD]
    assert oracle.latestAnswer() == 102 * WAD
    quote(90)
    assert oracle.latestRoundData().answer == 90 * WAD


def test_an_early_update_changes_nothing(deploy, sample, quote, accounts):
    oracle = deploy("GemaOracle", 20, 2 * WAD)
    sample(oracle, 100)
    quote(200)
    assert oracle.update.call() is False
    assert not oracle.update(sender=accounts[1]).logs
    assert oracle.latestAnswer() == 100 * WAD


def test_tema_reverts_during_warm_up_and_then_follows_a_ramp(deploy, sample):
    oracle = deploy("TemaOracle", 2)
    sample(oracle, 1, 2, 3)
    with ape.reverts(oracle.NotReady, samples=3, needed=4):
        oracle.latestAnswer()
    sample(oracle, 4)
    assert oracle.latestAnswer() == 4 * WAD


def test_hema_reverts_when_negative_and_recovers(deploy, sample):
    oracle = deploy("HemaOracle", *Hema(3).weights)
    sample(oracle, 100, 100, 100, 1)
    with ape.reverts(oracle.NonPositiveValue):
        oracle.latestAnswer()
    sample(oracle, 100)
    assert oracle.latestAnswer() == Hema(3).batch(n * WAD for n in (100, 100, 100, 1, 100))[-1]


def test_reverts_when_the_feed_is_stale_or_not_positive(deploy, quote):
    oracle = deploy("TemaOracle", 1)
    quote(100, age=3 * HOUR)
    with ape.reverts(oracle.StaleFeed, maxFeedAge=2 * HOUR):
        oracle.update.call()
    quote(-1)
    with ape.reverts(oracle.NonPositiveAnswer, answer=-(10**8)):
        oracle.update.call()


def test_reverts_when_the_value_is_too_old(deploy, sample, chain, feed):
    oracle = deploy("TemaOracle", 1)
    sample(oracle, 100)
    assert oracle.latestRoundData().updatedAt == feed.latestTimestamp()
    chain.mine(deltatime=5 * HOUR)
    with ape.reverts(oracle.StaleValue, maxAge=4 * HOUR):
        oracle.latestAnswer()


@pytest.mark.parametrize(
    ("name", "settings", "needed"), [("TemaOracle", [2], 4), ("HemaOracle", Hema(3).weights, 3)]
)
def test_after_an_outage_it_refuses_until_it_rests_on_fresh_samples(
    deploy, sample, chain, name, settings, needed
):
    oracle = deploy(name, *settings)
    sample(oracle, *[100] * 5)
    chain.mine(deltatime=30 * 24 * HOUR)
    for count in range(1, needed):
        sample(oracle, 50)
        with ape.reverts(oracle.NotReady, samples=count, needed=needed):
            oracle.latestAnswer()
    sample(oracle, 50)
    assert oracle.latestAnswer() == 50 * WAD
