"""A small CCG treebank, model-written: English-like sentences from templates, with their derivations."""

import random
from functools import cache

from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence

VP, ADVERB = r"S[dcl]\NP", r"(S\NP)\(S\NP)"
WORDS = {
    ("DT", "NP[nb]/N"): "the a",
    ("NN", "N"): "dog cat bird fish park saw duck telescope garden",
    ("NNP", "N"): "Kim Lee Sandy Robin",
    ("JJ", "N/N"): "old red small",
    ("VBD", VP): "slept ran left",
    ("VBD", f"({VP})/NP"): "saw chased left liked",
    ("VBD", rf"({VP})/(S[to]\NP)"): "tried wanted",
    ("TO", r"(S[to]\NP)/(S[b]\NP)"): "to",
    ("VB", r"S[b]\NP"): "sleep duck fish",
    ("IN", r"(NP\NP)/NP"): "with near",
    ("IN", f"({ADVERB})/NP"): "with in",
    ("RB", ADVERB): "today",
    ("CC", "conj"): "and",
    ("WDT", rf"(NP\NP)/({VP})"): "that",
    ("WDT", r"(NP\NP)/(S[dcl]/NP)"): "that",
    (".", "."): ".",
}
DET, NOUN, NAME, ADJ, VI, VT, VC, TO, BARE, P_NP, P_VP, ADV, AND, SUBJECT_THAT, OBJECT_THAT, STOP = WORDS
PHRASES = {
    "np": [[NAME]] * 4
    + [[DET, NOUN]] * 5
    + [[DET, ADJ, NOUN], [DET, NOUN, P_NP, "np"], [NAME, AND, NAME]]
    + [[DET, NOUN, SUBJECT_THAT, VI], [DET, NOUN, OBJECT_THAT, NAME, VT]],
    "vp": [[VI]] * 2 + [[VT, "np"]] * 4 + [[VC, TO, BARE], [VI, P_VP, "np"], [VT, "np", ADV], [VI, AND, VI]],
}


@cache
def sentences(count=200, seed=0):
    draw = random.Random(seed)

    def tokens(symbol):
        if symbol in PHRASES:
            return [token for part in draw.choice(PHRASES[symbol]) for token in tokens(part)]
        return [(draw.choice(WORDS[symbol].split()), *symbol)]

    def sentence(number):
        words, tags, categories = map(list, zip(*tokens("np"), *tokens("vp"), *tokens(STOP), strict=True))
        return Sentence(words, tags, categories=categories, document=f"text{seed}-{number // 2}")

    return list(with_derivations(map(sentence, range(count))))


def tokens_of(sentences):
    return [list(zip(sentence.words, sentence.tags, strict=True)) for sentence in sentences]


def write(path, sentences, form="auto"):
    from hdpccg.corpus.writers import WRITERS

    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(WRITERS[form](sentences)))
    return path


def penn_style(sentences):
    """The same trees with a label for each kind of category, as a coarse treebank."""
    names = {"NP": "NP", "N": "NML", "S": "S"}

    def label(node):
        name = str(node.category).replace("[nb]", "").replace("[dcl]", "")
        return names.get(name) or ("VP" if name.lstrip("(").startswith("S") else "PP")

    def phrase(node, parts):
        return f"({label(node)} {' '.join(parts)})"

    return "".join(
        f"(ROOT {each.derivation.fold(lambda leaf, _: f'({leaf.tag} {leaf.word})', phrase)})\n" for each in sentences
    )
