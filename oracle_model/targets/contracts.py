"""Reading the contracts that a target deploys: its dependencies, and the one under test."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from oracle_model.calls.arguments import AddressOf, Drawn, checked, numbers_in
from oracle_model.calls.functions import ORACLE
from oracle_model.calls.reader import CallReader, require_unsigned
from oracle_model.errors import InputError
from oracle_model.inputs.erc4626 import OPENZEPPELIN_VERSION
from oracle_model.tables import Table, shown
from oracle_model.targets.target import SIGNER_ID, Contract
from oracle_model.toolchain.abi import Abi
from oracle_model.toolchain.code import CODE_KEYS, Code, load_code

DEPLOYMENT_KEYS = (*CODE_KEYS, "args", "setup", "proxy")
RESERVED_IDS = ("sender", "price", ORACLE)
_PROXY_FILE = "build/contracts/ERC1967Proxy.json"
_PROXY = {"artifact": f"npm:@openzeppelin/contracts@{OPENZEPPELIN_VERSION}/{_PROXY_FILE}"}


def checked_id(table: Table, taken: Collection[str]) -> str:
    table.require("id")
    id_ = table.text("id", "")
    if not re.fullmatch(r"[A-Za-z]\w*", id_, re.ASCII):
        raise InputError(f"id in {table.name} must be letters, digits and _, not {shown(id_)}")
    if id_ in (*RESERVED_IDS, *taken):
        raise InputError(f"the id {id_!r} is already taken")
    return id_


def dependency_tables(listed: Sequence[object]) -> list[Table]:
    tables = [Table(values, "[[dependency]]", ("id", *DEPLOYMENT_KEYS)) for values in listed]
    for table in tables:
        checked_id(table, ())  # before anything is compiled, which is slow
    return tables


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

    def add_dependency(self, table: Table, code: Code) -> None:
        id_ = checked_id(table, [*self._input_ids, *self.abis])
        self.add(id_, table, code)
        self.contracts[id_] = replace(self.contracts[id_], setup=self.calls.setup(table, id_))

    def add(self, id_: str, table: Table, code: Code) -> None:
        artifact = code.artifact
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
        where = f"args in {table.name}"
        args = checked(artifact.abi.constructor, table.items("args"), self.ids, where)
        if any(isinstance(each, Drawn) for each in numbers_in(args)):
            raise InputError(f"{where} cannot draw from a range")
        require_unsigned(args, where)
        if table.flag("proxy", False):
            behind = f"{id_}.implementation"
            self.contracts[behind] = Contract(id=behind, code=code, args=args)
            proxy = load_code(Table(_PROXY, "the proxy", None), self._folder)
            self.contracts[id_] = Contract(id=id_, code=proxy, args=(AddressOf(behind), b""))
        else:
            self.contracts[id_] = Contract(id=id_, code=code, args=args)
        self.abis[id_] = artifact.abi

    def add_deployed(self, table: Table, code: Code) -> None:
        """Add the contract under test when it is already deployed. `code` gives only its ABI."""
        if "args" in table:
            raise InputError("a contract with an address is not deployed again; remove args")
        self.abis[ORACLE] = code.artifact.abi
