"""CoNLL-U's record of how a sentence of prose was written: its text, its multiword tokens and its white space."""

from __future__ import annotations

from hdpccg.corpus.sentence import BLANK, MISC
from hdpccg.corpus.surface import Surface

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}


def lines_of_surface(surface: Surface, rows: list[list[str]]) -> list[tuple[int, str]]:
    """The comments and ranges, each with the number of words before it. The words' spacing goes into their `rows`."""
    text = surface.text
    lines = [(0, "# newpar")] * surface.starts_paragraph + [(0, f"# text = {' '.join(text.split())}")]
    next_starts = [start for start, _ in surface.tokens[1:]] + [len(text)]
    word = 0
    for token, ((start, stop), form, next_start) in enumerate(
        zip(surface.tokens, surface.forms(), next_starts, strict=True)
    ):
        after = text[stop:next_start]
        notes = [] if after == " " else [f"SpacesAfter={_escaped(after)}" if after else "SpaceAfter=No"]
        if token == 0 and start > 0:
            notes.append(f"SpacesBefore={_escaped(text[:start])}")
        if " " in form and form != text[start:stop]:
            notes.append(f"SpacesInToken={_escaped(text[start:stop])}")
        size = len(surface.multiword.get(token, (form,)))
        if size > 1:
            lines.append((word, "\t".join((f"{word + 1}-{word + size}", form, *[BLANK] * 7, "|".join(notes) or BLANK))))
        elif notes:
            rows[word][MISC] = "|".join(notes if rows[word][MISC] == BLANK else (rows[word][MISC], *notes))
        word += size
    return lines


def _escaped(text: str) -> str:
    """As UD's guidelines for MISC have it."""
    return "".join(_ESCAPES.get(each) or (f"\\u{ord(each):04X}" if each.isspace() else each) for each in text)
