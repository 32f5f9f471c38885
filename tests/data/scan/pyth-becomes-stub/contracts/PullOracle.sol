// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

struct Tick {
    int64 price;
    uint64 conf;
    int32 expo;
    uint256 publishTime;
}

interface IPull {
    function getPriceUnsafe(bytes32) external view returns (Tick memory);
    function getPriceNoOlderThan(bytes32, uint256) external view returns (Tick memory);
    function getUpdateFee(bytes[] calldata) external view returns (uint256);
    function updatePriceFeeds(bytes[] calldata) external payable;
}

contract PullOracle {
    IPull immutable pyth;
    bytes32 immutable id;

    constructor(bytes32 i, address p) {
        id = i;
        pyth = IPull(p);
    }

    function wad(Tick memory t) private pure returns (uint256) {
        return uint64(t.price) * 10 ** uint32(18 + t.expo);
    }

    function latestPrice() public view returns (uint256) {
        return wad(pyth.getPriceUnsafe(id));
    }

    function freshPrice(uint256 maxAge) external view returns (uint256) {
        return wad(pyth.getPriceNoOlderThan(id, maxAge));
    }

    function pushAndGetPrice(bytes calldata blob) external payable returns (uint256) {
        bytes[] memory all = new bytes[](1);
        all[0] = blob;
        pyth.updatePriceFeeds{value: pyth.getUpdateFee(all)}(all);
        return latestPrice();
    }
}
