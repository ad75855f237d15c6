"""HPSG and LFG treebanks: their readers and writers, and a parser for each. The samples are model-written."""

import json

import pytest
from support import results

from hdpccg import InputError
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.writers import WRITERS
from hdpccg.grammar.fstructures import preds_only
from hdpccg.supervised.grammar import productions_of
from hdpccg.supervised.hpsg import HPSG

pytestmark = pytest.mark.xdist_group("forests")

UDF = r"""(root_strict (1 sb-hd_mc_c 0 0 3
  (2 hdn_bnp-pn_c 0 0 1 (3 kim_n1 0 0 1 ("Kim" 7 "token [ +TAG \"NNP\" ]")))
  (4 hd-cmp_u_c 0 1 3 (5 feed_v1 0 1 2 ("feeds" 8 "token [ +TAG \"VBZ\" ]"))
    (6 hdn_bnp_c 0 2 3 (7 newt_n1 0 2 3 ("newts" 9 "token [ +TAG \"NNS\" ]"))))))
"""
ENJU = """<sentence id="s0" parse_status="success"><cons id="c0" cat="S" xcat="" head="c2" schema="subj_head">
<cons id="c1" cat="NP" xcat="" head="t0"><tok id="t0" pos="NNS" lexentry="[D&lt;N.3sg&gt;]">Newts</tok></cons>
<cons id="c2" cat="VP" xcat="" head="t1"><tok id="t1" pos="VBP" lexentry="[NP.nom&lt;V.bse&gt;]">swim</tok></cons>
</cons>.</sentence>
"""
BRACKETS = """(S (NP[up-subj=down] (N[up=down] Kim))
  (VP[up=down] (V[up=down][^.PRED<SUBJ;XCOMP>,^.SUBJ=^.XCOMP.SUBJ] tries)
    (VP[up-xcomp=down] (TO[up=down][] to) (V[up=down] swim) (ADV[down-elem=up-adjunct] daily))))
"""
XLE = """fstructure('Newts swim', [], [choice([A1,A2], 1)], [select(A2, 1)],
  [cf(1,eq(attr(var(0),'PRED'),semform('swim',1,[var(1)],[]))),
   cf(A1,eq(attr(var(0),'OBJ'),var(1))), cf(A2,eq(attr(var(0),'SUBJ'),var(1))),
   cf(1,eq(attr(var(1),'PRED'),semform('newt',0,[],[])))],
  [cf(1,subtree(10,'S',9,4)), cf(1,phi(10,var(0))), cf(1,subtree(9,'S',-,2)), cf(1,phi(9,var(0))),
   cf(1,subtree(2,'N',-,1)), cf(1,phi(2,var(1))), cf(1,terminal(1,'newt',[1])), cf(1,phi(1,var(1))),
   cf(1,subtree(4,'V',-,3)), cf(1,phi(4,var(0))), cf(1,terminal(3,'swim',[3])), cf(1,phi(3,var(0))),
   cf(1,semform_data(0,2,1,6)), cf(1,semform_data(1,4,7,11)),
   cf(1,surfaceform(1,'Newts',1,6)), cf(1,surfaceform(3,'swim',7,11))]).
"""


def read(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return list(read_sentences(tmp_path / "file"))


def triples(sentence):
    found = preds_only(sentence.derivation)
    return {(each.category, sentence.words[each.predicate], sentence.words[each.argument]) for each in found}


def test_udf_takes_heads_and_types_from_the_grammar_beside_it(tmp_path):
    (tmp_path / "rules.hds").write_text("sb-hd_mc_c 2 1\nhd-cmp_u_c 2 0 ; a comment\n")
    (tmp_path / "lexicon.tdl").write_text('kim_n1 := n_-_pn_le &\n  [ ORTH < "Kim" > ].\nfeed_v1 := v_np_le & [ ].\n')
    (sentence,) = read(tmp_path, UDF)
    assert (sentence.tags, sentence.derivation.heads()) == (["NNP", "VBZ", "NNS"], [2, 0, 2])
    assert sentence.categories == ["n_-_pn_le", "v_np_le", "n_-_unlisted_le"]
    # The verb phrase no longer lacks the object that its verb did.
    assert ("v:np", "np", "v") in [each[1:4] for each in productions_of(sentence.derivation, HPSG())]


def test_enju(tmp_path):
    (sentence,) = read(tmp_path, ENJU)
    assert (sentence.words, sentence.derivation.heads()) == (["Newts", "swim", "."], [2, 0, 2])
    assert sentence.categories[1] == "{NP.nom<V.bse>}" and sentence.formalism == "hpsg"


def test_annotated_brackets_solve_to_dependencies_with_control(tmp_path):
    assert triples(read(tmp_path, BRACKETS)[0]) == {
        ("SUBJ", "tries", "Kim"),
        ("XCOMP", "tries", "swim"),
        ("SUBJ", "swim", "Kim"),
        ("ADJUNCT", "swim", "daily"),
    }


def test_a_packed_xle_export_gives_its_selected_analysis(tmp_path):
    assert triples(read(tmp_path, XLE)[0]) == {("SUBJ", "swim", "Newts")}
    assert triples(read(tmp_path, XLE.replace("select(A2, 1)", ""))[0]) == {("OBJ", "swim", "Newts")}


@pytest.mark.parametrize(
    ("text", "form"), [(UDF, "udf"), (UDF, "jsonl"), (ENJU, "jsonl"), (BRACKETS, "lfg"), (XLE, "lfg"), (XLE, "jsonl")]
)
def test_what_is_written_reads_back(tmp_path, text, form):
    (before,) = read(tmp_path, text)
    (after,) = read(tmp_path, "".join(WRITERS[form]([before])))
    assert (after.derivation, after.formalism) == (before.derivation, before.formalism)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UDF + UDF[:-3], "file:5: the derivation that opens here lacks 2 closing"),
        (UDF + UDF.replace("0 1 2 (", "0 ("), "file:5: not a UDF derivation"),
        (ENJU.replace("swim</tok>", "swim"), "file:3: bad XML"),
        (ENJU.replace('head="c2"', 'head="c9"'), 'file:1: <cons id="c0"> is neither'),
        (BRACKETS + BRACKETS.replace("up-xcomp=down", "xcomp"), "file:4: 'XCOMP' is not an equation"),
        (XLE + XLE.replace("cf(1,surfaceform(1,'Newts',1,6)), ", ""), "file:10: the analysis that opens here"),
    ],
)
def test_a_malformed_tree_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_generative_models_are_for_ccg(hdpccg, tmp_path):
    (tmp_path / "file").write_text(ENJU)
    message = hdpccg.error("train", "experiment=generative", f"data.train={tmp_path}/file", f"run_dir={tmp_path}/run")
    assert "file:1: the generative models are CCG's" in message


def test_a_redwoods_profile_is_its_extract_and_trains_a_parser(hdpccg, shared, tmp_path):
    folder = shared / "data/hpsg/redwoods"
    profile, extract = (list(read_sentences(folder / name)) for name in ("profiles/mrs", "mrs.jsonl.gz"))
    assert [each.derivation for each in profile] == [each.derivation for each in extract]
    data = f"data.train={folder}/fracas.jsonl.gz", "data.max_sentences=200", f"data.dev={folder}/profiles/mrs"
    hdpccg.ok("train", "experiment=loglinear", *data, f"run_dir={tmp_path}", "training.max_iterations=8")
    assert results(tmp_path)["scores"]["dev"]["unlabelled"]["f1"] > 65


def test_an_lfg_parser_fits_the_xle_samples(hdpccg, shared, tmp_path):
    sample, run = shared / "data/lfg/xpar-xle/mrs-ka.pl.gz", tmp_path / "run"
    hdpccg.ok("train", "experiment=loglinear", f"data.train={sample}", f"run_dir={run}", "training.max_iterations=8")
    parse = "parse", f"checkpoint={run}", f"input={sample}"
    hdpccg.ok(*parse, "format=lfg", f"output={tmp_path}/out")
    report = json.loads(hdpccg.ok("evaluate", f"gold={sample}", f"predicted={tmp_path}/out", "format=json").out)
    assert report["predicate_argument"]["f1"] > 80 and "SUBJ(" in hdpccg.ok(*parse, "format=triples").out
