"""JSON Lines. A derivation is a flat list of its nodes in preorder, so that any JSON reader can load a deep one."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import Any

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import numbered
from hdpccg.grammar.derivations import Derivation

# Legal in JSON, but many tools split lines at them.
_LINE_SEPARATORS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A line for each sentence. Keys with nothing to say are left out."""
    for number, sentence in numbered(sentences):
        record = {
            "id": number,
            "identifier": sentence.identifier,
            "document": sentence.document,
            "formalism": None if sentence.formalism == "ccg" else sentence.formalism,
            "reconstructed": sentence.reconstructed or None,
            "rank": sentence.rank,
            "text": sentence.surface and sentence.surface.text.strip(),
            "offsets": sentence.offsets,
            "words": sentence.words,
            "tags": sentence.tags,
            "fine_tags": sentence.fine_tags,
            "features": sentence.features,
            "heads": sentence.tree(),
            "labels": sentence.labels,
            "brackets": sentence.brackets or None,
            "phrases": sentence.phrases or None,
            "categories": sentence.categories,
            "confidences": sentence.confidences and [round(value, 6) for value in sentence.confidences],
            "complete": sentence.complete,
            "log_prob": sentence.log_prob if sentence.complete else None,
            "derivation": sentence.derivation and list(map(_node, sentence.derivation.nodes())),
        }
        record = {
            key: value
            for key, value in record.items()
            if value is not None or (key == "log_prob" and sentence.complete is False)
        }
        yield json.dumps(record, ensure_ascii=False).translate(_LINE_SEPARATORS) + "\n"


def _node(node: Derivation) -> dict[str, Any]:
    if not node.children:
        return {"category": str(node.category)} | ({"indexed": node.indexed} if node.indexed else {})
    combinator = node.combinator and node.combinator.value
    return {"category": str(node.category), "children": len(node.children), "combinator": combinator, "head": node.head}
