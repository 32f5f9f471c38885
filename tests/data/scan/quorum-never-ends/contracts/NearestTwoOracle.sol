// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

interface ISource {
    function goldPrice() external view returns (uint256);
}

// Drops the outlier of three sources, and answers if the other two are within 2%.
contract NearestTwoOracle {
    address immutable admin = msg.sender;
    ISource[4] public sources; // 1 to 3
    uint256 public coolsAt;

    function setFeeds(ISource a, ISource b, ISource c) external {
        require(msg.sender == admin && address(sources[1]) == address(0));
        (sources[1], sources[2], sources[3]) = (a, b, c);
    }

    function setPriceFeed(uint256 priceSlot, ISource s) external {
        require(msg.sender == admin);
        if (block.timestamp < coolsAt) return;
        if (priceSlot >= 1 && priceSlot <= 3) sources[priceSlot] = s;
        coolsAt = block.timestamp + 30 days;
    }

    function goldPrice() external view returns (uint256 best) {
        uint256[3] memory p;
        for (uint256 i; i < 3; i++) {
            try sources[i + 1].goldPrice() returns (uint256 v) {
                p[i] = v;
            } catch {}
        }
        uint256 least = type(uint256).max;
        for (uint256 i; i < 3; i++) {
            (uint256 a, uint256 b) = (p[i], p[(i + 1) % 3]);
            uint256 gap = a > b ? a - b : b - a;
            if (gap < least) (least, best) = (gap, (a + b) / 2);
        }
        require(best > 0 && least * 50 <= best, "no quorum");
    }
}
