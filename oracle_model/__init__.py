"""Fixed-point reference models of on-chain price smoothers.

The names in `__all__` and in `oracle_model.testing` are the public interface. Every other module
is private and may change.
"""

from oracle_model.errors import OracleModelError
from oracle_model.filters.arrays import smooth
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.gema import Gema
from oracle_model.filters.hema import Hema
from oracle_model.filters.models.tracker import SampleRefused
from oracle_model.filters.tema import Tema

__all__ = ["WAD", "Gema", "Hema", "OracleModelError", "SampleRefused", "Tema", "smooth"]
