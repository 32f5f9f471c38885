// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IStateView {
    function getSlot0(bytes32 id)
        external
        view
        returns (uint160 sqrtPriceX96, int24 tick, uint24 protocolFee, uint24 lpFee);
}

contract V4SpotOracle {
    IStateView public immutable stateView;
    bytes32 public immutable poolId;

    constructor(IStateView p, bytes32 id) {
        stateView = p;
        poolId = id;
    }

    function price() external view returns (uint256) {
        (uint160 s,,,) = stateView.getSlot0(poolId);
        require(s > 0);
        uint256 r = uint256(s) * 1e18 >> 96;
        return r * r / 1e18;
    }
}
