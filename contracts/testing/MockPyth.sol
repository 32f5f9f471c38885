// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title Pyth's interface, with one price for every id
/// @dev An update is either in the format of the mock in Pyth's SDK, or the four bytes "PNAU", which stand for the
/// price that was last offered. Any other data costs the fee and changes nothing.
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

    // solhint-disable-next-line gas-struct-packing
    struct State {
        Price latest;
        int64 average;
        // The last positive price that was published, when that was, and the average up to then.
        int64 heldPrice;
        int32 heldExpo;
        uint64 heldSince;
        int64 heldAverage;
        Price offered;
        uint64 validTimePeriod;
        uint64 averagePeriod;
        uint128 fee;
        bool halted;
    }

    /// @dev Nine words, and in later versions of the SDK a tenth.
    uint256 private constant UPDATE_BYTES = 288;

    error StalePrice();
    error PriceFeedNotFound();
    error PriceFeedNotFoundWithinRange();
    error InsufficientFee();
    error InvalidArgument();
    error NoFreshUpdate();

    // solhint-disable-next-line payable-fallback
    fallback() external {
        _lack();
    }

    function open(uint64 validTimePeriod, uint64 averagePeriod, uint128 fee) external {
        State storage state = _state();
        (state.validTimePeriod, state.averagePeriod, state.fee) = (validTimePeriod, averagePeriod, fee);
    }

    /// @notice Someone else has brought this price on chain.
    function publish(int64 price, uint64 conf, int32 expo, int256 age) external {
        _state().halted = false;
        _store(Price(price, conf, expo, _dated(age)));
    }

    /// @notice Pyth has signed this price. It is on chain only once an update has brought it.
    function offer(int64 price, uint64 conf, int32 expo, int256 age) external {
        State storage state = _state();
        (state.offered, state.halted) = (Price(price, conf, expo, _dated(age)), false);
    }

    /// @notice Revert on every read until the next price, as Pyth does for an id that it does not know.
    function halt() external {
        _state().halted = true;
    }

    function updatePriceFeedsIfNecessary(bytes[] calldata updates, bytes32[] calldata ids, uint64[] calldata times)
        external
        payable
    {
        if (ids.length != times.length) revert InvalidArgument();
        for (uint256 i = 0; i < times.length; i++) {
            if (_state().latest.publishTime < times[i]) return updatePriceFeeds(updates);
        }
        revert NoFreshUpdate();
    }

    /// @dev An update is taken to be the first that Pyth published in the range.
    function parsePriceFeedUpdatesUnique(bytes[] calldata updates, bytes32[] calldata ids, uint64 from, uint64 to)
        external
        payable
        returns (PriceFeed[] memory)
    {
        return parsePriceFeedUpdates(updates, ids, from, to);
    }

    function getPrice(bytes32) external view returns (Price memory) {
        return _noOlderThan(_latest(), _state().validTimePeriod);
    }

    function getEmaPrice(bytes32) external view returns (Price memory) {
        return _noOlderThan(_average(), _state().validTimePeriod);
    }

    function getPriceNoOlderThan(bytes32, uint256 age) external view returns (Price memory) {
        return _noOlderThan(_latest(), age);
    }

    function getEmaPriceNoOlderThan(bytes32, uint256 age) external view returns (Price memory) {
        return _noOlderThan(_average(), age);
    }

    function getPriceUnsafe(bytes32) external view returns (Price memory) {
        return _latest();
    }

    function getEmaPriceUnsafe(bytes32) external view returns (Price memory) {
        return _average();
    }

    function queryPriceFeed(bytes32 id) external view returns (PriceFeed memory) {
        return PriceFeed(id, _latest(), _average());
    }

    function priceFeedExists(bytes32) external view returns (bool) {
        return !_state().halted;
    }

    function getValidTimePeriod() external view returns (uint256) {
        return _state().validTimePeriod;
    }

    /// @notice A price that is no newer than the one on chain is passed over.
    function updatePriceFeeds(bytes[] calldata updates) public payable {
        if (msg.value < getUpdateFee(updates)) revert InsufficientFee();
        for (uint256 i = 0; i < updates.length; i++) {
            PriceFeed memory feed = _parse(updates[i]);
            if (feed.price.publishTime <= _state().latest.publishTime) continue;
            _store(feed.price);
            if (updates[i].length >= UPDATE_BYTES) _state().average = feed.emaPrice.price;
        }
    }

    function parsePriceFeedUpdates(bytes[] calldata updates, bytes32[] calldata ids, uint64 earliest, uint64 latest)
        public
        payable
        returns (PriceFeed[] memory feeds)
    {
        if (msg.value < getUpdateFee(updates)) revert InsufficientFee();
        PriceFeed memory feed;
        if (updates.length != 0) feed = _parse(updates[0]);
        uint256 time = feed.price.publishTime;
        if (time == 0 || time < earliest || time > latest) revert PriceFeedNotFoundWithinRange();
        feeds = new PriceFeed[](ids.length);
        for (uint256 i = 0; i < ids.length; i++) {
            feeds[i] = PriceFeed(ids[i], feed.price, feed.emaPrice);
        }
    }

    function getUpdateFee(bytes[] calldata updates) public view returns (uint256) {
        return _state().fee * updates.length;
    }

    /// @dev The average moves towards each price by the time for which that stood, out of that time and the period.
    /// A price that is not positive shows in the average too, and leaves no mark on it.
    function _store(Price memory price) private {
        State storage state = _state();
        (state.latest, state.average) = (price, price.price);
        if (price.price <= 0 || state.averagePeriod == 0) return;
        if (state.heldPrice != 0 && state.heldExpo == price.expo) {
            int256 stood = int256(block.timestamp - state.heldSince);
            int256 period = int256(uint256(state.averagePeriod));
            state.average = int64((state.heldAverage * period + state.heldPrice * stood) / (period + stood));
        }
        (state.heldPrice, state.heldExpo) = (price.price, price.expo);
        (state.heldSince, state.heldAverage) = (_dated(0), state.average);
    }

    function _parse(bytes calldata update) private view returns (PriceFeed memory feed) {
        if (update.length == UPDATE_BYTES || update.length == UPDATE_BYTES + 32) {
            return abi.decode(update, (PriceFeed));
        }
        if (keccak256(update) == keccak256("PNAU")) return PriceFeed(0, _state().offered, _state().offered);
    }

    function _average() private view returns (Price memory average) {
        average = _latest();
        if (average.price <= 0) return average;
        // The confidence keeps its share of the price.
        average.conf = uint64(uint256(average.conf) * uint64(_state().average) / uint64(average.price));
        average.price = _state().average;
    }

    /// @dev As in Pyth, the limit holds in both directions.
    function _noOlderThan(Price memory price, uint256 age) private view returns (Price memory) {
        uint256 time = price.publishTime;
        uint256 distance = time > block.timestamp ? time - block.timestamp : block.timestamp - time;
        if (distance > age) revert StalePrice();
        return price;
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
