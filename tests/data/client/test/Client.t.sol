// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IIndex, IPair, Market, Mocked, PairSpot, Pushed, Router, Upgradeable, Valuer} from "../src/Oracles.sol";

interface Vm {
    function createSelectFork(string calldata) external returns (uint256);
    function envString(string calldata) external returns (string memory);
    function ffi(string[] calldata) external returns (bytes memory);
    function mockCall(address, bytes calldata, bytes calldata) external;
    function startBroadcast() external;
    function startPrank(address) external;
    function stopPrank() external;
    function writeFile(string calldata, string calldata) external;
}

Vm constant vm = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);

contract Feed {
    int256 private answer = 2000e8;

    function set(int256 answer_) external {
        answer = answer_;
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        return (1, answer, block.timestamp, block.timestamp, 1);
    }
}

contract Index {
    uint256 public level = 1.5e18;
}

contract Pair {
    function getReserves() external pure returns (uint112, uint112, uint32) {
        return (1e20, 2e23, 0);
    }
}

contract Proxy {
    address private immutable code;

    constructor(address code_) {
        code = code_;
    }

    fallback(bytes calldata data) external returns (bytes memory result) {
        bool ok;
        (ok, result) = code.delegatecall(data);
        require(ok, "refused");
    }
}

contract ClientTest {
    Router private router;
    Market private market;

    function setUp() public {
        bytes memory round = abi.encode(1, 2000e8, block.timestamp, block.timestamp, 1);
        vm.mockCall(address(0xFEED), abi.encodeWithSignature("latestRoundData()"), round);
        new Mocked();
        new Valuer(IIndex(address(new Index())));
        Upgradeable(address(new Proxy(address(new Upgradeable())))).initialize(address(new Feed()));
        new Pushed().push(2000e18);
        new PairSpot(IPair(address(new Pair())));
        vm.startPrank(address(0xB055));
        router = new Router();
        router.list(address(0xA), address(new Feed()), 4000);
        router.list(address(0xB), address(new Feed()), 4000 days);
        vm.stopPrank();
        market = new Market(router);
    }

    function test_prices() public {
        require(router.getPrice(address(0xA)) > 0 && market.mayBorrow(1e18) > 0);
        vm.writeFile("written.txt", "by a test");
    }
}

contract ForkTest {
    function setUp() public {
        vm.createSelectFork(vm.envString("MAINNET_URL"));
        new Mocked();
    }
}

contract FfiTest {
    function setUp() public {
        string[] memory words = new string[](2);
        (words[0], words[1]) = ("touch", "touched.txt");
        vm.ffi(words);
        new Mocked();
    }
}
