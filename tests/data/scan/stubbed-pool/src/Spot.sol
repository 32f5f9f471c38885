// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface ICurve {
    function get_dy(int128, int128, uint256) external view returns (uint256);
}

interface IERC20 {
    function balanceOf(address) external view returns (uint256);
    function totalSupply() external view returns (uint256);
}

interface IQ {
    function getAmountsOut(uint256, address[] calldata) external view returns (uint256[] memory);
}

contract CurveSpotOracle {
    ICurve immutable pool;

    constructor(ICurve p) {
        pool = p;
    }

    function price() external view returns (uint256) {
        uint256 v = pool.get_dy(0, 1, 1e18);
        require(v > 0);
        return v;
    }
}

contract BalanceOracle {
    IERC20 immutable a;
    IERC20 immutable b;
    address immutable pool;

    constructor(IERC20 a_, IERC20 b_, address p) {
        a = a_;
        b = b_;
        pool = p;
    }

    function price() external view returns (uint256) {
        uint256 v = b.balanceOf(pool) * 1e18 / a.balanceOf(pool);
        require(v > 0);
        return v;
    }
}

contract RouterOracle {
    IQ immutable router;
    address immutable t0;
    address immutable t1;

    constructor(IQ r, address a, address b) {
        router = r;
        t0 = a;
        t1 = b;
    }

    function price() external view returns (uint256) {
        address[] memory p = new address[](2);
        p[0] = t0;
        p[1] = t1;
        uint256 v = router.getAmountsOut(1e18, p)[1];
        require(v > 0);
        return v;
    }
}
