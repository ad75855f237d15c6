"""What an induced model was trained from."""

from __future__ import annotations

from collections.abc import Sequence
from hashlib import sha256

from hdpccg.corpus.packed import Sequences
from hdpccg.induction.seed_lexicon import Entry
from hdpccg.induction.settings import InductionSettings
from hdpccg.induction.storage import FAMILY
from hdpccg.runs.origin import Origin


def origin(settings: InductionSettings, max_length: int, sequences: Sequences, seeds: Sequence[Entry]) -> Origin:
    """Files count by what they say, and not by where they lie."""
    said = " ".join(f"{entry[:3]} {' '.join(map(str, entry.categories))}" for entry in seeds)
    seed_lexicon = f"a file with the hash {sha256(said.encode()).hexdigest()[:12]}" if seeds else None
    more = {"data.max_length": max_length, "grammar.seed_lexicon": seed_lexicon}
    return Origin.of(FAMILY, settings, InductionSettings, sequences.digest(), more)
