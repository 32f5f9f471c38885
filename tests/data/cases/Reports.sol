// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// For each kind of bug from a public report: a contract that has it, and its sound twin.

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

interface IBounds {
    function aggregator() external view returns (IBounds);
    function minAnswer() external view returns (int192);
}

struct Quote {
    int64 price;
    uint64 conf;
    int32 expo;
    uint256 publishTime;
}

interface IPyth {
    function getPriceUnsafe(bytes32) external view returns (Quote memory);
}

contract BandFreezeFaulty {
    IFeed feed;
    uint256 value;
    uint256 accepted;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        uint256 p = uint256(a) * 1e10;
        bool near = p * 10 <= accepted * 12 && p * 10 >= accepted * 8;
        require(value == 0 || near, "too far");
        value = value == 0 ? p : (value * 4 + p) / 5;
        accepted = p;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract BandFreezeSound {
    IFeed feed;
    uint256 value;
    uint256 accepted;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        uint256 p = uint256(a) * 1e10;
        bool near = p * 10 <= accepted * 12 && p * 10 >= accepted * 8;
        require(value == 0 || near || block.timestamp - last > 2 hours, "too far");
        value = value == 0 ? p : (value * 4 + p) / 5;
        accepted = p;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract CapRatchetFaulty {
    address keeper = msg.sender;
    uint256 value;
    uint256 last;

    function set(uint256 p) external {
        require(msg.sender == keeper && p > 0);

        require(value == 0 || (p * 10 <= value * 12 && p * 10 >= value * 8), "too far");
        value = p;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract CapRatchetSound {
    address keeper = msg.sender;
    uint256 value;
    uint256 last;

    function set(uint256 p) external {
        require(msg.sender == keeper && p > 0);
        require(block.timestamp >= last + 600, "soon");
        require(value == 0 || (p * 10 <= value * 12 && p * 10 >= value * 8), "too far");
        value = p;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract FallbackRevertFaulty {
    IFeed feed;
    IFeed backup;
    uint256 value;
    uint256 last;

    constructor(IFeed f, IFeed b) {
        feed = f;
        backup = b;
    }

    function _spot() internal returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        if (_ok(a, at)) return uint256(a) * 1e10;
        (, int256 b,, uint256 bt,) = backup.latestRoundData();
        require(_ok(b, bt), "both bad");
        return uint256(b) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }

    function _ok(int256 a, uint256 t) internal view returns (bool) {
        return a > 0 && t <= block.timestamp && block.timestamp - t <= 2 hours;
    }
}

contract FallbackRevertSound {
    IFeed feed;
    IFeed backup;
    uint256 value;
    uint256 last;

    constructor(IFeed f, IFeed b) {
        feed = f;
        backup = b;
    }

    function _spot() internal returns (uint256) {
        try feed.latestRoundData() returns (uint80, int256 a, uint256, uint256 at, uint80) {
            if (_ok(a, at)) return uint256(a) * 1e10;
        } catch {}
        (, int256 b,, uint256 bt,) = backup.latestRoundData();
        require(_ok(b, bt), "both bad");
        return uint256(b) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }

    function _ok(int256 a, uint256 t) internal view returns (bool) {
        return a > 0 && t <= block.timestamp && block.timestamp - t <= 2 hours;
    }
}

contract FixedTwapStaleFaulty {
    IFeed feed;
    uint256 cum;
    uint256 cumAtMark;
    uint32 last;
    uint32 mark;
    uint256 held;
    uint256 avg;

    constructor(IFeed f) {
        feed = f;
    }

    function _since(uint32 t) internal view returns (uint32) {
        unchecked {
            return uint32(block.timestamp) - t;
        }
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && at <= block.timestamp, "bad round");
        if (held == 0) {
            mark = uint32(block.timestamp);
            last = mark;
        }
        unchecked {
            cum += held * _since(last);
        }
        held = uint256(uint256(a) * 1e10);
        last = uint32(block.timestamp);
        uint32 span = _since(mark);
        if (span >= 1800) {
            unchecked {
                avg = (cum - cumAtMark) / span;
            }
            cumAtMark = cum;
            mark = last;
        }
    }

    function price() external view returns (uint256) {
        require(avg > 0 && _since(last) <= 3 hours, "no value");
        return avg;
    }
}

contract FixedTwapStaleSound {
    IFeed feed;
    uint256 cum;
    uint256 cumAtMark;
    uint32 last;
    uint32 mark;
    uint256 held;
    uint256 avg;

    constructor(IFeed f) {
        feed = f;
    }

    function _since(uint32 t) internal view returns (uint32) {
        unchecked {
            return uint32(block.timestamp) - t;
        }
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        if (held == 0) {
            mark = uint32(block.timestamp);
            last = mark;
        }
        unchecked {
            cum += held * _since(last);
        }
        held = uint256(uint256(a) * 1e10);
        last = uint32(block.timestamp);
        uint32 span = _since(mark);
        if (span >= 1800) {
            unchecked {
                avg = (cum - cumAtMark) / span;
            }
            cumAtMark = cum;
            mark = last;
        }
    }

    function price() external view returns (uint256) {
        require(avg > 0 && _since(last) <= 3 hours, "no value");
        return avg;
    }
}

contract LongGapFaulty {
    IFeed feed;
    int256 avg;
    int256 held;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        int256 w = int256(block.timestamp - last);

        avg = last == 0 ? a * 1e10 : (avg * (5 days - w) + held * w) / 5 days;
        held = a * 1e10;
        last = block.timestamp;
    }

    function price() external view returns (int256) {
        require(block.timestamp - last <= 3 hours, "old");
        return avg;
    }
}

contract LongGapSound {
    IFeed feed;
    int256 avg;
    int256 held;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        int256 w = int256(block.timestamp - last);
        if (w > 5 days) w = 5 days;
        avg = last == 0 ? a * 1e10 : (avg * (5 days - w) + held * w) / 5 days;
        held = a * 1e10;
        last = block.timestamp;
    }

    function price() external view returns (int256) {
        require(block.timestamp - last <= 3 hours, "old");
        return avg;
    }
}

contract MinAnswerFaulty {
    IFeed feed;
    uint256 value;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function _spot() internal returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");

        return uint256(a) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract MinAnswerSound {
    IFeed feed;
    uint256 value;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function _spot() internal returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        require(a >= IBounds(address(feed)).aggregator().minAnswer() * 11 / 10, "near the floor");
        return uint256(a) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract OlderReportFaulty {
    IFeed feed;
    uint256 newest;
    uint256 value;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function _spot() internal returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        newest = at;
        return uint256(a) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }

    function push(uint256 p, uint256 at) external {
        require(msg.sender == keeper && p > 0 && block.timestamp - at <= 2 hours && block.timestamp >= last + 600);
        newest = at;
        value = value == 0 ? p * 1e10 : (value * 4 + p * 1e10) / 5;
        last = block.timestamp;
    }
    address keeper = msg.sender;
}

contract OlderReportSound {
    IFeed feed;
    uint256 newest;
    uint256 value;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function _spot() internal returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        require(at >= newest, "older than the last");
        newest = at;
        return uint256(a) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }

    function push(uint256 p, uint256 at) external {
        require(
            msg.sender == keeper && p > 0 && block.timestamp - at <= 2 hours && at >= newest
                && block.timestamp >= last + 600
        );
        newest = at;
        value = value == 0 ? p * 1e10 : (value * 4 + p * 1e10) / 5;
        last = block.timestamp;
    }
    address keeper = msg.sender;
}

contract PythConfidenceFaulty {
    IPyth pyth;
    uint256 value;
    uint256 last;

    constructor(IPyth p) {
        pyth = p;
    }

    function _spot() internal returns (uint256) {
        Quote memory q = pyth.getPriceUnsafe(0);
        require(q.price > 0 && q.expo == -8 && block.timestamp - q.publishTime <= 2 hours, "bad quote");

        return uint256(uint64(q.price)) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract PythConfidenceSound {
    IPyth pyth;
    uint256 value;
    uint256 last;

    constructor(IPyth p) {
        pyth = p;
    }

    function _spot() internal returns (uint256) {
        Quote memory q = pyth.getPriceUnsafe(0);
        require(q.price > 0 && q.expo == -8 && block.timestamp - q.publishTime <= 2 hours, "bad quote");
        require(uint256(q.conf) * 50 <= uint64(q.price), "too uncertain");
        return uint256(uint64(q.price)) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract RingFlushFaulty {
    struct Obs {
        uint64 t;
        uint192 p;
        uint256 cum;
    }
    Obs[256] ring;
    uint256 n;
    IFeed feed;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        uint192 p = uint192(uint256(a) * 1e10);
        Obs storage o = ring[(n + 255) % 256];

        ring[n++ % 256] = Obs(uint64(block.timestamp), p, o.cum + uint256(o.p) * (block.timestamp - o.t));
    }

    function _cum(uint256 t) internal view returns (uint256) {
        uint256 lo = n > 256 ? n - 256 : 0;
        uint256 hi = n - 1;
        require(ring[lo % 256].t <= t, "history too short");
        while (lo < hi) {
            uint256 m = (lo + hi + 1) / 2;
            if (ring[m % 256].t <= t) lo = m;
            else hi = m - 1;
        }
        Obs storage o = ring[lo % 256];
        return o.cum + uint256(o.p) * (t - o.t);
    }

    function price() external view returns (uint256) {
        uint256 t = ring[(n - 1) % 256].t;
        require(block.timestamp - t <= 3 hours, "old");
        return (_cum(t) - _cum(t - 240)) / 240;
    }
}

contract RingFlushSound {
    struct Obs {
        uint64 t;
        uint192 p;
        uint256 cum;
    }
    Obs[256] ring;
    uint256 n;
    IFeed feed;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        uint192 p = uint192(uint256(a) * 1e10);
        Obs storage o = ring[(n + 255) % 256];
        if (n > 0 && o.t == block.timestamp) {
            o.p = p;
            return;
        }
        ring[n++ % 256] = Obs(uint64(block.timestamp), p, o.cum + uint256(o.p) * (block.timestamp - o.t));
    }

    function _cum(uint256 t) internal view returns (uint256) {
        uint256 lo = n > 256 ? n - 256 : 0;
        uint256 hi = n - 1;
        require(ring[lo % 256].t <= t, "history too short");
        while (lo < hi) {
            uint256 m = (lo + hi + 1) / 2;
            if (ring[m % 256].t <= t) lo = m;
            else hi = m - 1;
        }
        Obs storage o = ring[lo % 256];
        return o.cum + uint256(o.p) * (t - o.t);
    }

    function price() external view returns (uint256) {
        uint256 t = ring[(n - 1) % 256].t;
        require(block.timestamp - t <= 3 hours, "old");
        return (_cum(t) - _cum(t - 240)) / 240;
    }
}

contract SecondPathFaulty {
    uint256 avg;
    uint256 spot;
    uint256 last;

    constructor(uint256 p) {
        avg = p;
        spot = p;
        last = block.timestamp;
    }

    function price() public view returns (uint256) {
        uint256 w = block.timestamp - last;
        if (w > 1800) w = 1800;
        return (avg * (1800 - w) + spot * w) / 1800;
    }

    function _accrue() internal {
        avg = price();
        last = block.timestamp;
    }

    function swap(uint256 p) external {
        require(p > 0);
        _accrue();
        spot = p;
    }

    function shift(uint256 p) external {
        require(p > 0);
        spot = p;
    }
}

contract SecondPathSound {
    uint256 avg;
    uint256 spot;
    uint256 last;

    constructor(uint256 p) {
        avg = p;
        spot = p;
        last = block.timestamp;
    }

    function price() public view returns (uint256) {
        uint256 w = block.timestamp - last;
        if (w > 1800) w = 1800;
        return (avg * (1800 - w) + spot * w) / 1800;
    }

    function _accrue() internal {
        avg = price();
        last = block.timestamp;
    }

    function swap(uint256 p) external {
        require(p > 0);
        _accrue();
        spot = p;
    }

    function shift(uint256 p) external {
        require(p > 0);
        _accrue();
        spot = p;
    }
}

contract SequencerGraceFaulty {
    IFeed feed;
    IFeed uptime;
    uint256 value;
    uint256 last;

    constructor(IFeed f, IFeed u) {
        feed = f;
        uptime = u;
    }

    function _spot() internal returns (uint256) {
        (, int256 down, uint256 since,,) = uptime.latestRoundData();
        require(down == 0, "sequencer down");

        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        return uint256(a) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract SequencerGraceSound {
    IFeed feed;
    IFeed uptime;
    uint256 value;
    uint256 last;

    constructor(IFeed f, IFeed u) {
        feed = f;
        uptime = u;
    }

    function _spot() internal returns (uint256) {
        (, int256 down, uint256 since,,) = uptime.latestRoundData();
        require(down == 0, "sequencer down");
        require(since != 0 && block.timestamp - since > 1 hours, "grace period");
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        return uint256(a) * 1e10;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        uint256 p = _spot();
        value = value == 0 ? p : (value * 4 + p) / 5;
        last = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        return value;
    }
}

contract SumOverflowFaulty {
    IFeed feed;
    uint128 cum;
    uint128 cumAtMark;
    uint64 last;
    uint64 mark;
    uint128 held;
    uint256 avg;

    constructor(IFeed f) {
        feed = f;
    }

    function _since(uint64 t) internal view returns (uint64) {
        return uint64(block.timestamp) - t;
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        if (held == 0) {
            mark = uint64(block.timestamp);
            last = mark;
        }
        {
            cum += held * _since(last);
        }
        held = uint128(uint256(a) * 1e10);
        last = uint64(block.timestamp);
        uint64 span = _since(mark);
        if (span >= 1800) {
            {
                avg = (cum - cumAtMark) / span;
            }
            cumAtMark = cum;
            mark = last;
        }
    }

    function price() external view returns (uint256) {
        require(avg > 0 && _since(last) <= 3 hours, "no value");
        return avg;
    }
}

contract SumOverflowSound {
    IFeed feed;
    uint128 cum;
    uint128 cumAtMark;
    uint64 last;
    uint64 mark;
    uint128 held;
    uint256 avg;

    constructor(IFeed f) {
        feed = f;
    }

    function _since(uint64 t) internal view returns (uint64) {
        return uint64(block.timestamp) - t;
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        if (held == 0) {
            mark = uint64(block.timestamp);
            last = mark;
        }
        unchecked {
            cum += held * _since(last);
        }
        held = uint128(uint256(a) * 1e10);
        last = uint64(block.timestamp);
        uint64 span = _since(mark);
        if (span >= 1800) {
            unchecked {
                avg = (cum - cumAtMark) / span;
            }
            cumAtMark = cum;
            mark = last;
        }
    }

    function price() external view returns (uint256) {
        require(avg > 0 && _since(last) <= 3 hours, "no value");
        return avg;
    }
}

contract TimeWrapFaulty {
    IFeed feed;
    uint256 cum;
    uint256 cumAtMark;
    uint32 last;
    uint32 mark;
    uint256 held;
    uint256 avg;

    constructor(IFeed f) {
        feed = f;
    }

    function _since(uint32 t) internal view returns (uint32) {
        {
            return uint32(block.timestamp) - t;
        }
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        if (held == 0) {
            mark = uint32(block.timestamp);
            last = mark;
        }
        unchecked {
            cum += held * _since(last);
        }
        held = uint256(uint256(a) * 1e10);
        last = uint32(block.timestamp);
        uint32 span = _since(mark);
        if (span >= 1800) {
            unchecked {
                avg = (cum - cumAtMark) / span;
            }
            cumAtMark = cum;
            mark = last;
        }
    }

    function price() external view returns (uint256) {
        require(avg > 0 && _since(last) <= 3 hours, "no value");
        return avg;
    }
}

contract TimeWrapSound {
    IFeed feed;
    uint256 cum;
    uint256 cumAtMark;
    uint32 last;
    uint32 mark;
    uint256 held;
    uint256 avg;

    constructor(IFeed f) {
        feed = f;
    }

    function _since(uint32 t) internal view returns (uint32) {
        unchecked {
            return uint32(block.timestamp) - t;
        }
    }

    function poke() external {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        if (held == 0) {
            mark = uint32(block.timestamp);
            last = mark;
        }
        unchecked {
            cum += held * _since(last);
        }
        held = uint256(uint256(a) * 1e10);
        last = uint32(block.timestamp);
        uint32 span = _since(mark);
        if (span >= 1800) {
            unchecked {
                avg = (cum - cumAtMark) / span;
            }
            cumAtMark = cum;
            mark = last;
        }
    }

    function price() external view returns (uint256) {
        require(avg > 0 && _since(last) <= 3 hours, "no value");
        return avg;
    }
}

contract ViewLagFaulty {
    address pool = msg.sender;
    uint256 avg;
    uint256 spot;
    uint256 last;

    constructor(uint256 p) {
        avg = p;
        spot = p;
        last = block.timestamp;
    }

    function _now() internal view returns (uint256) {
        uint256 w = block.timestamp - last;
        if (w > 1800) w = 1800;
        return (avg * (1800 - w) + spot * w) / 1800;
    }

    function trade(uint256 p) external {
        require(msg.sender == pool && p > 0);
        avg = _now();
        last = block.timestamp;
        spot = p;
    }

    function price() external view returns (uint256) {
        return avg;
    }
}

contract ViewLagSound {
    address pool = msg.sender;
    uint256 avg;
    uint256 spot;
    uint256 last;

    constructor(uint256 p) {
        avg = p;
        spot = p;
        last = block.timestamp;
    }

    function _now() internal view returns (uint256) {
        uint256 w = block.timestamp - last;
        if (w > 1800) w = 1800;
        return (avg * (1800 - w) + spot * w) / 1800;
    }

    function trade(uint256 p) external {
        require(msg.sender == pool && p > 0);
        avg = _now();
        last = block.timestamp;
        spot = p;
    }

    function price() external view returns (uint256) {
        return _now();
    }
}

contract WindowSetterFaulty {
    IFeed feed;
    uint256 last;
    address owner = msg.sender;
    uint256 size = 8;
    mapping(uint256 => uint256) ring;
    uint256 sum;
    uint256 n;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        uint256 p = uint256(a) * 1e10;
        last = block.timestamp;
        uint256 i = n % size;
        sum = sum + p - (n >= size ? ring[i] : 0);
        ring[i] = p;
        n++;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        require(n >= size, "warming");
        return sum / size;
    }

    function setWindow(uint256 s) external {
        require(msg.sender == owner && s > 1);
        size = s;
        n = 0;
    }
}

contract WindowSetterSound {
    IFeed feed;
    uint256 last;
    address owner = msg.sender;
    uint256 size = 8;
    mapping(uint256 => uint256) ring;
    uint256 sum;
    uint256 n;

    constructor(IFeed f) {
        feed = f;
    }

    function poke() external {
        require(block.timestamp >= last + 600, "soon");
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 2 hours, "bad round");
        uint256 p = uint256(a) * 1e10;
        last = block.timestamp;
        uint256 i = n % size;
        sum = sum + p - (n >= size ? ring[i] : 0);
        ring[i] = p;
        n++;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - last <= 3 hours, "old");
        require(n >= size, "warming");
        return sum / size;
    }

    function setWindow(uint256 s) external {
        require(msg.sender == owner && s > 1);
        size = s;
        n = 0;
        sum = 0;
    }
}
