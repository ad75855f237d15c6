"""The settings of `experiment=generative`."""

from __future__ import annotations

from dataclasses import dataclass, field

from hdpccg.errors import InputError, check_range
from hdpccg.models.generative.declarations import MODELS
from hdpccg.supervised.settings import SearchSettings, TreebankRunSettings


@dataclass
class ModelSettings:
    """`model.*`. The defaults are the paper's, and docs/supervised.md explains each."""

    name: str = "HWDep"
    rare: int = 5
    smooth_lexicon: bool = True
    smooth_from: int = 100

    def __post_init__(self) -> None:
        names = {name.lower(): name for name in MODELS}
        if self.name.lower() not in names:
            raise InputError(f"model.name={self.name} is not one of {', '.join(MODELS)}")
        self.name = names[self.name.lower()]
        check_range("model.rare", self.rare, 1)
        check_range("model.smooth_from", self.smooth_from, 0)


@dataclass
class GenerativeSettings(TreebankRunSettings):
    """All settings of `experiment=generative`."""

    model: ModelSettings = field(default_factory=ModelSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
