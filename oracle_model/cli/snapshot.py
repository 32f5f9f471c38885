"""`oracle-model snapshot`."""

import argparse
import json
from pathlib import Path

from oracle_model.calls.arguments import to_address
from oracle_model.cli.common import Progress, add_json_flag, emit, flag_type
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.filters.fixed_point import WAD
from oracle_model.options import whole_number
from oracle_model.pools.snapshot import snapshot
from oracle_model.report.amounts import money


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rpc-url", required=True, metavar="URL", help="a node, which is only read")
    add("--address", required=True, metavar="POOL", help="of a Uniswap V2, V3 or Curve pool")
    add("-o", "--out", required=True, type=Path, metavar="POOL.json", help="the file to write")
    add("--block", type=flag_type(whole_number(0, 2**63)), metavar="N", help="default: the latest")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    address = to_address(arguments.address, "--address")
    if arguments.out.is_dir() or not arguments.out.absolute().parent.is_dir():
        raise InputError(f"cannot write {arguments.out}: give a file in a folder that exists")
    with Progress() as progress:
        document, pool, block = snapshot(arguments.rpc_url, address, arguments.block, progress)
    write_text(arguments.out, json.dumps(document, indent=1) + "\n")
    facts = {
        "file": str(arguments.out),
        "block": block,
        "kind": pool.name,
        "version": 3 if pool.keeps_ticks else 2 if pool.is_constant_product else None,
        "base": pool.tokens.base_symbol,
        "quote": pool.tokens.quote_symbol,
        "price": pool.price / WAD,
        "reserve": pool.reserve / WAD,
        "ticks": len(document["data"]["pool"]["ticks"]) if pool.keeps_ticks else 0,
        "fee": float(pool.fee * 100),
    }
    sentence = (
        "Wrote {file}: a {kind} pool at block {block:,}, checked against its own quotes. "
        "One {base} costs {price:.6g} {quote}, and the pool holds {held} {quote}."
    )
    emit(facts if arguments.json else sentence.format(**facts, held=money(pool.reserve / WAD)))
    return 0
