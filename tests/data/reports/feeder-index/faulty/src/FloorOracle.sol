// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// The median of the fresh reports of its feeders.
contract FloorOracle {
    struct Report {
        uint256 price;
        uint256 at;
    }

    address public immutable owner = msg.sender;
    address[] public feeders;
    mapping(address => uint256) private place; // from 1
    mapping(address => Report) private reports;

    function addFeeder(address who) external {
        require(msg.sender == owner && place[who] == 0, "refused");
        feeders.push(who);
        place[who] = feeders.length;
    }

    function removeFeeder(address who) external {
        require(msg.sender == owner && place[who] != 0, "refused");
        address last = feeders[feeders.length - 1];
        feeders[place[who] - 1] = last;
        feeders.pop();
        delete place[who];
        delete reports[who];
    }

    function report(uint256 value) external {
        require(place[msg.sender] != 0 && value > 0, "refused");
        reports[msg.sender] = Report(value, block.timestamp);
    }

    function price() external view returns (uint256) {
        uint256[] memory fresh = new uint256[](feeders.length);
        uint256 n;
        for (uint256 i; i < feeders.length; i++) {
            Report memory r = reports[feeders[i]];
            if (r.price == 0 || block.timestamp - r.at > 6 hours) continue;
            uint256 j = n++;
            for (; j > 0 && fresh[j - 1] > r.price; j--) {
                fresh[j] = fresh[j - 1];
            }
            fresh[j] = r.price;
        }
        require(n >= 2, "no quorum");
        return (fresh[(n - 1) / 2] + fresh[n / 2]) / 2;
    }
}
