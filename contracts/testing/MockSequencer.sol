// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Rounds} from "./MockFeed.sol";

/// @title Chainlink's uptime feed for an L2's sequencer, behind its proxy
/// @dev The answer is 0 while the sequencer is up and 1 while it is down. A round starts when the status changes.
/// Its `updatedAt` is when the L2 last wrote it: a little later, and again whenever the same status is sent anew.
contract MockSequencer is Rounds {
    struct Round {
        bool down;
        uint64 startedAt;
        uint64 updatedAt;
    }

    uint80 private constant PHASE = 1 << 64;
    /// @dev About as long as a message from L1 takes.
    uint64 private constant DELAY = 60;

    error NoDataPresent();

    /// @notice The status has been this for `age` seconds, and is written now.
    function report(bool down, int256 age) external {
        _rounds().push(Round(down, _dated(age), _dated(0)));
    }

    /// @notice The sequencer is up, and has been since `startedAt`. Arbitrum's feed has 0 here until it is set up.
    function reportUpSince(uint64 startedAt) external {
        Round[] storage rounds = _rounds();
        uint256 count = rounds.length;
        if (count == 0 || rounds[count - 1].down || rounds[count - 1].startedAt != startedAt) {
            rounds.push(Round(false, startedAt, startedAt == 0 ? _dated(0) : startedAt + DELAY));
        }
    }

    /// @notice Write the same status again, as the OP Stack's feeds do once a day.
    function refresh() external {
        _rounds()[_rounds().length - 1].updatedAt = _dated(0);
    }

    function decimals() external pure returns (uint8) {
        return 0;
    }

    function description() external pure returns (string memory) {
        return "L2 Sequencer Uptime Status Feed";
    }

    function version() external pure returns (uint256) {
        return 1;
    }

    function latestRoundData() public view override returns (uint80, int256, uint256, uint256, uint80) {
        return getRoundData(PHASE | uint64(_rounds().length));
    }

    function getRoundData(uint80 id) public view override returns (uint80, int256, uint256, uint256, uint80) {
        uint64 own = uint64(id);
        if (!_inPhase(id) || own == 0 || own > _rounds().length) revert NoDataPresent();
        Round storage round = _rounds()[own - 1];
        return (id, round.down ? int256(1) : int256(0), round.startedAt, round.updatedAt, id);
    }

    function _inPhase(uint256 id) internal pure override returns (bool) {
        return id >> 64 == 1;
    }

    function _rounds() private pure returns (Round[] storage rounds) {
        assembly {
            rounds.slot := 0x6f7261636c652d6d6f64656c2e53657175656e636572
        }
    }
}
