// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IPyth {
    struct Price {
        int64 price;
        uint64 conf;
        int32 expo;
        uint256 publishTime;
    }

    function getPriceNoOlderThan(bytes32 id, uint256 age) external view returns (Price memory);
}

/// Pyth's price in 18 decimals, if it is recent and certain to within 2%.
contract PythAdapter {
    IPyth private immutable pyth;
    bytes32 private immutable id;

    constructor(IPyth pyth_, bytes32 id_) {
        (pyth, id) = (pyth_, id_);
    }

    function price() external view returns (uint256) {
        IPyth.Price memory quote = pyth.getPriceNoOlderThan(id, 120);
        require(quote.price > 0 && uint256(quote.conf) * 50 <= uint64(quote.price), "bad price");
        return uint256(uint64(quote.price)) * 1e18 / 10 ** uint32(-quote.expo);
    }
}
