"""The helpers and the cheatcodes of a test that extends the client's own. It gets those it uses."""

HELPERS = {
    "wait": """function wait(uint256 gap) internal {
    CHEATS.warp(CHEATS.getBlockTimestamp() + gap);
    CHEATS.roll(CHEATS.getBlockNumber() + (gap + 11) / 12);
}""",
    "ago": """function ago(uint256 age) internal view returns (uint256) {
    return CHEATS.getBlockTimestamp() - age;
}""",
    "ahead": """function ahead(uint256 gap) internal view returns (uint256) {
    return CHEATS.getBlockTimestamp() + gap;
}""",
    "account": """function account(string memory name) internal pure returns (address) {
    return address(uint160(uint256(keccak256(bytes(name)))));
}""",
    "publish": """// A new round of a Chainlink feed.
function publish(address feed, int256 answer, uint256 updatedAt) internal {
    uint256 round = CHEATS.getBlockNumber();
    bytes memory data = abi.encode(round, answer, updatedAt - 13, updatedAt, round);
    CHEATS.mockCall(feed, abi.encodeWithSignature("latestRoundData()"), data);
}""",
    "send": """// A call that fails is passed over.
function send(address to, uint256 value, bytes memory data) internal returns (bool ok) {
    (ok,) = to.call{value: value}(data);
}""",
    "sendUpTo": """// A call that fails is tried again, with ever less for that amount in its data.
function sendUpTo(uint256 amount, address to, uint256 value, bytes memory data)
    internal
    returns (bool ok)
{
    uint256 cut = amount / 1e9 + 1;
    (ok,) = to.call{value: value}(data);
    while (!ok && amount > 10_000) {
        for (uint256 end = 36; end <= data.length; end += 32) {
            assembly {
                if eq(mload(add(data, end)), amount) { mstore(add(data, end), sub(amount, cut)) }
            }
        }
        amount -= cut;
        cut = cut < amount / 4 ? 2 * cut : amount / 2;
        (ok,) = to.call{value: value}(data);
    }
}""",
    "approve": """function approve(address token, address spender) internal returns (bool ok) {
    uint256 all = type(uint256).max;
    (ok,) = token.call(abi.encodeWithSignature("approve(address,uint256)", spender, all));
}""",
    "held": """// The zero address stands for ether.
function held(address token, address owner) internal view returns (int256) {
    if (token == address(0)) return int256(owner.balance);
    (, bytes memory data) = token.staticcall(abi.encodeWithSignature("balanceOf(address)", owner));
    return abi.decode(data, (int256));
}""",
    "give": """// Writes the balance into whichever slot balanceOf reads it from.
function give(address token, address owner, uint256 amount) internal {
    bytes memory question = abi.encodeWithSignature("balanceOf(address)", owner);
    CHEATS.record();
    (, bytes memory before) = token.staticcall(question);
    (bytes32[] memory slots,) = CHEATS.accesses(token);
    for (uint256 i = 0; i < slots.length; i++) {
        if (CHEATS.load(token, slots[i]) != 0) continue;
        CHEATS.store(token, slots[i], bytes32(amount));
        (, bytes memory balance) = token.staticcall(question);
        if (balance.length > 0 && keccak256(balance) != keccak256(before)) return;
        CHEATS.store(token, slots[i], 0);
    }
}""",
}

CHEATCODES = {
    "accesses": "accesses(address) external returns (bytes32[] memory, bytes32[] memory)",
    "computeCreateAddress": (
        "computeCreateAddress(address, uint256) external pure returns (address)"
    ),
    "deal": "deal(address, uint256) external",
    "getBlockNumber": "getBlockNumber() external view returns (uint256)",
    "getBlockTimestamp": "getBlockTimestamp() external view returns (uint256)",
    "load": "load(address, bytes32) external view returns (bytes32)",
    "mockCall": "mockCall(address, bytes calldata, bytes calldata) external",
    "mockCallRevert": "mockCallRevert(address, bytes calldata, bytes calldata) external",
    "prank": "prank(address, address) external",
    "record": "record() external",
    "roll": "roll(uint256) external",
    "startPrank": "startPrank(address, address) external",
    "stopPrank": "stopPrank() external",
    "store": "store(address, bytes32, bytes32) external",
    "warp": "warp(uint256) external",
}

STRANGER = """
// When it is called back, it makes the calls that it has been told to, and pays what it owes.
contract Stranger {
    address private oracle;
    bytes private question;
    address private token;
    uint256 private owed;
    uint256 private callbacksLeft;
    address[] private receivers;
    uint256[] private values;
    bytes[] private messages;
    uint256 private sent;
    bool public ok;
    bytes public result;

    function readInCallback(uint256 count, address oracle_, bytes memory question_) public {
        (callbacksLeft, oracle, question) = (count, oracle_, question_);
    }

    function sendInCallback(address to, uint256 value, bytes memory data) public {
        receivers.push(to);
        values.push(value);
        messages.push(data);
    }

    function owe(address token_, uint256 amount) public {
        (token, owed) = (token_, amount);
    }

    function hasRead() public view returns (bool) {
        return callbacksLeft == 0;
    }

    fallback() external payable {
        if (gasleft() < 100000) return;
        if (callbacksLeft > 0 && --callbacksLeft == 0) (ok, result) = oracle.call(question);
        (uint256 amount, bool paid) = (owed, false);
        owed = 0;
        uint256 next = sent;
        for (sent = receivers.length; next < receivers.length; next++) {
            (paid,) = receivers[next].call{value: values[next]}(messages[next]);
        }
        bytes memory pay = abi.encodeWithSignature("transfer(address,uint256)", msg.sender, amount);
        if (amount > 0 && token == address(0)) (paid,) = msg.sender.call{value: amount}("");
        else if (amount > 0) (paid,) = token.call(pay);
        bytes32 answer = bytes32(uint256(1));
        if (msg.sig == bytes4(keccak256("onFlashLoan(address,address,uint256,uint256,bytes)"))) {
            answer = keccak256("ERC3156FlashBorrower.onFlashLoan");
        }
        if (msg.sig == bytes4(keccak256("onERC721Received(address,address,uint256,bytes)"))) {
            answer = msg.sig;
        }
        assembly {
            mstore(0, answer)
            return(0, 32)
        }
    }
}
"""
