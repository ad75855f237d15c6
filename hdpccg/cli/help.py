"""Help texts. They are plain strings so that `--help` imports nothing."""

from __future__ import annotations

_READING = """\
  data.format=auto       conllu conllx columns slash pipe underscore inline chunked tags penn jsonl xml,
                         words prose, ccgbank parg stagged prolog pmb candc jigg japanese udf ace enju xle lfg
  data.columns=NAMES     what a table's columns or a token's fields are, such as word,_,tag; detected if not given
  data.encoding=NAME     for a legacy code page, such as cp1250"""
_TAGS = """\
  data.tagset=NAME       ud ud1 petrov penn treetagger, or a map file; detected if not given
  data.tag_column=auto   upos xpos"""
_MACHINE = """\
  device=auto            cpu cuda cuda:N
  backend=auto           numba triton torch
  threads=N              CPU threads; all cores if not given
  memory_mb=1024         the budget for charts and batches"""
_PATHS = "A PATH is a file, a folder, a glob or a [list,of,them], plain or compressed; - is standard input."

COMMANDS = {
    "train": f"""\
Learn a CCG lexicon and a parser from tagged text, or a parser or word orderer from a treebank.

usage: hdpccg train [experiment=NAME] data.train=PATH run_dir=DIR [key=value ...]

  experiment=universal   from tagged text: universal, in seconds; refined, in minutes; paper, HDP-CCG (2013)
                         from a treebank: neural generative loglinear transfer ordering
  data.train=PATH        the bundled English sample if not given
  data.dev=PATH          held-out text, scored after each iteration
  data=ud data.treebank=English-EWT    download a UD treebank instead
  data.max_length=25     skip sentences with more words, not counting punctuation
{_READING}
{_TAGS}
  run_dir=DIR            where the model goes; runs/DATE_TIME if not given
  resume=true            go on from the checkpoint in run_dir
  overwrite=true         replace the model in run_dir
  front_end=true         also learn to split and tag prose
  timeout_minutes=30     how long a process of a torchrun job waits for the others
{_MACHINE}

The inducers:
  model.alpha_power=P    the HDP's concentration is n^P for n outcomes
  grammar.seed_lexicon=PATH   pin or forbid categories for tags and words
  data.brackets=true     keep to the brackets in the training data
  training.algorithm=batch    or stochastic, for large corpora

experiment=refined, which also takes the inducers' settings:
  data.raw=PATH          prose to learn from as well
  data.trees=PATH        dependency trees to learn from, whole or partial
  data.word_list=FILE    common words with their classes, in place of data.train; see 'hdpccg words'
  network.hidden_size=N  and the network's other sizes and steps

From a treebank:
  data.dev=PATH data.test=PATH   scored at the end; documents that they name are not trained on
  data=ccgbank data.root=DIR     CCGbank, with its standard split
  data.max_sentences=N   a random draw of the training trees
  data.max_length=N      counts punctuation; 256, or 60 for ordering
  model.encoder=NAME     neural: a Hugging Face transformer, by its name or folder
  data.raw=PATH          neural, ordering: prose to learn about words from
  model.name=HWDep       generative: which of the twelve models
  data.coarse=PATH       transfer: the Penn-style trees

{_PATHS}
Hydra's flags work: --cfg job lists every setting, --multirun sweeps, --config-dir adds presets.""",
    "parse": f"""\
Parse prose, tokens or tagged text with a trained model.

usage: hdpccg parse checkpoint=DIR [input=PATH] [output=PATH] [key=value ...]

  input=PATH             standard input if not given
  output=PATH            standard output if not given
  format=conllu          conllx auto penn jsonl text latex svg columns stagged,
                         parg jigg prolog (CCG), udf (HPSG), lfg triples (LFG), phrases (transfer)
  nbest=1                parses for each sentence
  confidences=true       add the probability of each token's category
  beam=1                 scales a treebank model's search; inf turns pruning off
{_READING}
{_TAGS}
{_MACHINE}

{_PATHS}""",
    "order": f"""\
Put bags of words in order, with a model from experiment=ordering.

usage: hdpccg order checkpoint=DIR input=PATH [output=PATH] [key=value ...]

  constraints=tree       what to keep of the input: none, pos, or tree for tags and heads
  inflect=auto           all: the words are lemmas; none: leave them as they are
  expansions=N           the search's budget for each word; the model's own if not given
  seconds=S              a limit on each sentence's main search as well
  format=words           a sentence on each line; or conllu jsonl svg, and for a CCG auto text
  output=PATH            standard output if not given
  threads=N              all cores if not given
{_READING}

The order of the input's words means nothing.
{_PATHS}""",
    "evaluate": f"""\
Score parses against a treebank, or ordered sentences by BLEU.

usage: hdpccg evaluate gold=PATH predicted=PATH [key=value ...]

  max_length=N           only sentences of at most N scored words
  punctuation=true       score punctuation too, as UD's UAS does
  baseline=PATH          other parses, for a significance test against gold derivations
  metric=auto            trees bleu; auto takes BLEU if the predictions are plain text
  lowercase=true         BLEU without regard to case
  format=text            json
  output=PATH            standard output if not given
{_READING}
{_TAGS}

{_PATHS}""",
    "convert": f"""\
Rewrite tagged text, trees or parses in another format.

usage: hdpccg convert input=PATH [output=PATH] format=NAME

  format=NAME            conllu conllx columns slash pipe tags words penn phrases jsonl svg,
                         and from derivations or labelled dependency trees:
                         auto stagged parg jigg prolog udf lfg triples text latex
  output=PATH            standard output if not given
{_READING}
  data.tag_column=xpos   write the fine tags where a format has room for only one

{_PATHS}""",
    "words": f"""\
List a text's commonest words with examples, for you to fill in their classes.

usage: hdpccg words input=PATH [output=FILE] [count=300]

  output=FILE            standard output if not given
  overwrite=true         replace that file
{_READING}

Then: hdpccg train experiment=refined data.raw=PATH data.word_list=FILE
{_PATHS}""",
    "report": """\
Write one HTML page that shows a learned grammar, or several side by side.

usage: hdpccg report checkpoint=DIR [output=report.html]

  checkpoint=DIR         a run, a folder of runs, or a [list,of,runs]
  input=PATH             draw the first 12 of these sentences instead of training ones""",
    "summarize": """\
Gather the runs of a sweep into one table.

usage: hdpccg summarize runs=DIR [format=text] [output=PATH]

  runs=DIR               a folder of runs, a glob or a [list,of,them]
  format=text            csv json""",
}


def overview() -> str:
    """What `hdpccg --help` prints: the first line of each command's help."""
    commands = "\n".join(f"  {name:<10} {text.splitlines()[0]}" for name, text in COMMANDS.items())
    return f"""\
hdpccg: Combinatory Categorial Grammar, from tagged text or from treebanks.

usage: hdpccg COMMAND [key=value ...]

{commands}

'hdpccg COMMAND --help' lists a command's settings. 'hdpccg train' alone runs on a bundled sample."""
