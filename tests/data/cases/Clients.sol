// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// A client's own token, exchange and vault, which follow no standard, and oracles that read them.

contract Coin {
    mapping(address => uint96) public balanceOf;
    mapping(address => mapping(address => uint256)) public allowance;

    constructor() {
        balanceOf[msg.sender] = 1e27;
    }

    function approve(address spender, uint256 amount) external returns (bool) {
        allowance[msg.sender][spender] = amount;
        return true;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        return move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        allowance[from][msg.sender] -= amount;
        return move(from, to, amount);
    }

    function move(address from, address to, uint256 amount) private returns (bool) {
        require(amount <= balanceOf[from], "too little");
        balanceOf[from] -= uint96(amount);
        balanceOf[to] += uint96(amount);
        return true;
    }
}

contract Exchange {
    Coin[2] public coins;
    uint256[2] private reserves;
    uint256 private opening;
    uint256 private tradedAt;
    uint256 private parts = 1;
    address private immutable owner = msg.sender;

    constructor(Coin a, Coin b) {
        coins = [a, b];
    }

    function seed(uint256 a, uint256 b) external {
        require(msg.sender == owner, "not the owner");
        coins[0].transferFrom(msg.sender, address(this), a);
        coins[1].transferFrom(msg.sender, address(this), b);
        reserves = [a, b];
    }

    function limit(uint256 parts_) external {
        require(msg.sender == owner, "not the owner");
        parts = parts_;
    }

    function barter(uint8 from, uint8 to, uint256 amount, uint256 least, uint256 deadline) external {
        require(amount <= reserves[from] / parts, "too much");
        require(from != to && block.timestamp <= deadline, "bad order");
        (opening, tradedAt) = (openingPrice(), block.timestamp);
        uint256 out = amount * 997 * reserves[to] / (reserves[from] * 1000 + amount * 997);
        require(out >= least, "too little");
        (reserves[from], reserves[to]) = (reserves[from] + amount, reserves[to] - out);
        coins[from].transferFrom(msg.sender, address(this), amount);
        coins[to].transfer(msg.sender, out);
    }

    function spotPrice() public view returns (uint256) {
        return reserves[1] * 1e18 / reserves[0];
    }

    function openingPrice() public view returns (uint256) {
        return tradedAt == block.timestamp ? opening : spotPrice();
    }
}

/// Its shares are no token, and it pays ether out before it lowers its books.
contract EtherVault {
    mapping(address => uint256) private shares;
    uint256 private supply;
    uint256 private held;

    function enter() external payable {
        uint256 minted = supply == 0 ? msg.value : msg.value * supply / held;
        (shares[msg.sender], supply, held) = (shares[msg.sender] + minted, supply + minted, held + msg.value);
    }

    function leave(uint256 burned) external {
        uint256 amount = burned * held / supply;
        (shares[msg.sender], supply) = (shares[msg.sender] - burned, supply - burned);
        (bool ok,) = msg.sender.call{value: amount}("");
        require(ok, "refused");
        held -= amount;
    }

    function byBooks() external view returns (uint256) {
        return held * 1e18 / supply;
    }

    function byBalance() external view returns (uint256) {
        return address(this).balance * 1e18 / supply;
    }
}

/// A withdrawal takes two calls, and the second does nothing for whoever has not made the first.
contract QueuedVault {
    mapping(address => uint256) private shares;
    mapping(address => uint256) private asked;
    uint256 private supply;
    uint256 private held;

    function enter() external payable {
        (shares[msg.sender], supply, held) = (shares[msg.sender] + msg.value, supply + msg.value, held + msg.value);
    }

    function ask(uint256 amount) external {
        (shares[msg.sender], asked[msg.sender]) = (shares[msg.sender] - amount, amount);
    }

    function claim() external {
        uint256 amount = asked[msg.sender];
        if (amount == 0) return;
        (asked[msg.sender], supply) = (0, supply - amount);
        (bool ok,) = msg.sender.call{value: amount}("");
        require(ok, "refused");
        held -= amount;
    }

    function rate() external view returns (uint256) {
        return held * 1e18 / supply;
    }
}

interface IBorrower {
    function useFunds() external returns (bytes32);
}

/// It lends its coins for the length of a callback, which may have to give a password.
contract Lender {
    Coin public immutable coin;
    bytes32 private immutable password;
    uint256 private cash = 1e24;

    constructor(Coin coin_, bool hasPassword) {
        (coin, password) = (coin_, hasPassword ? keccak256("password") : bytes32(uint256(1)));
    }

    function lend(uint256 amount) external {
        uint256 held = coin.balanceOf(address(this));
        cash -= amount;
        coin.transfer(msg.sender, amount);
        require(IBorrower(msg.sender).useFunds() == password, "no password");
        require(coin.balanceOf(address(this)) >= held + amount / 1000, "not repaid");
        cash += amount;
    }

    function rate() external view returns (uint256) {
        return cash / 1e6;
    }
}

contract OpenRate {
    uint256 public rate = 1e18;

    function rebase(uint256 to) external {
        rate = to;
    }
}

/// Its swap takes a proof that no stranger can guess.
contract Locked {
    uint256 public rate = 1e18;

    function swap(bytes32 proof) external {
        require(proof == keccak256("proof"), "no proof");
        rate *= 2;
    }
}

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

/// A feed's price times what one function of another contract gives.
contract Reader {
    IFeed private immutable feed;
    address private immutable source;
    bytes private question;

    constructor(IFeed feed_, address source_, string memory signature) {
        (feed, source, question) = (feed_, source_, abi.encodeWithSignature(signature));
    }

    function price() external view returns (uint256) {
        (, int256 answer,, uint256 dated,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - dated <= 3900, "bad round");
        (bool ok, bytes memory rate) = source.staticcall(question);
        require(ok, "no rate");
        return uint256(answer) * abi.decode(rate, (uint256)) / 1e8;
    }
}
