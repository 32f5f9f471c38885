"""Small made-up projects for `scan`."""

import socket
import threading
from contextlib import contextmanager, suppress

from tests.support import HEADER

FOUNDRY = "[profile.default]\n"
SUPPORT = """
interface Vm {
    function createSelectFork(string calldata) external returns (uint256);
    function dumpState(string calldata) external;
    function envOr(string calldata, string calldata) external view returns (string memory);
    function envString(string calldata) external view returns (string memory);
    function envUint(string calldata) external view returns (uint256);
    function ffi(string[] calldata) external returns (bytes memory);
    function getCode(string calldata) external view returns (bytes memory);
    function pauseGasMetering() external;
    function projectRoot() external view returns (string memory);
    function readFile(string calldata) external view returns (string memory);
    function sleep(uint256) external;
    function writeFile(string calldata, string calldata) external;
}
Vm constant vm = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
contract MockFeed {
    function latestRoundData() external view returns (uint80, int, uint, uint, uint80) {
        return (1, 2000e8, block.timestamp, block.timestamp, 1);
    }
}
"""


def oracle(name="Plain", check="a > 0", pragma="^0.8.10", more=""):
    """With the usual `check`, it serves a stale round."""
    return f"""// SPDX-License-Identifier: MIT
pragma solidity {pragma};
interface I{name} {{
    function latestRoundData() external view returns (uint80, int, uint, uint, uint80);
}}
contract {name} {{
    I{name} feed;
    constructor(address f) {"public " * ("0.6" in pragma)}{{ feed = I{name}(f); }}
    function price() external view returns (uint) {{
        (, int a,, uint t,) = feed.latestRoundData();
        require({check}); t;
        {more}
        return uint(a) * 1e10;
    }}
}}"""


SOUND = oracle(check="a > 0 && block.timestamp - t <= 3900")


def client(name, setup="", source="../src/Plain.sol"):
    """A test that deploys the oracle, and then does `setup`."""
    return f"""{HEADER}import "{source}"; import "./Support.sol";
contract {name} {{
    Plain plain; uint count;
    function setUp() public {{ plain = new Plain(address(new MockFeed())); {setup} }}
    function testPrice() public view {{ plain.price(); }}
}}"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def foundry_project(folder, files=()):
    usual = {"foundry.toml": FOUNDRY, "src/Plain.sol": oracle()}
    return write(folder, usual | {"test/Support.sol": HEADER + SUPPORT} | dict(files))


def contents(folder):
    return {each: each.read_bytes() for each in folder.rglob("*") if each.is_file()}


def reasons(scan):
    return {each["contract"]: each["reason"] for each in scan["skipped"]}


def found_in(scan):
    return {each["contract"]: each["found_in"] for each in scan["oracles"]}


@contextmanager
def listener():
    """Gives a loopback port, and the list of what was sent to it."""
    received = []
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with suppress(OSError):
                while True:
                    with server.accept()[0] as connection:
                        received.append(b"")
                        received[-1] = connection.recv(100)

        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()[1], received
