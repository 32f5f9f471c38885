"""Python's keyword arguments as a command's flags, so that both have one meaning and one check."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from oracle_model.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def parsed(
    add_arguments: Callable[[argparse.ArgumentParser], None],
    options: Mapping[str, object],
    positional: Sequence[str] = (),
) -> argparse.Namespace:
    """None and False leave a flag out. A list is joined by commas, and a mapping is a sweep."""
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif isinstance(value, Mapping):
            words += [f"{flag}={key}={','.join(map(str, each))}" for key, each in value.items()]
        elif isinstance(value, list | tuple):
            words.append(f"{flag}={','.join(map(str, value))}")
        elif value is not None and value is not False:
            words.append(f"{flag}={value}")
    parser = _Parser(allow_abbrev=False, add_help=False)
    add_arguments(parser)
    return parser.parse_args([*words, "--", *positional] if positional else words)
