"""A LaTeX document with a table for each derivation. Scripts beyond Latin need XeLaTeX or LuaLaTeX, and a font."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import caption, numbered, required_derivation
from hdpccg.corpus.writers.layout import Step, rows_of, visible

_PREAMBLE = r"""\documentclass{article}
\usepackage{graphicx,iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\else\usepackage{fontspec}\fi
\newsavebox{\ccgbox}
% \ccg{words}{rows} sets a derivation, and shrinks it if it is wider than the line.
\newcommand{\ccg}[2]{\sbox{\ccgbox}{\begin{tabular}{*{#1}{c}}#2\end{tabular}}%
  \ifdim\wd\ccgbox>\linewidth\resizebox{\linewidth}{!}{\usebox{\ccgbox}}\else\usebox{\ccgbox}\fi}
\newcommand{\ccgrule}[2]{\multicolumn{#1}{c}{\hrulefill\raisebox{-0.3ex}{\scriptsize #2}}}
\newcommand{\ccgcat}[2]{\multicolumn{#1}{c}{\textsf{#2}}}
\setlength{\parindent}{0pt}
\begin{document}
"""
_NAMED = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
    '"': "textquotedbl",
}
_ESCAPES = str.maketrans(
    {character: f"\\{name}{{}}" for character, name in _NAMED.items()}
    | {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{character}{{}}" for character in "-`',"}  # no ligatures: -- stays two hyphens
)


def _escaped(text: str) -> str:
    return visible(text).translate(_ESCAPES)


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A whole document, with a table for each sentence's derivation."""
    yield _PREAMBLE
    for number, sentence in numbered(sentences):
        derivation = required_derivation(sentence, "latex")
        # The braces keep a word such as [ or * from being read as an option of the \\ before it.
        lines = [" & ".join(f"{{{_escaped(word)}}}" for word in sentence.words) + r" \\[-1.2ex]"]
        for row in rows_of(derivation):
            lines += [_cells(row, "ccgrule", "combinator") + r" \\", _cells(row, "ccgcat", "category") + r" \\[-1.2ex]"]
        body = "\n".join(lines).removesuffix(r" \\[-1.2ex]")
        yield f"\n\\textit{{{caption(number, sentence)}}}\\par\\nopagebreak\\medskip\n"
        yield f"\\ccg{{{len(sentence.words)}}}{{\n{body}}}\\par\\bigskip\n"
    yield "\n\\end{document}\n"


def _cells(row: list[Step], macro: str, field: str) -> str:
    cells = []
    reached = 0
    for step in row:
        if step.first > reached:
            cells.append(f"\\multicolumn{{{step.first - reached}}}{{c}}{{}}")
        cells.append(f"\\{macro}{{{step.last - step.first + 1}}}{{{_escaped(getattr(step, field))}}}")
        reached = step.last + 1
    return " & ".join(cells)
