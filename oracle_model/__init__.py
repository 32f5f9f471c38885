"""Fixed-point reference models of on-chain price smoothers.

The public interface is the names in `__all__`, here and in the modules `risk`, `strategies` and
`testing`. Every other module is private and may change.
"""

from oracle_model.errors import OracleModelError
from oracle_model.filters.arrays import smooth
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.gema import Gema
from oracle_model.filters.hema import Hema
from oracle_model.filters.models.tracker import SampleRefused
from oracle_model.filters.tema import Tema
from oracle_model.price_files import read_prices

__all__ = [
    "WAD",
    "Gema",
    "Hema",
    "OracleModelError",
    "SampleRefused",
    "Tema",
    "read_prices",
    "smooth",
]
