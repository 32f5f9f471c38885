// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface ITellor {
    function getDataBefore(bytes32 q, uint256 t)
        external
        view
        returns (bool ifRetrieve, bytes memory value, uint256 timestampRetrieved);
}

contract TellorOracle {
    ITellor public immutable tellor;

    constructor(ITellor p) {
        tellor = p;
    }

    function price() external view returns (uint256 p) {
        (bool ok, bytes memory v,) = tellor.getDataBefore(bytes32(uint256(1)), block.timestamp);
        require(ok);
        p = abi.decode(v, (uint256));
        require(p > 0);
    }
}
