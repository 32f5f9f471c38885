"""Every kind of input by its name."""

from oracle_model.inputs.base import Input
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.erc4626 import Erc4626
from oracle_model.inputs.observed import Observed
from oracle_model.inputs.pyth import Pyth
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.inputs.stub import Stub
from oracle_model.inputs.token import Token
from oracle_model.pools.uniswap_v2.input import UniswapV2
from oracle_model.pools.uniswap_v3.input import UniswapV3

_KINDS: tuple[type[Input], ...] = (
    Sequencer,
    Pyth,
    Chainlink,
    UniswapV3,
    UniswapV2,
    Erc4626,
    Token,
    Stub,
    EditedAnswer,
    Observed,
)
INPUTS = {kind.kind: kind for kind in _KINDS}
