"""Which lines count as price reads, by the source alone."""

import pytest

from oracle_model.scan.candidates import candidates_in
from oracle_model.scan.layout import Scope, layouts_in
from oracle_model.toolchain.solidity import ProjectBuilder
from tests.scan.projects import FOUNDRY, write
from tests.support import HEADER

INTERFACES = """
interface Token {
    function balanceOf(address) external view returns (uint);
    function totalSupply() external view returns (uint);
}
interface Pool {
    function get_dy(int128, int128, uint) external view returns (uint);
    function poolReserves() external view returns (uint, uint);
    function rebalanceFee() external view returns (uint);
    function first() external view returns (uint);
    function second() external view returns (uint);
    function sharesOf(address) external view returns (uint);
    function getSwapOut(uint) external view returns (uint);
}
interface TheirOracle {
    function valueOf(address) external view returns (uint);
    function maxDelay() external view returns (uint);
}
contract Own {
    function getPrice() external pure returns (uint) { return 1; }
    function tryPrice() external pure returns (uint, bool) { return (1, true); }
}
function scale(uint n, uint a, uint b) pure returns (uint) { return n * a / b; }
library Math {
    function mulDiv(uint a, uint b, uint c) internal pure returns (uint) { return a * b / c; }
}
"""
READS = {
    "pool.get_dy(0, 1, 1);": ["get_dy()"],
    'address(pool).staticcall(abi.encodeWithSignature("latestAnswer()"));': ["latestAnswer()"],
    "theirs.valueOf(user);": ["valueOf()"],
    "total = token.balanceOf(address(pool)) * 1e18 / token.totalSupply();": ["balanceOf()"],
    "(uint a, uint b) = pool.poolReserves(); total = Math.mulDiv(a, 1e18, b);": ["poolReserves()"],
    "uint held = token.balanceOf(address(pool)); total /= held;": ["balanceOf()"],
    "total = pool.first() * 1e18 / pool.second();": ["first()", "second()"],
    "total = scale(total, pool.first(), pool.second());": ["first()", "second()"],
    "require(total * pool.first() <= 2 * pool.second());": ["first()", "second()"],
    "total = pool.getSwapOut(1);": ["getSwapOut()"],
    "(total,) = own.tryPrice();": ["tryPrice()"],
    "total = pool.sharesOf(user) * total / pool.first();": [],
    "require(pool.first() <= pool.second());": [],
    "total = token.balanceOf(user) * total / token.totalSupply();": [],
    "total = token.balanceOf(address(this)) / total;": [],
    "total = token.balanceOf(address(pool)) / 2;": [],
    "total = pool.rebalanceFee() / total;": [],
    "theirs.maxDelay();": [],
    "own.getPrice();": [],
}


@pytest.fixture(scope="module")
def calls_by_line(tmp_path_factory):
    functions = (
        f"function f{n}(address user) external {{ {body} }}" for n, body in enumerate(READS)
    )
    variables = "Token token; Pool pool; TheirOracle theirs; Own own; uint total;"
    head = f"{HEADER}{INTERFACES}contract C {{ {variables}\n"
    source = head + "\n".join(functions) + "\n}"
    root = write(tmp_path_factory.mktemp("reads"), {"foundry.toml": FOUNDRY, "src/C.sol": source})
    (layout,) = layouts_in(root, Scope())
    reads = candidates_in(layout, ProjectBuilder(layout.project), Scope()).rest.reads
    lines = enumerate(READS, head.count("\n") + 1)
    return {body: sorted(read.call for read in reads if read.line == line) for line, body in lines}


def test_vendors_ratios_of_balances_and_other_peoples_oracles_are_price_reads(calls_by_line):
    assert calls_by_line == READS
