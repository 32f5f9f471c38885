// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title Pyth's interface, with one price for every id
/// @dev Its moving average is the price itself. Updates are free, and change nothing.
contract MockPyth is Mock {
    struct Price {
        int64 price;
        uint64 conf;
        int32 expo;
        uint256 publishTime;
    }

    struct PriceFeed {
        bytes32 id;
        Price price;
        Price emaPrice;
    }

    struct State {
        Price latest;
        uint256 validTimePeriod;
        bool halted;
    }

    error StalePrice();
    error PriceFeedNotFound();

    // solhint-disable-next-line payable-fallback
    fallback() external {
        _lack();
    }

    function open(uint256 validTimePeriod) external {
        _state().validTimePeriod = validTimePeriod;
    }

    function publish(int64 price, uint64 conf, int32 expo, int256 age) external {
        State storage state = _state();
        (state.latest, state.halted) = (Price(price, conf, expo, _dated(age)), false);
    }

    /// @notice Revert on every read until the next price, as Pyth does for an id that it does not know.
    function halt() external {
        _state().halted = true;
    }

    // solhint-disable-next-line no-empty-blocks
    function updatePriceFeeds(bytes[] calldata) external payable {}

    // solhint-disable-next-line no-empty-blocks
    function updatePriceFeedsIfNecessary(bytes[] calldata, bytes32[] calldata, uint64[] calldata) external payable {}

    function getPrice(bytes32) external view returns (Price memory) {
        return _noOlderThan(_state().validTimePeriod);
    }

    function getEmaPrice(bytes32) external view returns (Price memory) {
        return _noOlderThan(_state().validTimePeriod);
    }

    function getPriceNoOlderThan(bytes32, uint256 age) external view returns (Price memory) {
        return _noOlderThan(age);
    }

    function getEmaPriceNoOlderThan(bytes32, uint256 age) external view returns (Price memory) {
        return _noOlderThan(age);
    }

    function getPriceUnsafe(bytes32) external view returns (Price memory) {
        return _latest();
    }

    function getEmaPriceUnsafe(bytes32) external view returns (Price memory) {
        return _latest();
    }

    function queryPriceFeed(bytes32 id) external view returns (PriceFeed memory) {
        return PriceFeed(id, _latest(), _latest());
    }

    function priceFeedExists(bytes32) external view returns (bool) {
        return !_state().halted;
    }

    function getValidTimePeriod() external view returns (uint256) {
        return _state().validTimePeriod;
    }

    function getUpdateFee(bytes[] calldata) external pure returns (uint256) {
        return 0;
    }

    /// @dev As in Pyth, the limit holds in both directions.
    function _noOlderThan(uint256 age) private view returns (Price memory price) {
        price = _latest();
        uint256 time = price.publishTime;
        uint256 distance = time > block.timestamp ? time - block.timestamp : block.timestamp - time;
        if (distance > age) revert StalePrice();
    }

    function _latest() private view returns (Price memory) {
        if (_state().halted) revert PriceFeedNotFound();
        return _state().latest;
    }

    function _state() private pure returns (State storage state) {
        assembly {
            state.slot := 0x6f7261636c652d6d6f64656c2e4d6f636b50797468
        }
    }
}
