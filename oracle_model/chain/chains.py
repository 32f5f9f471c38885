"""Opening a chain by its name."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from oracle_model.chain import nodes
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.forks import Fork
from oracle_model.chain.ganache import Ganache
from oracle_model.errors import InputError

CHAINS = ("anvil", "ganache")


def open_chain(
    name: str = "anvil", fork: Fork | None = None, genesis: int = nodes.GENESIS_TIME
) -> AbstractContextManager[Chain]:
    """A chain that runs for the `with` block. Unless forked, its clock starts at `genesis`."""
    if name not in CHAINS:
        raise InputError(f"the chain must be anvil or ganache, not {name!r}")
    if name == "ganache" and fork is not None:
        raise InputError("a fork runs on Anvil only; leave out --chain ganache")
    return _start(name, fork, genesis)


@contextmanager
def open_anvil(fork: Fork | None = None, genesis: int = nodes.GENESIS_TIME) -> Iterator[Anvil]:
    """For work that needs traces or edits of the state, which Ganache lacks."""
    with open_chain("anvil", fork, genesis) as chain:
        assert isinstance(chain, Anvil)
        yield chain


@contextmanager
def _start(name: str, fork: Fork | None, genesis: int) -> Iterator[Chain]:
    if name == "anvil":
        with nodes.start_anvil(fork, genesis) as rpc:
            yield Anvil(rpc, forked=fork is not None)
    else:
        with nodes.start_ganache(genesis) as rpc:
            yield Ganache(rpc, genesis)
