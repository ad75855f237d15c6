"""CCG treebanks: their formats, combinators and dependencies, and reconstruction. The samples are model-written."""

import json

import pytest
import treebank

from hdpccg import InputError
from hdpccg.corpus.readers import read_sentences
from hdpccg.grammar.categories import FRAGMENTS, parse_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.predicates import predicate_arguments
from hdpccg.grammar.reconstruction import Reconstructor
from hdpccg.grammar.unification import name_combinator

AUTO = r"""ID=wsj_9901.1 PARSER=GOLD NUMPARSE=1
(<T S[dcl] 0 2> (<T S[dcl] 1 2> (<T NP 0 1> (<L N NNP NNP Kim N>) ) (<T S[dcl]\NP 0 2> (<T (S[dcl]\NP)/(S[to]\NP) 0 2> (<L ((S[dcl]\NP)/(S[to]\NP))/NP VBD VBD promised ((S[dcl]\NP_71)/(S[to]_72\NP_71:B)_72)/NP_73>) (<L NP PRP PRP us NP>) ) (<T S[to]\NP 0 2> (<L (S[to]\NP)/(S[b]\NP) TO TO to (S[to]\NP_80)/(S[b]_81\NP_80:B)_81>) (<L S[b]\NP VB VB leave S[b]\NP_85>) ) ) ) (<L . . . . .>) )
"""  # noqa: E501
PROLOG = r""":- op(601, xfx, (/)).
% doc p01/d0001
ccg(1,
 rp(s:dcl,
  ba(s:dcl,
   ba(np,
    lx(np, n, t(n, 'O\'Hara', [lemma:'o', pos:'NNP', verbnet:['A','B']])),
    conj(np\np, t(,, ',', [pos:',']), t(np, 'we', [pos:'PRP']))),
   t(s:dcl\np, 'won', [from:0, pos:'VBD'])),
  t(., '.', [pos:'.']))).
"""
BOXER = r"""ccg(1, ba(s:dcl, fa(np:nb, t(np:nb/n,'The',the,'DT','O','O'), t(n,cat,cat,'NN','O','O')),
  fa(s:dcl\np, t((s:dcl\np)/ (s:ng\np),is,be,'VBZ','O','O'), t(s:ng\np,eating,eat,'VBG','O','O')))).
id(1, [1]).
"""
PMB = """# newdoc id = p01/d0001
# tok:gold\ttok:gold\tsym:gold\tsem:gold\tcat:gold\tsns:gold\trol:gold
#\t#\t#\tCON\tn\tO\t[]
won\twon\twin\tEPS\ts:dcl\\np\twin.v.01\t[Agent]
"""
PARG = '<s id="wsj_9901.1"> 1\n0 \t 1 \t S[dcl]\\NP \t 1 \t Kim won <XB>\n<\\s>\n'


def read(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return list(read_sentences(tmp_path / "file"))


def rebuilt(text):
    pairs = (token.split("|") for token in text.split())
    return Reconstructor().derivation([Derivation(parse_category(category), word=word) for word, category in pairs])


def dependencies(tree):
    words = [leaf.word for leaf in tree.leaves()]
    return {f"{words[d.predicate]} {d.slot} {words[d.argument]} {d.mark}".strip() for d in predicate_arguments(tree)}


def test_each_format_is_detected_and_read(tmp_path):
    (auto,), (prolog,), (boxer,), (pmb,), (parg,) = (read(tmp_path, text) for text in (AUTO, PROLOG, BOXER, PMB, PARG))
    assert (auto.identifier, auto.document, auto.derivation.heads()) == ("wsj_9901.1", "wsj_9901", [2, 0, 2, 2, 4, 2])
    assert (
        str(prolog.derivation)
        == r"{S[dcl] {S[dcl] {NP {NP {N O'Hara}} {NP[conj] {, ,} {NP we}}} {S[dcl]\NP won}} {. .}}"
    )
    assert (prolog.tags, prolog.document) == (["NNP", ",", "PRP", "VBD", "."], "p01/d0001")
    assert [node.combinator.value for node in prolog.derivation.nodes() if node.children] == "rp < & tc conj".split()
    assert (boxer.tags, boxer.derivation.heads()) == (["DT", "NN", "VBZ", "VBG"], [2, 3, 0, 3])
    assert (pmb.words, pmb.tags, pmb.categories, pmb.document) == (
        ["#", "won"],
        ["_"] * 2,
        ["N", r"S[dcl]\NP"],
        "p01/d0001",
    )
    assert parg.dependencies == [(0, 1, r"S[dcl]\NP", 1, "B")]
    (stagged,) = read(tmp_path, "# made by a tagger\n\na|b|NN|N won|VBD|S[dcl]\\NP\n")
    assert (stagged.words, stagged.tags, stagged.categories) == (["a|b", "won"], ["NN", "VBD"], pmb.categories)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AUTO.replace("<L NP PRP", "<L NP/ PRP"), "file:2: 'NP/' is not a category"),
        (AUTO.replace("<T NP 0 1", "<T NP 0 2"), "file:2: the node NP declares"),
        (PROLOG.replace(r"t(s:dcl\np", r"t(s:dcl\\np"), r"file:9: 's:dcl\\np' is not a category"),
        (PROLOG.replace("[pos:'.'])))", "[pos:'.']))"), "file:10: expected a comma or a closing bracket"),
        (PROLOG.replace("'we'", "'we"), "file:8: "),
        (PROLOG.replace("lx(np, n, t(n,", "lx(np, n, x(n,"), "file:7: x(...) is neither"),
        (PMB.replace("s:dcl\\np", "(s:dcl"), "file:4: '(s:dcl' is not a category"),
        (PMB.replace("\tEPS", ""), "file:4: expected 7 columns"),
        (PARG.replace(" 1 \t Kim", " Kim"), "file:2: expected two positions"),
        (PARG.replace("<\\s>\n", ""), "file:1: the sentence that opens here"),
        ("a|DT|NP/N b|NN|N\nc|DT|NP/N d|NN e|NN|N\n", "file:2: 'd|NN' is not word|POS|category"),
    ],
)
def test_damage_is_named_by_file_and_line(tmp_path, text, message):
    with pytest.raises(InputError) as error:
        read(tmp_path, text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    "rule",
    [
        r"S[dcl]\NP S[dcl]\NP (S\NP)\(S\NP) <",
        r"S[dcl] NP[nb] S[dcl]\NP <",
        r"S[dcl]/NP S[X]/(S[X]\NP) (S[dcl]\NP)/NP >B",
        r"(S[dcl]\NP)/NP (S[dcl]\NP)/NP (S\NP)\(S\NP) <Bx",
        r"(S[q]/PP)/NP (S[q]/PP)/NP S\S <B2",
        r"(S[b]\NP)/NP (S[b]\NP)/NP ((S\NP)\(S\NP))/NP <S",
        r"S/(S\NP) NP >T",
        r"(S\NP)\((S\NP)/PP) PP <T",
        r"NP\NP S[pss]\NP tc",
        r"(S\NP)\(S\NP) , NP tc",
        r"S[dcl]\NP[conj] , S[dcl]\NP conj",
        r"S[dcl]\NP S[dcl]\NP S[dcl]\NP[conj] &",
        r"NP LRB NP lp",
        r"S[dcl] S[dcl] . rp",
        r"S[dcl] S[dcl]/(S[b]\NP) S[to]\NP tc",
    ],
)
def test_rules_are_named_by_their_combinator(rule):
    *categories, name = rule.split()
    assert name_combinator(*map(parse_category, categories)).value == name


TV, BARE = r"(S[dcl]\NP)/NP", r"to|(S[to]\NP)/(S[b]\NP) go|S[b]\NP"


@pytest.mark.parametrize(
    ("text", "combinators", "expected"),
    [
        (rf"we|NP buy|{TV} and|conj sell|{TV} old|N/N cars|N", "< > & conj tc >",
         "buy 1 we, buy 2 cars, sell 1 we, sell 2 cars, old 1 cars"),
        (r"Kim|NP and|conj Lee|NP ran|S[dcl]\NP far|(S\NP)\(S\NP) .|.", "rp < & conj <",
         "ran 1 Kim, ran 1 Lee, far 2 ran"),
        (rf"the|NP/N cat|N that|(NP\NP)/(S[dcl]/NP) I|NP saw|{TV}", "< > > >B >T",
         "the 1 cat, that 1 cat, that 2 saw, saw 1 I, saw 2 cat U"),
        (rf"I|NP told|((S[dcl]\NP)/(S[to]\NP))/NP him|NP {BARE}", "< > > >",
         "told 1 I, told 2 to, told 3 him, to 1 him B, to 2 go, go 1 him B"),
        (rf"I|NP like|{TV} and|conj you|NP hate|{TV} it|NP", "> & >B >T conj >B >T",
         "like 1 I, like 2 it, hate 1 you, hate 2 it"),
        (r"it|NP is|(S[dcl]\NP)/(S[adj]\NP) not|(S\NP)\(S\NP) red|S[adj]\NP", "< > <Bx",
         "is 1 it, is 2 red, not 2 is, red 1 it B"),
        (rf"I|NP saw|{TV} cars|N sold|S[pss]\NP", "< > tc < tc",
         "saw 1 I, saw 2 cars, sold 1 cars B"),
        (r"what|S[wq]/(S[q]/NP) is|(S[q]/NP)/NP it|NP", "> >", "what 1 is, is 1 what U, is 2 it"),
    ],
)  # fmt: skip
def test_normal_form_derivations_and_their_long_range_dependencies(text, combinators, expected):
    tree = rebuilt(text)
    assert " ".join(node.combinator.value for node in tree.nodes() if node.children) == combinators
    assert dependencies(tree) == set(expected.split(", "))


def test_categories_that_do_not_combine_give_fragments():
    tree = rebuilt("the|NP/N the|NP/N the|NP/N cat|N")
    assert tree.category == FRAGMENTS and len(tree.leaves()) == 4


def test_the_treebanks_own_indices_overrule_the_guess_and_survive_conversion(hdpccg, tmp_path):
    (sentence,) = read(tmp_path, AUTO)
    assert "leave 1 Kim B" in dependencies(sentence.derivation)
    for form in ("auto", "jsonl"):
        (again,) = read(tmp_path, hdpccg.ok("convert", "input=-", f"format={form}", stdin=AUTO.encode()).out)
        assert (dependencies(again.derivation), again.document) == (dependencies(sentence.derivation), "wsj_9901")
    (parg,) = read(tmp_path, hdpccg.ok("convert", "input=-", "format=parg", stdin=AUTO.encode()).out)
    assert (parg.identifier, parg.dependencies) == ("wsj_9901.1", predicate_arguments(sentence.derivation))


def test_convert_reconstructs_and_says_so(hdpccg, tmp_path):
    stagged = treebank.write(tmp_path / "text", treebank.sentences(20), "stagged")
    again = read(tmp_path, hdpccg.ok("convert", f"input={stagged}", "format=auto").out)
    assert [each.derivation for each in again] == [each.derivation for each in treebank.sentences(20)]
    assert all(each.reconstructed for each in again)


def test_the_measures_on_one_wrong_attachment(hdpccg, tmp_path):
    start = rf"I|PRP|NP saw|VBD|{TV} her|PRP|NP with|IN|"
    for name, category in (("gold", r"((S\NP)\(S\NP))/NP"), ("parsed", r"(NP\NP)/NP")):
        text = rf"{start}{category} it|PRP|NP .|.|." + "\n" + r"it|PRP|NP ran|VBD|S[dcl]\NP"
        hdpccg.ok("convert", "input=-", "format=auto", f"output={tmp_path}/{name}", stdin=text.encode())
    arguments = f"gold={tmp_path}/gold", f"predicted={tmp_path}/parsed", "format=json"
    report = json.loads(hdpccg.ok("evaluate", *arguments, f"baseline={tmp_path}/gold").out)
    shares = {key: figure["f1"] / 100 for key, figure in report.items() if isinstance(figure, dict) and "f1" in figure}
    expected = {"labelled_brackets": 3 / 5, "brackets": 4 / 5, "labelled": 5 / 7, "sister": 6 / 7, "unlabelled": 6 / 7}
    assert shares == pytest.approx(expected | {"predicate_argument": 3 / 5, "predicate_argument_unlabelled": 4 / 5})
    assert (report["categories"], report["complete_match"], report["coverage"]) == (87.5, 50, 100)
    assert report["against_baseline"]["categories"] == {"difference": -12.5, "p": 1}
    assert json.loads(hdpccg.ok("evaluate", *arguments, "punctuation=true").out)["unlabelled"]["f1"] == 87.5


def test_the_meaning_banks_derivations_survive_auto_and_come_back_from_their_categories(hdpccg, shared, tmp_path):
    files = f"{shared}/data/ccg/pmb-gold-derivations/*.parse.tags.gz"
    gold = list(read_sentences(files))
    again = read(tmp_path, hdpccg.ok("convert", f"input={files}", "format=auto").out)
    assert len(gold) == 1031
    assert [(each.derivation, each.document) for each in again] == [(each.derivation, each.document) for each in gold]
    reconstructor = Reconstructor()
    same = [
        dependencies(reconstructor.derivation(each.derivation.leaves())) == dependencies(each.derivation)
        for each in gold
    ]
    assert sum(same) > 0.95 * len(gold)


def test_the_other_prolog_dialects(shared):
    counts = {"ccgweb-gold/*.tags.gz": 400, "langpro-parsed/fracas_d_occg.pl.gz": 864}
    assert {files: len(list(read_sentences(f"{shared}/data/ccg/{files}"))) for files in counts} == counts
