"""What a pass says of the code that it did not reach, in text, in JSON and on the page."""

import json
from html.parser import HTMLParser

import pytest

from oracle_model.toolchain.compiler import Settings, compile_sources
from tests.cases import FAULTY, SOUND
from tests.support import HEADER, source_target, write_toml

SPOT = {"filter": "spot"}
FLAGS = ["--steps", 30_000, "--seed", 1]
SOURCE = """// Grüße, so that bytes and letters differ. </td><script>alert(1)</script>
contract O {
    uint public price; uint count; uint marks;
    function push(uint p) external {
        if (p < price / 1000) {
            marks += 1;
        }
        if (++count % 700 == 0) {
            marks += 2;
        }
        if (uint64(uint(keccak256(abi.encode(p)))) == 5) {
            marks += p;
        }
        price = p;
    }
    function forget() external {
        require(marks == 77, "no");
    }
}
"""


def texts(places):
    return [each["text"] for each in places]


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    "more", [{}, {"optimizer": False}, {"via_ir": True}, {"proxy": True}], ids=str
)
def test_a_pass_lists_what_never_ran(cli_json, tmp_path, more):
    target = source_target(tmp_path, SOURCE, SPOT, contract={"update": "push"} | more)
    status, run = cli_json("verify", target, *FLAGS)
    reach = run["results"][0]["reach"]
    assert (status, reach["never_called"]) == (0, ["forget()"])
    assert texts(reach["never_ran"]) == ["marks += p;", 'require(marks == 77, "no");']
    assert reach["never_ran"][0]["line"] == 14
    assert texts(reach["one_way"]) == ["if (uint64(uint(keccak256(abi.encode(p)))) == 5) {"]
    assert reach["branches"] == {"ran": 5, "total": 8}
    assert reach["lines"]["total"] - reach["lines"]["ran"] == 2


def test_an_imported_file_with_other_line_ends_is_marked_too(cli, tmp_path):
    library = """library L {
        function f(uint p) internal pure returns (uint) {
            if (p == 0) {
                revert();
            }
            return p;
        }
    }"""
    (tmp_path / "L.sol").write_bytes((HEADER + library).replace("\n", "\r\n").encode("utf-8-sig"))
    source = """import "./L.sol";
    contract O { uint public price; function push(uint p) external { price = L.f(p); } }"""
    out = cli("verify", source_target(tmp_path, source, SPOT, contract={"update": "push"}), *FLAGS)[
        1
    ]
    assert "never ran in it:\n    L.sol:6  revert();\n" in out


def test_an_artifact_is_counted_by_its_instructions(cli, tmp_path):
    built = compile_sources({"O.sol": HEADER + SOURCE}, Settings(evm_version="shanghai"))
    (tmp_path / "O.json").write_text(json.dumps({"contracts": built}))
    contract = {"artifact": "O.json", "update": "push", "read": "price"}
    target = write_toml(tmp_path / "t.toml", contract=contract, model=SPOT)
    for flags in (FLAGS, ["--chain", "ganache", "--steps", 20]):
        out = cli("verify", target, *flags)[1]
        assert " instructions (" in out and "never called: forget()" in out


def test_a_price_file_is_not_credited_with_what_other_traces_reach(cli_json, tmp_path):
    target = source_target(tmp_path, SOURCE, SPOT, contract={"update": "push"})
    (tmp_path / "p.csv").write_text("price\n" + "100\n" * 800)
    reach = cli_json("verify", target, "--prices", "p.csv")[1]["results"][0]["reach"]
    assert texts(reach["never_ran"])[:2] == ["marks += 1;", "marks += p;"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes).get("class")))

    def handle_data(self, data):
        self.text += data


def test_the_page_of_a_pass_has_the_marked_source_as_text(cli, tmp_path):
    target = source_target(tmp_path, SOURCE, SPOT, contract={"update": "push"})
    assert cli("verify", target, *FLAGS, "--report", "r.html")[0] == 0
    page = Page(tmp_path / "r.html")
    assert "PASS: 30,000 steps" in page.text and "<script>alert(1)" in page.text
    assert [page.tags.count(("tr", mark)) for mark in ("ran", "one-way", "never")] == [5, 1, 2]
    assert ("script", None) not in page.tags


@pytest.mark.parametrize(
    ("command", "name", "words"),
    [("verify", "BlockReset", "diverges from EMA(20)"), ("audit", "Millis", "stale-feed (medium)")],
)
def test_the_page_of_a_finding_has_its_chart(cli, tmp_path, command, name, words):
    assert cli(command, FAULTY[name].target(tmp_path, name), "--report", "r.html")[0] == 1
    page = Page(tmp_path / "r.html")
    assert words in page.text
    assert page.tags.count(("img", None)) == 1 and ("tr", "ran") in page.tags


@pytest.mark.parametrize("command", ["verify", "audit"])
@pytest.mark.parametrize(
    ("path", "words"), [("no/r.html", "exists"), ("Plain.toml", "would replace")]
)
def test_a_page_that_cannot_be_written_is_refused_at_once(refusal, tmp_path, command, path, words):
    assert words in refusal(command, SOUND["Plain"].target(tmp_path, "Plain"), "--report", path)


def test_a_revert_that_is_counted_is_not_said_never_to_have_run(cli_json, tmp_path):
    source = """contract O {
        error Overdue();
        uint last; uint at;
        function push(uint p) external { (last, at) = (p, block.timestamp); }
        function price() external view returns (uint) {
            if (block.timestamp - at > 20 days) {
                revert Overdue();
            }
            return last;
        }
    }"""
    target = source_target(tmp_path, source, SPOT, contract={"update": "push", "interval": 0})
    status, run = cli_json("verify", target, "--steps", 6_000, "--seed", 1)
    (result,) = run["results"]
    assert (status, result["reach"]["never_ran"]) == (0, [])
    assert sum(result["reverts"].values()) > 0
