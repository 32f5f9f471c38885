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
from oracle_model.pools.files import parse_pool
from oracle_model.pools.snapshot import snapshot
from oracle_model.report.amounts import money


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rpc-url", required=True, metavar="URL", help="a node, which is only read")
    add("--address", required=True, metavar="POOL", help="of a Uniswap V2 pair or a V3 pool")
    add("-o", "--out", required=True, type=Path, metavar="POOL.json", help="the file to write")
    add("--block", type=flag_type(whole_number(0, 2**63)), metavar="N", help="default: the latest")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    address = to_address(arguments.address, "--address")
    if arguments.out.is_dir() or not arguments.out.absolute().parent.is_dir():
        raise InputError(f"cannot write {arguments.out}: give a file in a folder that exists")
    with Progress() as progress:
        document = snapshot(arguments.rpc_url, address, arguments.block, progress)
    write_text(arguments.out, json.dumps(document, indent=1) + "\n")
    (written,), pool = document["data"].values(), parse_pool(document, None)
    facts = {
        "file": str(arguments.out),
        "block": written["block"],
        "version": 3 if pool.keeps_ticks else 2,
        "base": pool.tokens.base_symbol,
        "quote": pool.tokens.quote_symbol,
        "price": pool.price / WAD,
        "reserve": pool.reserve / WAD,
        "ticks": len(written.get("ticks", ())),
    }
    sentence = (
        "Wrote {file}: a Uniswap V{version} pool at block {block:,}. One {base} costs "
        "{price:.6g} {quote}, and the pool holds {held} {quote}."
    )
    emit(facts if arguments.json else sentence.format(**facts, held=money(pool.reserve / WAD)))
    return 0
