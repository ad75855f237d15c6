"""The adapters, by the names that readers give to their sentences."""

from __future__ import annotations

from typing import Final

from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.hpsg import HPSG

FORMALISMS: Final = {"ccg": Formalism(), "hpsg": HPSG()}
