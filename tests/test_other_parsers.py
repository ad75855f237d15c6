"""Other tools' derivations: reading them, and scoring them with all that they leave out or make up."""

import pytest
import treebank
from support import INPUTS

import hdpccg
from hdpccg import InputError

GOLD = INPUTS / "gold.auto"
HEADER_1, OTTERS, HEADER_2, SEALS, HEADER_3, GULLS = GOLD.read_text().splitlines()


@pytest.fixture
def saved(tmp_path):
    def save(*lines, name="file"):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("name", "words", "tags", "heads"),
    [
        ("candc.xml", "We swim", "PRP VBP", [2, 0]),
        ("ace-output.txt", "otters swim.", "_ _", [2, 0]),
        ("extended.auto", "We swim", "PRP VBP", [2, 0]),
        ("roles.auto", "Otters swim", "NNS VBP", [2, 0]),
        ("separate-words.pl", "Otters swim", "NNS VBP", [2, 0]),
        ("japanese-ccgbank.txt", "猫 が 寝る", "名詞-一般 助詞-格助詞 動詞-自立", [2, 3, 0]),
        ("japanese.udf", "猫 が 寝る", "_ _ _", [2, 3, 0]),
    ],
)
def test_sample_files(name, words, tags, heads):
    (sentence,) = hdpccg.read(INPUTS / name)
    assert (sentence.words, sentence.tags, sentence.derivation.heads()) == (words.split(), tags.split(), heads)


@pytest.mark.parametrize("form", ["auto", "auto_extended", "xml", "jigg_xml", "prolog", "ja"])
def test_what_depccg_writes(saved, tmp_path, form):
    """Each sentence has two parses, so they must be told from two sentences."""
    from depccg.printer import to_string
    from depccg.tools.reader import read_auto
    from depccg.tree import ScoredTree

    gold = list(hdpccg.read(treebank.write(tmp_path / "gold.auto", treebank.sentences(20))))
    trees = [result.tree for result in read_auto(str(tmp_path / "gold.auto"))]
    nodes = list(trees)
    for node in nodes:
        if node.is_leaf:
            node.token.update(lemma=node.word, entity="O", chunk="O")
        else:
            nodes += node.children
            node.op_string = node.op_string.replace("unk", "fa")  # its Prolog needs a name for every rule
    path = saved(to_string([[ScoredTree(tree, -1.0)] * 2 for tree in trees], format=form))
    found = list(hdpccg.read(path))
    assert [sentence.rank for sentence in found] == [None, 2] * 20
    assert [(each.tokens, each.categories) for each in found[::2]] == [(each.tokens, each.categories) for each in gold]
    assert hdpccg.evaluate(gold, path)["brackets"]["f1"] == 100


def test_auto_spread_over_lines_with_comments(saved):
    spread = OTTERS.replace(" (", "\n  (").replace(" )", "\n)")
    first, second = hdpccg.read(saved("# made by a parser", "", HEADER_1, spread, HEADER_2, SEALS))
    assert [first.derivation, second.derivation] == [each.derivation for each in hdpccg.read(GOLD)][:2]


def test_prolog_words_may_come_first_or_last(saved):
    rules = r"ccg(1, conj('conj', 'NP', 'NP\NP', lf(1,1,'conj'), tr('NP', lf(1,2,'N'))))."
    words = "w(1, 1, 'and', 'and', 'CC', 'O', 'O', 'conj').", r"w(1, 2, 'O\'Hara', 'x', 'NNP', 'O', 'O', 'N')."
    for lines in ((rules, *words), (*words, rules)):
        (sentence,) = hdpccg.read(saved(*lines))
        assert str(sentence.derivation) == "{NP[conj] {conj and} {NP {N O'Hara}}}"
    with pytest.raises(InputError, match=r"file:1: no fact w\(1, 2, ...\)"):
        list(hdpccg.read(saved(rules, words[0])))


def test_the_japanese_ccgbanks_indices_and_variables(saved):
    line = (
        r"{> S[mod=nm,form=base]{I1} {(S[mod=X1,form=X2]{I1}/S[mod=X1,form=X2]{I1}){I2}_none よく/よく/副詞/_} "
        r"{S[mod=nm,form=base]{I1}_I1(unk,_,_) 寝る/寝る/動詞/基本形}}"
    )
    (sentence,) = hdpccg.read(saved(line))
    assert sentence.categories == ["S[mod=X1,form=X2]/S[mod=X1,form=X2]", "S[mod=nm,form=base]"]
    assert (sentence.derivation.combinator.value, sentence.heads) == (">", [2, 0])


def test_aces_results_as_pydelphin_splits_them(saved, caplog):
    from delphin import derivation

    sentence, result = (INPUTS / "ace-output.txt").read_text().strip().splitlines()
    lines = "SKIP: Swim otters the.", "", sentence, result + ' ; ("S" ("NP" "otters"))', result, "NOTE: 2 readings", ""
    first, second = hdpccg.read(saved(*lines))
    assert first.words == [leaf.form for leaf in derivation.from_string(result.split(" ; ")[1].strip()).terminals()]
    assert (first.rank, second.rank) == (None, 2) and "file:1: the parser failed" in caplog.text
    with pytest.raises(InputError, match="file:2: this result has no derivation"):
        list(hdpccg.read(saved(sentence, result.partition(" ; ")[0])))


@pytest.mark.parametrize(
    ("rule", "head"),
    [
        ("subj-head", 1),
        ("head-comp", 0),
        ("comp-head", 1),
        ("adj-head-int", 1),
        ("hi-complement-rule", 0),
        ("subjh", 1),
    ],
)
def test_heads_by_other_grammars_rule_names(saved, rule, head):
    (sentence,) = hdpccg.read(saved(f'(3 {rule} 0 0 2 (1 a 0 0 1 ("a")) (2 b 0 1 2 ("b")))'))
    assert sentence.derivation.head == head


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<candc>\n<ccg><rule cat="S"><lf cat="N"/></rule></ccg>', "file:2: a <lf> has no word"),
        ('<sentence><ccg root="a"><span id="a" category="S" child="a"/></ccg></sentence>', "file:1: the span or token"),
        ("{< S {NP 猫/猫/名詞/_}", "file:1: the braces of the derivation do not match"),
        ("ID=a PARSER=GOLD NUMPARSE=1\nID=b PARSER=GOLD NUMPARSE=1\n" + OTTERS, "file:1: no derivation follows"),
        ("(<L N a b c d e f g N>)", "file:1: the leaf"),
    ],
)
def test_damage_is_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        list(hdpccg.read(saved(text)))


def test_placeholders_are_no_tags():
    parser = hdpccg.train(INPUTS / "placeholder-tags.auto", "generative")
    assert parser.parse([["Seals", "dive"]])[0].categories == ["N", r"S[dcl]\NP"]


def test_meaningless_head_marks_are_replaced(caplog):
    assert hdpccg.evaluate(GOLD, GOLD)["labelled"]["f1"] == 100 and not caplog.text
    assert hdpccg.evaluate(GOLD, INPUTS / "all-heads-first.auto")["labelled"]["f1"] == 100
    assert "heads are taken from the categories" in caplog.text


def test_the_first_of_an_nbest_list_is_scored(saved):
    assert hdpccg.evaluate(GOLD, INPUTS / "two-best.auto")["labelled"]["f1"] == 100
    worse = SEALS.replace("<L N ", "<L PP ")
    for lines in ((HEADER_1, OTTERS, HEADER_2, SEALS, HEADER_2, worse, HEADER_3, GULLS), (OTTERS, SEALS, worse, GULLS)):
        assert hdpccg.evaluate(GOLD, saved(*lines))["categories"] == 100


@pytest.mark.parametrize(
    "lines",
    [
        (INPUTS / "one-failed.auto").read_text().splitlines(),
        (HEADER_1, OTTERS, HEADER_2, "(<L NP POS POS FAILED NP>)", HEADER_3, GULLS),
        (HEADER_1, OTTERS, HEADER_2, "", HEADER_3, GULLS),
        (HEADER_1, OTTERS, HEADER_2, SEALS, HEADER_3),
        (HEADER_2, SEALS, HEADER_3, GULLS),
        (OTTERS, GULLS),
        (OTTERS, SEALS),
    ],
)
def test_a_failed_or_missing_sentence_counts_as_wrong(saved, caplog, lines):
    scores = hdpccg.evaluate(GOLD, saved(*lines), baseline=GOLD)
    assert [scores[key] for key in ("sentences", "coverage", "categories")] == pytest.approx([3, 200 / 3, 200 / 3])
    assert (scores["labelled"]["precision"], scores["labelled"]["recall"]) == (100, pytest.approx(200 / 3))
    assert "1 gold sentence(s) have no parse" in caplog.text


def test_dependency_parsers_fail_too(saved):
    blocks = [f"{word}\tNOUN\t2\nswim\tVERB\t0\n" for word in ("Otters", "Seals", "Gulls", "Eels")]
    gold = saved(*blocks, name="gold")
    scores = hdpccg.evaluate(gold, saved(blocks[0], "Gulls\tNOUN\t_\nswim\tVERB\t_\n", blocks[3]))
    assert (scores["directed"], scores["undirected"], scores["incomplete"]) == (50, 50, 2)
    with pytest.raises(InputError, match="the predicted file has only 2"):
        hdpccg.evaluate(gold, saved(*blocks[:2]))


@pytest.mark.parametrize("experiment", ["generative", "paper"])
def test_white_space_changes_no_other_token(experiment):
    sentences = treebank.sentences(60)
    parser = hdpccg.train(sentences, experiment)
    plain = [sentence.tokens for sentence in sentences[:15]]
    spaced = [[("\n", "_SP"), tokens[0], (" ", "_SP"), *tokens[1:]] for tokens in plain]
    for expected, found in zip(parser.parse(plain), parser.parse(spaced, confidences=True), strict=True):
        assert found.categories == ["punct", expected.categories[0], "punct", *expected.categories[1:]]
        moved = [{0: 0, 1: 2}.get(head, head + 2) for head in expected.heads]
        assert found.heads == [2, moved[0], 2, *moved[1:]] and found.log_prob == pytest.approx(expected.log_prob)
        assert [leaf.word for leaf in found.derivation.leaves()] == found.words
        assert len(found.confidences) == len(found.labels) == len(found.words)


def test_a_ud_model_takes_penn_tags_for_their_classes(sample_run, caplog):
    parser = hdpccg.Parser.load(sample_run)
    (expected,) = parser.parse([[("The", "DET"), ("dog", "NOUN"), ("barks", "VERB"), (".", "PUNCT")]])
    assert not caplog.text
    (found,) = parser.parse([[("The", "DT"), ("dog", "NN"), ("barks", "VBZ"), (".", ".")]])
    assert found.derivation == expected.derivation and "tagset 'penn', and the model's is 'ud'" in caplog.text
    parser.parse([[("Der", "ART"), ("bellt", "VVFIN")]])
    assert "lacks most of these tags, so they count as X" in caplog.text
