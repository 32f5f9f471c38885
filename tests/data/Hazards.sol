// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// Each oracle has one fault if it is deployed with `faulty`, and is sound otherwise.

interface Feed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

abstract contract Reader {
    Feed internal immutable feed;
    bool internal immutable faulty;
    address internal immutable owner = msg.sender;
    uint256 internal value;
    uint256 internal updatedAt;

    constructor(Feed feed_, bool faulty_) {
        (feed, faulty) = (feed_, faulty_);
    }

    function price() public view virtual returns (uint256) {
        require(value > 0 && block.timestamp - updatedAt <= 1 days, "no value");
        return value;
    }

    function spot() internal view virtual returns (uint256) {
        (, int256 answer,, uint256 at,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - at <= oldest(), "bad round");
        return uint256(answer);
    }

    function oldest() internal view virtual returns (uint256) {
        return 90 minutes;
    }
}

abstract contract Averaged is Reader {
    function poke() external {
        require(block.timestamp >= updatedAt + 600, "early");
        take(spot());
    }

    function take(uint256 sample) internal virtual {
        (value, updatedAt) = (value == 0 ? sample : (3 * value + sample) / 4, block.timestamp);
    }
}

contract LaxLimit is Averaged {
    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function oldest() internal view override returns (uint256) {
        return faulty ? 123_456 : 5_432;
    }
}

contract Band is Averaged {
    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function take(uint256 sample) internal override {
        bool near = sample < value * 115 / 100 && sample > value * 85 / 100;
        if (near || value == 0 || (!faulty && block.timestamp > updatedAt + 12 hours)) super.take(sample);
    }
}

contract Backup is Averaged {
    Feed private immutable backup;

    constructor(Feed feed_, bool faulty_, Feed backup_) Reader(feed_, faulty_) {
        backup = backup_;
    }

    function spot() internal view override returns (uint256) {
        try feed.latestRoundData() returns (uint80, int256 first, uint256, uint256 dated, uint80) {
            if (first > 0 && dated <= block.timestamp && block.timestamp - dated <= oldest()) return uint256(first);
        } catch {
            require(!faulty, "feed reverts");
        }
        (, int256 answer,, uint256 at,) = backup.latestRoundData();
        require(answer > 0 && block.timestamp - at <= oldest(), "bad backup");
        return uint256(answer);
    }
}

contract Sequenced is Averaged {
    Feed private immutable uptime;

    constructor(Feed feed_, bool faulty_, Feed uptime_) Reader(feed_, faulty_) {
        uptime = uptime_;
    }

    function spot() internal view override returns (uint256) {
        (, int256 down, uint256 since,,) = uptime.latestRoundData();
        require(down == 0 && block.timestamp - since > 30 minutes && (faulty || since > 0), "sequencer");
        return super.spot();
    }
}

contract OpenReset is Averaged {
    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function snap() external {
        require(faulty || msg.sender == owner, "owner");
        value = spot();
    }
}

contract OpenShortcut is Averaged {
    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function hurry() external {
        if (faulty || block.timestamp >= updatedAt + 600) take(spot());
    }
}

contract OpenSource is Averaged {
    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function pull(Feed source) external {
        require((faulty || source == feed) && block.timestamp >= updatedAt + 600, "refused");
        (, int256 answer,, uint256 at,) = source.latestRoundData();
        require(answer > 0 && block.timestamp - at <= oldest(), "bad round");
        take(uint256(answer));
    }
}

contract OpenInTwo is Averaged {
    uint256 private proposed;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function propose(uint256 price_) external {
        proposed = price_;
    }

    function accept() external {
        require(proposed > 0 && (faulty || msg.sender == owner), "refused");
        value = proposed;
    }
}

contract OpenNested is Averaged {
    struct Entry {
        bool active;
        uint128[2] prices;
    }

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function load(Entry[] calldata entries) external {
        require(faulty || msg.sender == owner, "owner");
        if (entries[0].active) value = entries[0].prices[1];
    }

    function redeem(uint256 ticket) external {
        require(ticket == 987_654_321, "ticket");
        updatedAt += 0;
    }
}

contract OpenWeight is Averaged {
    bool private quick;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function setQuick(bool quick_) external {
        require(faulty || msg.sender == owner, "owner");
        quick = quick_;
    }

    function take(uint256 sample) internal override {
        super.take(sample);
        if (quick) super.take(sample);
    }
}

contract Resized is Averaged {
    uint256 private length = 6;
    uint256 private total;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function setLength(uint256 length_) external {
        require(msg.sender == owner && length_ > 1 && length_ < 100, "refused");
        if (!faulty) total = total * length_ / length;
        length = length_;
    }

    function take(uint256 sample) internal override {
        total = total == 0 ? sample * length : total - total / length + sample;
        (value, updatedAt) = (total / length, block.timestamp);
    }
}

contract Ratchet is Reader {
    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function poke() external {
        uint256 sample = spot();
        require(value == 0 || (sample <= value * 5 / 4 && sample >= value * 3 / 4) || idle() > 1 days, "far");
        require(faulty || idle() >= 600, "early");
        (value, updatedAt) = (sample, block.timestamp);
    }

    function idle() private view returns (uint256) {
        return block.timestamp - updatedAt;
    }
}

contract Reported is Averaged {
    uint256 private newest;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function report(uint256 sample, uint64 at) external {
        require(msg.sender == owner && sample > 0 && block.timestamp >= updatedAt + 600, "refused");
        require(block.timestamp - at <= 1 hours && (faulty || at > newest), "old");
        newest = at;
        take(sample);
    }
}

/// The price of at least five minutes ago, from a ring of observations.
contract Ring is Reader {
    uint256[2][1024] private ring;
    uint256 private count;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function poke() external {
        if (!faulty && block.timestamp == updatedAt) return;
        ring[count++ % 1024] = [block.timestamp, spot()];
        updatedAt = block.timestamp;
    }

    function price() public view override returns (uint256) {
        (uint256 low, uint256 high) = (count > 1024 ? count - 1024 : 0, count);
        require(count > 0 && ring[low % 1024][0] + 300 <= updatedAt && block.timestamp - updatedAt <= 1 days, "none");
        while (low + 1 < high) {
            uint256 middle = (low + high) / 2;
            if (ring[middle % 1024][0] + 300 <= updatedAt) low = middle;
            else high = middle;
        }
        return ring[low % 1024][1];
    }
}

contract Accumulator is Averaged {
    uint128 private integral;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function take(uint256 sample) internal override {
        uint256 sum = integral + value * (block.timestamp - updatedAt);
        require(!faulty || sum <= type(uint128).max, "overflow");
        integral = uint128(sum);
        super.take(sample);
    }
}

contract ShortTime is Averaged {
    uint32 private stamp;

    constructor(Feed feed_, bool faulty_) Reader(feed_, faulty_) {}

    function take(uint256 sample) internal override {
        if (faulty && uint32(block.timestamp) < stamp) return;
        stamp = uint32(block.timestamp);
        super.take(sample);
    }
}
