// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {DerivedFeed} from "./DerivedFeed.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {IDecimals} from "./interfaces/IDecimals.sol";
import {IUniswapV3Oracle} from "./interfaces/IUniswapV3Oracle.sol";
import {Ticks} from "./libraries/Ticks.sol";

/// @title A Uniswap V3 pool's time average, as a feed
/// @author The oracle-model contributors
/// @notice The geometric mean price of one whole base token over the last `window` seconds, in whole quote tokens
/// and in 18 decimals. It is on a whole tick, and so within 0.01% of the true mean.
/// @dev Hazards for the integrator:
/// - It is only as sound as the pool is deep. Whoever holds the pool's price for a part of the window moves it.
/// - It is always dated now. A pool that nobody trades in, or whose liquidity has left, keeps its last price.
/// - On an L2, the last price before an outage of the sequencer counts for all of that outage.
/// - Reads revert if blocks come faster than `blockTime`, and trades use up the pool's observations.
contract UniswapV3Feed is DerivedFeed {
    uint256 private constant MAX_WINDOW = 7 days;
    uint8 private constant DECIMALS = 18;
    /// @dev With more, the scale would overflow in `Ticks`.
    uint256 private constant MAX_SCALE_DIGITS = 48;

    /// @notice The pool.
    IUniswapV3Oracle public immutable pool;
    /// @notice The token that is priced, in the pool's other token.
    address public immutable base;
    /// @notice The seconds that the average is over.
    uint32 public immutable window;

    bool private immutable _baseIsToken0;
    uint256 private immutable _scale;

    /// @notice The settings need 0 < blockTime <= window <= 7 days.
    error InvalidWindow(uint32 window, uint32 blockTime);
    /// @notice The base is neither of the pool's tokens.
    error NotInPool();
    /// @notice The base token may have at most 30 decimals more than the quote token, and 18 fewer.
    error InvalidDecimals(uint8 baseDecimals, uint8 quoteDecimals);
    /// @notice The pool needs an observation for each block of the window. Anyone can pay for more, with
    /// `increaseObservationCardinalityNext`. They come into use once trades have filled the present ones.
    error TooFewObservations(uint256 slots, uint256 needed);
    /// @notice The price at this tick is below 1e-18.
    error PriceTooLow(int256 tick);

    /// @notice Fix the settings.
    /// @param pool_ See `pool`.
    /// @param base_ See `base`.
    /// @param window_ See `window`.
    /// @param blockTime The least seconds between two blocks of this chain: 12 on mainnet, and 1 if it is less.
    constructor(IUniswapV3Oracle pool_, address base_, uint32 window_, uint32 blockTime) {
        if (blockTime == 0 || blockTime > window_ || window_ > MAX_WINDOW) revert InvalidWindow(window_, blockTime);
        _baseIsToken0 = base_ == pool_.token0();
        if (!_baseIsToken0 && base_ != pool_.token1()) revert NotInPool();
        _scale = _scaleOf(base_, _baseIsToken0 ? pool_.token1() : pool_.token0());
        // One more is for the start of the window, and one for the remainder.
        uint256 needed = window_ / blockTime + 2;
        (,,, uint16 slots) = pool_.slot0();
        if (slots < needed) revert TooFewObservations(slots, needed);
        pool = pool_;
        base = base_;
        window = window_;
    }

    /// @inheritdoc AggregatorV3Interface
    function decimals() external pure returns (uint8) {
        return DECIMALS;
    }

    /// @inheritdoc AggregatorV3Interface
    function description() external pure returns (string memory) {
        return "Uniswap V3 average";
    }

    function _read() internal view override returns (int256, uint256) {
        uint32[] memory secondsAgos = new uint32[](2);
        secondsAgos[0] = window;
        int56[] memory sums = pool.observe(secondsAgos);
        int256 tick = Ticks.meanDown(int256(sums[1]) - sums[0], int256(uint256(window)));
        uint256 price = Ticks.priceAt(_baseIsToken0 ? tick : -tick, _scale);
        if (price == 0) revert PriceTooLow(tick);
        return (int256(price), block.timestamp); // the price is below 2^224
    }

    /// @dev The answer when the two tokens' smallest units are worth the same.
    function _scaleOf(address base_, address quote) private view returns (uint256) {
        (uint8 baseDecimals, uint8 quoteDecimals) = (IDecimals(base_).decimals(), IDecimals(quote).decimals());
        uint256 digits = uint256(DECIMALS) + baseDecimals;
        if (digits < quoteDecimals || digits - quoteDecimals > MAX_SCALE_DIGITS) {
            revert InvalidDecimals(baseDecimals, quoteDecimals);
        }
        return 10 ** (digits - quoteDecimals);
    }
}
