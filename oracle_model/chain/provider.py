"""An Anvil of ours as a provider for web3."""

from collections.abc import Callable
from typing import Any

from web3 import HTTPProvider
from web3.types import RPCEndpoint, RPCResponse

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.rpc import timeout_seconds


class MiningProvider(HTTPProvider):
    """Each transaction is mined before its hash is returned."""

    def __init__(self, chain: Anvil, mine: Callable[[str], None]) -> None:
        options = {"timeout": timeout_seconds(), "proxies": {"no_proxy": "127.0.0.1"}}
        super().__init__(chain.rpc.url, options, exception_retry_configuration=None)
        self._mine = mine

    def make_request(self, method: RPCEndpoint, params: Any) -> RPCResponse:
        if method == "eth_sendTransaction" and "maxFeePerGas" not in params[0]:
            params = [{"gasPrice": "0x0", **params[0]}]
        response = super().make_request(method, params)
        if method in ("eth_sendTransaction", "eth_sendRawTransaction") and "result" in response:
            self._mine(response["result"])
        return response
