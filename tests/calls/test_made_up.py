"""Arguments are made up for any ABI in one way."""

import pytest

from oracle_model.calls.arguments import address_in
from oracle_model.calls.made_up import ArgumentChoice
from oracle_model.toolchain.abi import Entry

CHOICE = ArgumentChoice(numbers=[300, 7], addresses=["a", "b"], flag=True)


@pytest.mark.parametrize(
    ("inputs", "args"),
    [
        (("uint8", "int256", "uint16"), (255, 7, 300)),
        (("(address,bool)[2]", "address[]"), ((("a", True), ("b", True)), ("a",))),
        (("bytes2", "string"), ((300).to_bytes(2), "")),
        (("uint256[300]",), None),
        (("function",), None),
        (("no type",), None),
    ],
)
def test_each_type_takes_the_next_value_that_fits(inputs, args):
    assert CHOICE.arguments_for(Entry("function", "f", inputs)) == args


def test_an_address_is_told_from_an_amount_and_a_mask():
    address = bytes.fromhex("5f4ec3df9cbd43714fe2740f5e3616155c5b8419")
    numbers = (int.from_bytes(address), 10**36, 2**160 - 1, 2**144 - 1, 2**200)
    assert list(map(address_in, numbers)) == [address, None, None, None, None]
