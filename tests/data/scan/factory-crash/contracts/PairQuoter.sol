// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

interface IFactory {
    function getPool(address, address, uint24) external view returns (address);
}

interface IPool {
    function slot0() external view returns (uint160, int24, uint16, uint16, uint16, uint8, bool);
}

contract PairQuoter {
    IFactory public immutable factory;
    address public immutable weth;

    constructor(IFactory f, address w) {
        factory = f;
        weth = w;
    }

    struct Ask {
        address base;
        address quote;
        uint128 amount;
    }

    function getQuotes(Ask[] calldata asks) external view returns (uint256[] memory out) {
        out = new uint256[](asks.length);
        for (uint256 i; i < asks.length; i++) {
            address pool = factory.getPool(asks[i].base == address(0) ? weth : asks[i].base, asks[i].quote, 3000);
            require(pool != address(0), "no pool");
            (uint160 s,,,,,,) = IPool(pool).slot0();
            out[i] = (uint256(asks[i].amount) * s >> 96) * s >> 96;
        }
    }
}
