"""The line of the source that a hazard is reported on."""

from pathlib import Path

import pytest

from tests.support import FEED, probes, source_target, write_toml


def test_the_line_may_be_in_a_base_contract_or_within_a_long_statement(
    cli_json, tmp_path, only_probes
):
    only_probes("stale-feed", "stale-value")
    (tmp_path / "Base.sol").write_text(f"""{FEED}
    interface Priced {{
        function price() external view returns (uint);
    }}
    abstract contract Base is Priced {{
        uint public price;
        function take(Feed feed) internal {{
            (
                ,
                int answer,,,
            ) = feed.latestRoundData();
            price = uint(answer) * 1e18 / 10 ** feed.decimals();
        }}
    }}""")
    source = """import "./Base.sol";
    contract O is Base {
        Feed feed;
        constructor(Feed f) { feed = f; }
        function poke() external { take(feed); }
    }"""
    target = source_target(tmp_path, source, contract={"args": ["$feed"], "update": "poke"})
    found = probes(cli_json("audit", target)[1])
    places = [found[each]["location"] for each in ("stale-feed", "stale-value")]
    assert [(each["file"], each["text"]) for each in places] == [
        ("Base.sol", ") = feed.latestRoundData();"),
        ("Base.sol", "uint public price;"),
    ]


@pytest.mark.thorough(but_one_in=3)
def test_with_no_source_map_the_line_is_the_one_that_makes_the_call(cli_json, only_probes):
    only_probes("stale-feed")
    Path("O.vy").write_text("""# pragma version 0.3.10
interface Feed:
    def latestAnswer() -> int256: view

feed: Feed

@external
def __init__(feed: Feed):
    self.feed = feed

@external
@view
def price() -> uint256:
    # self.feed.latestAnswer() has 8 decimals
    answer: int256 = self.feed.latestAnswer()
    return convert(answer, uint256) * 10**10
""")
    contract = {"source": "O.vy", "args": ["$feed"], "read": "price"}
    found = probes(cli_json("audit", write_toml(Path("t.toml"), contract=contract))[1])
    assert found["stale-feed"]["location"]["line"] == 15


def test_the_line_takes_the_answer_even_through_a_library(cli_json, tmp_path, only_probes):
    only_probes("stale-feed", "zero-accepted")
    source = f"""{FEED}
    library Far {{
        function anyAge(Feed feed) external view returns (int answer) {{
            (, answer,,,) = feed.latestRoundData();
            require(answer > 0);
        }}
    }}
    contract O {{
        Feed a; Feed b;
        constructor(Feed x, Feed y) {{ (a, b) = (x, y); }}
        function price() external view returns (uint) {{
            (,,, uint at,) = a.latestRoundData();
            require(block.timestamp - at < 2 hours);
            (, int first,,,) = a.latestRoundData();
            int second = Far.anyAge(b);
            return uint(first * second) * 100;
        }}
    }}"""
    inputs = [{"id": each, "kind": "chainlink"} for each in "ab"]
    contract = {"name": "O", "args": ["$a", "$b"]}
    found = probes(
        cli_json("audit", source_target(tmp_path, source, contract=contract, input=inputs))[1]
    )
    assert found["stale-feed"]["location"]["text"] == "(, answer,,,) = feed.latestRoundData();"
    assert found["zero-accepted"]["location"]["text"] == "(, int first,,,) = a.latestRoundData();"


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("via_ir", [False, True])
@pytest.mark.parametrize(
    ("checks", "line"),
    [
        (['require(a > 0, "neg");', 'require(age <= 3000, "stale");'], 1),
        (['require(age <= 3000, "stale");', 'require(a > 0, "neg");'], 0),
        (["if (a <= 0) revert Bad(1);", "if (age > 3000) {", "revert Bad(2); }"], 2),
        (['require(a > 0, "neg");', "age = 3000 - age;", 'require(age < 1e9, "odd");'], 1),
    ],
    ids=["the last require", "the first", "a custom error", "a panic"],
)
def test_a_revert_is_put_on_the_line_that_reverts(
    cli_json, tmp_path, only_probes, checks, line, via_ir
):
    only_probes("heartbeat")
    body = "\n".join(checks)
    source = f"""{FEED} contract O {{
        error Bad(uint code);
        Feed feed;
        constructor(Feed f) {{ feed = f; }}
        function price() external view returns (uint) {{
            (, int a,, uint at,) = feed.latestRoundData();
            uint age = block.timestamp - at;
            {body}
            return uint(a) * 1e10;
        }}
    }}"""
    contract = {"args": ["$feed"], "heartbeat": 3600, "price_decimals": 8, "via_ir": via_ir}
    found = probes(cli_json("audit", source_target(tmp_path, source, contract=contract))[1])
    assert found["heartbeat"]["location"]["text"] == checks[line]
