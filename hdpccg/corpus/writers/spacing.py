"""CoNLL-U's record of how a sentence of prose was written: its text, its multiword tokens and its white space."""

from __future__ import annotations

from itertools import pairwise

from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.surface import Surface

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}


def with_spacing(surface: Surface, misc: list[str]) -> tuple[list[tuple[int, str]], list[str]]:
    """The comments and ranges, each with the number of words before it, and the MISC column with the words' spacing."""
    text = surface.text
    lines = [(0, "# newpar")] * surface.starts_paragraph + [(0, f"# text = {' '.join(text.split())}")]
    forms = surface.forms()
    notes = _notes(surface, forms)
    for token in sorted(surface.multiword):
        # The notes of the earlier tokens have been spread over their words by now.
        word = token + len(notes) - len(forms)
        size = len(surface.multiword[token])
        lines.append((word, "\t".join((f"{word + 1}-{word + size}", forms[token], *[BLANK] * 7, notes[word] or BLANK))))
        notes[word : word + 1] = [""] * size
    return lines, [
        own if not note else note if own == BLANK else f"{own}|{note}" for own, note in zip(misc, notes, strict=True)
    ]


def _notes(surface: Surface, forms: list[str]) -> list[str]:
    """For each token, what MISC must say of its spacing. That is nothing if just one space follows it."""
    text = surface.text
    tokens = surface.tokens
    gaps = [text[stop:start] for (_, stop), (start, _) in pairwise([*tokens, (len(text), 0)])]
    notes = ["" if gap == " " else f"SpacesAfter={_escaped(gap)}" if gap else "SpaceAfter=No" for gap in gaps]
    others = [(0, f"SpacesBefore={_escaped(text[: tokens[0][0]])}")] if tokens[0][0] else []
    if " " in "".join(forms):
        written = (text[start:stop] for start, stop in tokens)
        others += [
            (token, f"SpacesInToken={_escaped(own)}") for token, own in enumerate(written) if own != forms[token]
        ]
    for token, note in others:
        notes[token] = f"{notes[token]}|{note}".removeprefix("|")
    return notes


def _escaped(text: str) -> str:
    """As UD's guidelines for MISC have it."""
    return "".join(_ESCAPES.get(each) or (f"\\u{ord(each):04X}" if each.isspace() else each) for each in text)
