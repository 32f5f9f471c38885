"""The kit's three feeds: against their models, and under the probes."""

import pytest

from tests.support import EXAMPLES, edit

TARGETS = sorted((EXAMPLES / "parts").glob("*.toml"))


def test_each_is_bit_exact_and_meets_its_errors(cli_json, thorough):
    status, run = cli_json(
        "verify", "--parts", "--seed", 1, *([] if thorough else ["--steps", 4_500])
    )
    assert (status, run["verdict"]) == (0, "bit-exact")
    average, scaled, guard = (set(result["reverts"]) for result in run["results"])
    assert average >= {"InvalidWindow", "NotInPool", "InvalidDecimals", "TooFewObservations"}
    assert scaled >= {"StaleFeed", "FutureFeed", "NonPositiveAnswer", "AnswerOutOfRange"}
    assert guard >= {"SequencerDown", "InvalidUptime", "InGracePeriod", "InvalidDuration"}


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.stem)
def test_each_passes_the_audit(cli, target):
    assert cli("audit", target)[0] == 0


def test_arguments_that_do_not_fit_the_model_are_named(refusal, tmp_path):
    target = tmp_path / "t.toml"
    target.write_text((EXAMPLES / "parts/scaled-feed.toml").read_text())
    edit(target, "3900", "0")
    assert "must revert: InvalidDuration(0)" in refusal("verify", target)
    edit(target, '"scaled-feed"', '"sequencer-guard"')
    assert "a sequencer input, gracePeriod, maxFeedAge" in refusal("verify", target)
    assert "takes no target" in refusal("verify", target, "--parts")
