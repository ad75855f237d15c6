"""`hdpccg evaluate`."""

from __future__ import annotations

import json

from hdpccg.cli.config import EvaluateConfig, ScoreFormat
from hdpccg.corpus.output import write_text
from hdpccg.evaluation.tables import scores_as_text
from hdpccg.scoring import evaluate


def run(config: EvaluateConfig) -> None:
    """Print what `hdpccg.evaluate` returns."""
    scores = evaluate(
        config.gold,
        config.predicted,
        baseline=config.baseline,
        max_length=config.max_length,
        punctuation=config.punctuation,
        metric=config.metric,
        lowercase=config.lowercase,
        **vars(config.data),
    )
    as_json = config.format is ScoreFormat.json
    text = json.dumps(scores, indent=1, ensure_ascii=False) + "\n" if as_json else scores_as_text(scores)
    write_text([text], config.output)
