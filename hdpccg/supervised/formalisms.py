"""The adapters, by the names that readers give to their sentences."""

from __future__ import annotations

from typing import Final

from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.hpsg import HPSG
from hdpccg.supervised.lfg import LFG

FORMALISMS: Final = {"ccg": Formalism(), "hpsg": HPSG(), "lfg": LFG()}
