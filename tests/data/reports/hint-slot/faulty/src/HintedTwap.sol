// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IV3Pool {
    function slot0() external view returns (uint160, int24, uint16, uint16, uint16, uint8, bool);
    function observations(uint256) external view returns (uint32, int56, uint160, bool);
    function observe(uint32[] calldata) external view returns (int56[] memory, uint160[] memory);
}

/// The 30-minute TWAP of token0, for tokens of 18 decimals. To save gas the caller may name, from 1, the
/// observation just before the window. With 0 the pool searches.
contract HintedTwap {
    uint32 public constant WINDOW = 1800;
    IV3Pool public immutable pool;

    constructor(IV3Pool pool_) {
        pool = pool_;
    }

    function price(uint16 hint) external view returns (uint256) {
        int256 change = int256(sumAgo(0)) - (hint == 0 ? int256(sumAgo(WINDOW)) : sumFrom(hint - 1));
        int256 tick = change / 1800;
        if (change < 0 && change % 1800 != 0) tick--;
        (uint256 power, uint256 base) = (1e27, 1.0001e27);
        for (uint256 n = uint256(tick < 0 ? -tick : tick); n > 0; n >>= 1) {
            if (n & 1 == 1) power = power * base / 1e27;
            if (n > 1) base = base * base / 1e27;
        }
        require(tick >= 0 || power <= 1e45, "too low");
        return tick < 0 ? 1e45 / power : power / 1e9;
    }

    function sumAgo(uint32 ago) private view returns (int56) {
        uint32[] memory list = new uint32[](1);
        list[0] = ago;
        (int56[] memory sums,) = pool.observe(list);
        return sums[0];
    }

    function sumFrom(uint256 slot) private view returns (int256) {
        (,,, uint16 slots,,,) = pool.slot0();
        (uint32 t0, int56 s0,,) = pool.observations(slot % slots);
        (uint32 t1, int56 s1,,) = pool.observations((slot + 1) % slots);
        uint256 start = block.timestamp - WINDOW;
        require(t0 <= start && start < t1, "bad hint");
        return s0 + int256(s1 - s0) * int256(start - t0) / int256(uint256(t1 - t0));
    }
}
