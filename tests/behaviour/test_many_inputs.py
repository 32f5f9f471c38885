"""The work of an audit grows no faster than the number of its inputs."""

import pytest

from oracle_model.chain.calls import Program
from tests.support import FEED, hazards, source_target

MEAN = """contract Mean {
    Feed[] feeds;
    constructor(Feed[] memory given) { feeds = given; }
    function price() external view returns (uint sum) {
        for (uint i; i < feeds.length; i++) {
            (, int answer,, uint at,) = feeds[i].latestRoundData();
            require(answer > 0 && block.timestamp - at <= 3900);
            sum += uint(answer) * 1e10;
        }
        return sum / feeds.length;
    }
}"""


@pytest.fixture
def steps_for(tmp_path, monkeypatch, cli_json):
    """Audits a mean of so many feeds, and gives the number of blocks in the audit's programs."""
    blocks, make = [], Program.__init__

    def counted(program, *args, **keys):
        make(program, *args, **keys)
        blocks.append(len(program.blocks))

    def steps(count):
        ids = [f"feed{number}" for number in range(count)]
        inputs = [{"id": id_, "kind": "chainlink", "heartbeat": 3600} for id_ in ids]
        contract = {"args": [[f"${id_}" for id_ in ids]]}
        blocks.clear()
        target = source_target(tmp_path, FEED + MEAN, input=inputs, contract=contract)
        audit = cli_json("audit", target)[1]
        assert (hazards(audit), audit["untested"]) == (set(), 0)
        return sum(blocks)

    monkeypatch.setattr(Program, "__init__", counted)
    return steps


@pytest.mark.thorough(but_one_in=2)
def test_more_feeds_take_no_more_steps_for_each(steps_for, thorough):
    many = 30 if thorough else 9
    assert 0 < steps_for(many) / many <= steps_for(3) / 3
