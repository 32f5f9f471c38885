"""Expected errors. The command line prints their message and exits with status 2."""


class OracleModelError(Exception):
    """The root of every error that the kit raises on purpose."""


class InputError(OracleModelError, ValueError):
    """A value or a file that the user gave cannot be used."""


class SetupError(OracleModelError):
    """A tool could not be installed or run."""


class ChainError(OracleModelError):
    """A chain died, hung or contradicted itself, so nothing that it said counts."""


class ChainLost(ChainError):
    """A chain died or hung, so nothing more can be asked of it."""
