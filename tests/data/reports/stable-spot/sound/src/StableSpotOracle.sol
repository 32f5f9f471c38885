// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Stable} from "./Stable.sol";

interface IStablePool {
    function getBalances() external view returns (uint256[] memory);
    function getAmplificationParameter() external view returns (uint256 amp, bool ramping);
    function getLastInvariant() external view returns (uint256 invariant, uint256 amp);
}

/// The pool's marginal price of coin 1 in coin 0, which a strategy compares with a feed before it trades.
contract StableSpotOracle {
    IStablePool public immutable pool;

    constructor(IStablePool pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        (uint256 amp,) = pool.getAmplificationParameter();
        uint256[] memory held = pool.getBalances();
        return Stable.marginal(held, amp);
    }
}
