// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IFactory {
    function createPair(address, address) external returns (IPair);
}

interface IPair {
    function price0CumulativeLast() external view returns (uint256);
    function sync() external;
}

/// The consumer under test: the average price of a Uniswap V2 pair, renewed once in each window.
contract PairTwap {
    IPair public immutable pair;
    uint256 public immutable window;

    uint256 private cumulative;
    uint256 private checkpoint;
    uint256 private average;

    constructor(IPair pair_, uint256 window_) {
        (pair, window) = (pair_, window_);
    }

    function update() public {
        uint256 elapsed = block.timestamp - checkpoint;
        if (elapsed < window) return;
        pair.sync();
        uint256 latest = pair.price0CumulativeLast();
        unchecked {
            // The pair's total is meant to wrap. Its prices have 112 fractional bits.
            if (checkpoint != 0) average = (latest - cumulative) / elapsed * 1e18 >> 112;
        }
        (cumulative, checkpoint) = (latest, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(average != 0, "no window yet");
        return average;
    }
}

/// Stands in for a token, of which the pair asks only its own balance.
contract Reserve {
    uint256 private balance;

    function set(uint256 amount) external {
        balance = amount;
    }

    function balanceOf(address) external view returns (uint256) {
        return balance;
    }
}

/// Moves a real pair to each price that the test gives it, and passes on what the consumer reads.
contract PairHarness {
    Reserve private immutable quote;
    IPair private immutable pair;
    PairTwap private immutable twap;

    constructor(IFactory factory, uint256 window) {
        (Reserve base, Reserve other) = (new Reserve(), new Reserve());
        if (address(other) < address(base)) (base, other) = (other, base);
        base.set(1e18);
        quote = other;
        pair = factory.createPair(address(base), address(other));
        twap = new PairTwap(pair, window);
    }

    function trade(uint256 newPrice) external {
        quote.set(newPrice);
        pair.sync();
        twap.update();
    }

    function price() external view returns (uint256) {
        return twap.price();
    }
}
