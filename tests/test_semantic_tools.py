"""Jigg's XML and Boxer's Prolog, against what depccg writes and against the files that LangPro ships."""

import gzip
import re
from xml.etree import ElementTree

import pytest
import treebank

import hdpccg
from hdpccg.corpus.readers.prolog import read_terms
from hdpccg.corpus.sentence import Sentence

SAME_RULES = {"bx": "bxc", "lp": "rp"}  # depccg and C&C name crossed composition and absorbed marks in two ways


def written(sentences, tmp_path, form):
    hdpccg.write(sentences, tmp_path / "written", form)
    return (tmp_path / "written").read_text()


@pytest.fixture
def ours_and_depccgs(tmp_path):
    """The same trees in a format. depccg is given them with modifiers for X[conj], and names their rules itself."""
    from depccg.grammar.en import apply_binary_rules
    from depccg.printer import to_string
    from depccg.tools.reader import read_auto
    from depccg.tree import ScoredTree

    gold = treebank.sentences(60)
    auto = re.sub(r"<T (\S+)\[conj\]", r"<T (\1)\\(\1)", written(gold, tmp_path, "auto"))
    (tmp_path / "gold.auto").write_text(re.sub(r"\((\w+(?:\[\w+\])?)\)", r"\1", auto))
    trees = [result.tree for result in read_auto(str(tmp_path / "gold.auto"))]
    nodes = list(trees)
    for node in nodes:
        if node.is_leaf:
            node.token.update(lemma=node.word.lower(), entity="O", chunk="O")
        else:
            nodes += node.children
        if len(node.children) == 2:  # its reader leaves them all "unk", so we ask its grammar
            made = apply_binary_rules(*(child.cat for child in node.children))
            fitting = [rule for rule in made if rule.cat.clear_features("nb") == node.cat.clear_features("nb")]
            node.op_string = fitting[0].op_string if fitting else "unk"
    kept = [at for at, tree in enumerate(trees) if 'type="unk"' not in to_string([[ScoredTree(tree, 0)]], format="xml")]
    assert len(kept) > 40

    def both(ours, theirs):
        scored = [[ScoredTree(trees[at], None)] for at in kept]
        return written([gold[at] for at in kept], tmp_path, ours), to_string(scored, format=theirs)

    return both


def test_jigg_is_what_depccg_writes(ours_and_depccgs):
    ours, theirs = (list(ElementTree.fromstring(text).iter()) for text in ours_and_depccgs("jigg", "jigg_xml"))
    assert {"fa", "ba", "conj", "lex", "rp"} <= {element.get("rule") for element in ours}
    for found, expected in zip(ours, theirs, strict=True):
        is_raising = found.get("rule") == "tr"  # its reader calls every unary rule lex
        assert found.tag == expected.tag
        assert found.attrib == {key: expected.get(key) for key in found.attrib} | ({"rule": "tr"} if is_raising else {})
        assert set(expected.attrib) - set(found.attrib) <= {"tag1", "tag2"}


def rules(text):
    """For each fact, each node's name with the number of its categories and other texts."""
    facts = []
    for fact in read_terms(enumerate(text.splitlines(), 1), "text"):
        nodes = list(fact.subterms)
        for node in nodes:
            nodes += node.subterms
        if fact.name == "ccg":
            facts.append(
                [(SAME_RULES.get(each.name, each.name), len(each.arguments) - len(each.subterms)) for each in nodes]
            )
    return facts


def test_prolog_is_what_depccg_writes(ours_and_depccgs, tmp_path):
    ours, theirs = ours_and_depccgs("prolog", "prolog")
    assert [[("lx", 2) if rule == ("tr", 1) else rule for rule in fact] for fact in rules(ours)] == rules(theirs)
    for name, text in ("ours", ours), ("theirs", theirs):
        (tmp_path / name).write_text(text)
    assert [each.derivation for each in hdpccg.read(tmp_path / "ours")] == [
        each.derivation for each in hdpccg.read(tmp_path / "theirs")
    ]


def test_langpros_own_files_come_out_as_they_went_in(shared, tmp_path):
    for path in sorted(shared.glob("data/ccg/langpro-parsed/fracas*.gz")):
        sentences = list(hdpccg.read(path))
        ours = written(sentences, tmp_path, "prolog")
        assert [each.derivation for each in hdpccg.read(tmp_path / "written")] == [
            each.derivation for each in sentences
        ]
        pairs = list(zip(rules(ours), rules(gzip.decompress(path.read_bytes()).decode()), strict=True))
        assert sum(found == expected for found, expected in pairs) > 0.97 * len(pairs) > 500


@pytest.mark.parametrize("form", ["jigg", "prolog"])
def test_any_word_stays_text(tmp_path, form):
    words = ["it's", "a\\b", "<&>", '"', "%", "x).", "犬 達", "\\"]
    heads = [str(head) for head in range(len(words))]
    tree = Sentence(words, ["NOUN"] * len(words), written_heads=heads, own_labels=["root"] + ["nmod"] * 7)
    written([tree], tmp_path, form)
    assert next(hdpccg.read(tmp_path / "written")).words == words
