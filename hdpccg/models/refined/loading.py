"""Reads whatever the user has: tagged text, prose, trees or a word list. Each source is read once, streaming."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import BLANK, Sentence, Tokens
from hdpccg.corpus.settings import InMemory, InputFormat, Reading, Source, TagColumn, TaggedText, UniversalDependencies
from hdpccg.corpus.tagging import SAMPLE_SIZE, Tagging, detect_tagging, sampled
from hdpccg.corpus.tagsets import BUILT_IN, Tagset, load_tagset
from hdpccg.corpus.text_sample import TextSample
from hdpccg.corpus.word_list import ProseByRule, read_word_list
from hdpccg.errors import InputError
from hdpccg.front_end.model import FrontEnd
from hdpccg.front_end.spreading import front_end_from_word_list
from hdpccg.models.induction.data import InductionData, reading_of, sources_of
from hdpccg.models.refined.data import Corpus, RefinedData
from hdpccg.models.refined.settings import RefinedSettings
from hdpccg.models.refined.trees import AnnotatedTree, annotated_sentences, annotated_tree
from hdpccg.neural.text import InputDigest, SpooledText
from hdpccg.runs.status import status

_MOST_SCORED = 20_000  # sentences of the training text whose trees are kept, to report accuracy

log = logging.getLogger(__name__)


def load_data(settings: RefinedSettings) -> RefinedData:
    """Read, and where need be tag, all that the settings name."""
    train, dev = _tagged_sources(settings.data)
    return _Loader(settings, train, dev).load()


@dataclass
class _Loader:
    """The text passes through it once, and is hashed and put on disk on its way to the teacher."""

    settings: RefinedSettings
    train: Source | None
    dev: Source | None
    digest: InputDigest = field(default_factory=InputDigest)
    tagged: SpooledText = field(default_factory=SpooledText)
    prose: SpooledText = field(default_factory=SpooledText)
    scored: list[AnnotatedTree] = field(default_factory=list)

    def load(self) -> RefinedData:
        data = self.settings.data
        trees = []
        if data.trees is not None:
            given = read_sentences(data.trees, self._reading(data.trees), needs_tags=False)
            trees = annotated_sentences(given, str(data.trees))
        for tree in trees:
            self.digest.add(tree.words, tree.tags, tree.features, tree.heads, tree.labels)

        if data.word_list is None:
            induction, front_end = self._from_tagged_text(trees)
        else:
            induction, front_end = self._from_word_list(data.word_list, trees)
        tagset = induction.train.sequences.vocabulary.tagset
        annotated = self._annotated(trees, tagset, front_end)
        held_out = self._annotated(self._held_out_trees(), tagset, front_end)
        log.info(
            f"For the network: {self.tagged.tokens:,} tagged tokens, {self.prose.tokens:,} of prose, "
            f"and {len(annotated):,} trees."
        )
        texts = [text for text in (self.tagged, self.prose) if text.tokens]
        corpus = Corpus(induction.train.sequences, induction.seeds, texts, annotated)
        return RefinedData(corpus, induction, front_end, self.scored, held_out, self.digest.hexdigest())

    def _held_out_trees(self) -> list[Sentence]:
        if self.dev is None:
            return []
        sentences = read_sentences(self.dev, replace(self._reading(self.train), exclude=None))
        trees = [sentence for sentence in sentences if sentence.tree() is not None]
        if not trees:
            log.warning("data.dev=%s has no trees, so there is nothing to score", self.dev)
        return trees

    def _reading(self, source: Source | None) -> Reading:
        """`data.format` and `data.columns` are for the first of the tagged text, the prose and the trees."""
        data = self.settings.data
        main = next((each for each in (self.train, data.raw, data.trees) if each is not None), None)
        reading = reading_of(data)
        return reading if source is main else replace(reading, format=InputFormat.auto, columns=None)

    def _from_tagged_text(self, trees: list[Sentence]) -> tuple[InductionData, FrontEnd | None]:
        """The teacher's data, and a front end if there is anything to tag."""
        data = self.settings.data
        tagset = load_tagset(data.tagset, data.encoding) if data.tagset else None
        tagged_trees = (tree for tree in trees if tree.is_tagged)
        sentences = tagged_trees if self.train is None else read_sentences(self.train, self._reading(self.train))
        sample, sentences = sampled(sentences)
        tagging = detect_tagging(sample or trees, tagset, data.tag_column)
        needs_tagger = data.raw is not None or not all(tree.is_tagged for tree in trees)
        text = self._spooled(sentences, tagging, trees)
        induction = self._teachers_data(text, str(self.train or data.trees), data.tagset, needs_tagger)
        if not needs_tagger:
            return induction, None
        with status("Learning to split and tag prose"):
            front_end = FrontEnd.train(induction.train.written_text(), True, self.settings.seed)
        if data.raw is not None:
            untagged = read_sentences(data.raw, self._reading(data.raw), needs_tags=False, model=front_end)
            self._spool_prose(front_end.tagged(self.digest.of_untagged(untagged)), tagging.tagset)
        return induction, front_end

    def _spooled(self, sentences: Iterable[Sentence], tagging: Tagging, trees: list[Sentence]) -> Iterator[Sentence]:
        """The sentences with only their tags, and then any further ones that `trees` have. All go to disk too."""
        known = {tuple(tree.words) for tree in trees}
        tokens_of = self._token_reader(tagging)
        for sentence in _followed_by_the_rest(sentences, [tree for tree in trees if tree.is_tagged]):
            tokens = tokens_of(sentence)
            self.tagged.add(tokens)
            self.digest.add(tokens, sentence.features, list(sentence.brackets) if self.settings.data.brackets else None)
            if len(self.scored) < _MOST_SCORED and tuple(sentence.words) not in known and _has_whole_tree(sentence):
                self.scored.append(annotated_tree(sentence, tokens))
            yield replace(sentence, tags=tagging.tags(sentence), fine_tags=None, written_heads=None)

    def _from_word_list(self, path: str, trees: list[Sentence]) -> tuple[InductionData, FrontEnd]:
        """Any tags that the prose has are ignored."""
        data = self.settings.data
        listed = read_word_list(path, data.encoding)
        self.digest.add(sorted(listed.items()))
        untagged = SpooledText()  # the tagger must be learned from all of the text before any of it can be tagged
        sample = TextSample()
        is_prose = False
        with status("Reading the prose"):
            sentences = read_sentences(data.raw, self._reading(data.raw), needs_tags=False, model=ProseByRule())
            for sentence in self.digest.of_untagged(sentences):
                untagged.add([(word, BLANK) for word in sentence.words])
                sample.add(sentence, [BLANK] * len(sentence.words))
                is_prose |= sentence.surface is not None
        written = sample.sentences()
        if not any(word.lower() in listed for sentence in written for word in sentence.words):
            raise InputError(f"{path}: none of its words occurs in data.raw={data.raw}")
        with status("Spreading the listed words' classes"):
            front_end = front_end_from_word_list(written, listed, is_prose, self.settings.seed)

        def tagged(sentences: Iterable[list[str]]) -> Iterator[Sentence]:
            return front_end.tagged(Sentence(words, [BLANK] * len(words), str(data.raw)) for words in sentences)

        all_words = ([word for word, _ in tokens] for passage in untagged for tokens in passage)
        self._spool_prose(tagged(all_words), BUILT_IN["ud"])
        teachers_text = tagged(sentence.words for sentence in written)
        return self._teachers_data(teachers_text, str(data.raw), "ud", keeps_text=False), front_end

    def _teachers_data(
        self, sentences: Iterator[Sentence], name: str, tagset: str | None, keeps_text: bool
    ) -> InductionData:
        given = self.settings.data
        data = TaggedText(
            train=InMemory(sentences, name),
            tagset=tagset,
            encoding=given.encoding,
            max_length=given.max_length,
            brackets=given.brackets,
            cache_dir=given.cache_dir,
        )
        return InductionData.load(replace(self.settings, data=data, front_end=keeps_text or self.settings.front_end))

    def _spool_prose(self, sentences: Iterator[Sentence], tagset: Tagset) -> None:
        with status("Tagging the prose"):
            sample, sentences = sampled(sentences)
            tokens_of = self._token_reader(detect_tagging(sample, tagset, TagColumn.auto))
            for sentence in sentences:
                self.prose.add(tokens_of(sentence))

    def _annotated(self, sentences: list[Sentence], tagset: Tagset, front_end: FrontEnd | None) -> list[AnnotatedTree]:
        if not sentences:
            return []
        tagged = sentences if front_end is None else list(front_end.tagged(sentences))
        tokens_of = self._token_reader(detect_tagging(tagged[:SAMPLE_SIZE], tagset, self.settings.data.tag_column))
        return [annotated_tree(sentence, tokens_of(sentence)) for sentence in tagged]

    def _token_reader(self, tagging: Tagging) -> Callable[[Sentence], Tokens]:
        return tagging.tokens_with_features if self.settings.model.features else tagging.tokens


def _tagged_sources(data: TaggedText) -> tuple[Source | None, Source | None]:
    """The training text, unless a word list or the trees stand in for it, and the held-out text."""
    has_tagged_text = data.train is not None or isinstance(data, UniversalDependencies)
    if data.word_list is not None:
        if has_tagged_text:
            raise InputError("data.word_list stands in for tagged text; give the text without tags, as data.raw")
        if data.raw is None:
            raise InputError("data.word_list needs data.raw=, the text whose words it lists")
        return None, data.dev
    if not has_tagged_text and data.trees is not None:
        return None, data.dev
    if not has_tagged_text and data.raw is not None:
        raise InputError(
            "data.raw has to be tagged, which takes data.train= or data.word_list=; 'hdpccg words' starts such a list"
        )
    return sources_of(data)


def _followed_by_the_rest(text: Iterable[Sentence], trees: list[Sentence]) -> Iterator[Sentence]:
    """The text, and then those of the trees' sentences that were not in it."""
    rest = {tuple(tree.words): tree for tree in trees}
    for sentence in text:
        rest.pop(tuple(sentence.words), None)
        yield sentence
    yield from rest.values()


def _has_whole_tree(sentence: Sentence) -> bool:
    try:
        return sentence.tree() is not None
    except InputError:  # these trees only serve to report accuracy, so a broken one need not stop the run
        return False
