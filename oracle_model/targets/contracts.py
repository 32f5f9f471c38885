"""The contracts that a target deploys: its dependencies, and the one under test."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from oracle_model.calls.arguments import AddressOf, Drawn, checked, numbers_in
from oracle_model.calls.functions import ORACLE
from oracle_model.calls.reader import CallReader, require_unsigned
from oracle_model.errors import InputError
from oracle_model.inputs.erc4626 import OPENZEPPELIN_VERSION
from oracle_model.tables import Table
from oracle_model.targets.description import DeploymentDescription
from oracle_model.targets.target import SIGNER_ID, Contract
from oracle_model.toolchain.abi import Abi
from oracle_model.toolchain.code import Code, load_code

_PROXY_FILE = "build/contracts/ERC1967Proxy.json"
_PROXY = {"artifact": f"npm:@openzeppelin/contracts@{OPENZEPPELIN_VERSION}/{_PROXY_FILE}"}


def code_of(stated: DeploymentDescription, folder: Path) -> Code:
    """Compile or read the contract. Its paths are relative to `folder`."""
    return load_code(Table(stated.code, _table_name(stated), None), folder)


def _table_name(stated: DeploymentDescription) -> str:
    return "[[dependency]]" if stated.id else "[contract]"


class Deployments:
    """The contracts so far, in their order. Each may refer to those before it, and to inputs."""

    def __init__(
        self, input_ids: Collection[str], input_abis: Mapping[str, Abi], folder: Path
    ) -> None:
        """`input_abis` has the ABIs of the inputs' contracts that a target's calls may go to."""
        self.contracts: dict[str, Contract] = {}
        self.abis: dict[str, Abi] = {}
        self._input_ids, self._input_abis, self._folder = input_ids, input_abis, folder

    @property
    def ids(self) -> list[str]:
        return list(dict.fromkeys([*self._input_ids, "sender", SIGNER_ID, *self.abis]))

    @property
    def calls(self) -> CallReader:
        return CallReader({**self.abis, **self._input_abis}, self.ids)

    def add_dependency(self, stated: DeploymentDescription, code: Code) -> None:
        id_ = stated.id
        assert id_ is not None
        if id_ in (*self._input_ids, *self.abis):
            raise InputError(f"the id {id_!r} is already taken")
        self.add(stated, code)
        self.contracts[id_] = replace(
            self.contracts[id_], setup=self.calls.setup(stated.setup, id_)
        )

    def add(self, stated: DeploymentDescription, code: Code) -> None:
        id_, artifact = stated.id or ORACLE, code.artifact
        if not artifact.code:
            raise InputError(
                f"{artifact.name} has no bytecode: it is abstract, an interface or a bare ABI. "
                "Give bytecode, or the address of a deployed one"
            )
        for library in code.libraries:
            name = library.artifact.name
            self.contracts.setdefault(name, Contract(id=name, code=library))
            self.abis.setdefault(name, library.artifact.abi)
        for name in artifact.links.keys() - self.contracts.keys():
            raise InputError(f'{artifact.name} needs a [[dependency]] with id = "{name}"')
        where = f"args in {_table_name(stated)}"
        args = checked(artifact.abi.constructor, stated.args or (), self.ids, where)
        if any(isinstance(each, Drawn) for each in numbers_in(args)):
            raise InputError(f"{where} cannot draw from a range")
        require_unsigned(args, where)
        if stated.proxy:
            behind = f"{id_}.implementation"
            self.contracts[behind] = Contract(id=behind, code=code, args=args)
            proxy = load_code(Table(_PROXY, "the proxy", None), self._folder)
            self.contracts[id_] = Contract(id=id_, code=proxy, args=(AddressOf(behind), b""))
        else:
            self.contracts[id_] = Contract(id=id_, code=code, args=args)
        self.abis[id_] = artifact.abi

    def add_deployed(self, stated: DeploymentDescription, code: Code) -> None:
        """Add the contract under test when it is already deployed. `code` gives only its ABI."""
        if stated.args is not None:
            raise InputError("a contract with an address is not deployed again; remove args")
        self.abis[ORACLE] = code.artifact.abi
