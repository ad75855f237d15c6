"""The `data.*` settings: how to read files, and the config groups that say what to train on."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Final, Self, TypeAlias

from hdpccg.corpus.layouts import Layout
from hdpccg.corpus.paths import Paths
from hdpccg.corpus.sentence import MAX_WORDS, Sentence
from hdpccg.errors import InputError, check_choice, check_range

REQUIRED: Final[Any] = "???"
"""The default of a setting that the user must give. It is OmegaConf's mark for a missing value."""

InputFormat = StrEnum(
    "InputFormat",
    "auto conllu conllx columns slash pipe underscore inline chunked tags penn jsonl xml words prose "
    "ccgbank parg prolog pmb stagged candc jigg japanese udf ace enju xle lfg",
)
TagColumn = StrEnum("TagColumn", "auto upos xpos")
TagUse = StrEnum("TagUse", "auto use ignore")
_UD_RELEASE = "2.15"
_UD_URL = "https://github.com/UniversalDependencies/UD_{treebank}/archive/refs/tags/r{release}.tar.gz"

log = logging.getLogger(__name__)


class InMemory:
    """Sentences that a Python program gave where a command would give a path. They may be read only once."""

    def __init__(self, sentences: Iterable[Sentence], name: str) -> None:
        self.sentences = sentences
        self.name = name

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, memo: object) -> Self:
        """Settings are copied freely, and the corpus must not be copied with them."""
        return self


Source: TypeAlias = Paths | InMemory


def check_sources(**settings: Any) -> None:
    """Check that each setting is None, a path, a list of paths or `InMemory`. In a name, `data_` stands for `data.`."""
    for name, value in settings.items():
        if value is None or isinstance(value, InMemory):
            continue
        paths = value if isinstance(value, list) else [value]
        if not all(isinstance(path, str) and path for path in paths):
            raise InputError(f"{name.replace('_', '.')}={value} is not a path or a list of paths")


@dataclass
class Reading:
    """How to read a file, where detection is not enough. docs/formats.md explains each setting."""

    format: InputFormat = InputFormat.auto
    encoding: str | None = None
    tagset: str | None = None
    tag_column: TagColumn = TagColumn.auto
    exclude: Any = None
    """Files whose documents are to be skipped."""
    head_daughters: str | None = None
    lexical_types: Any = None
    columns: Any = field(default=None, kw_only=True)
    """The names of a table's columns, or of a token's fields: a list, or one text with commas or spaces."""

    def __post_init__(self) -> None:
        self.format = check_choice("data.format", self.format, InputFormat)
        self.tag_column = check_choice("data.tag_column", self.tag_column, TagColumn)
        if self.columns is not None:
            Layout.of_setting(self.columns)  # a misspelt name is better found before any file is read

    @property
    def layout(self) -> Layout | None:
        """What `columns` names."""
        return None if self.columns is None else Layout.of_setting(self.columns)


@dataclass
class TaggedText(Reading):
    """`data=files`: text for an inducer. With no `train`, it is the bundled sample."""

    train: Any = None
    dev: Any = None
    max_length: int = 15
    """In words, not counting punctuation."""
    brackets: bool = False
    cache_dir: str | None = None
    raw: Any = field(default=None, kw_only=True)
    """Prose. This and the next two are for `experiment=refined`."""
    trees: Any = field(default=None, kw_only=True)
    """Dependency trees to learn from, whole or partial."""
    word_list: str | None = field(default=None, kw_only=True)
    """A file of common words with their classes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("data.max_length", self.max_length, 1, MAX_WORDS)
        check_sources(data_train=self.train, data_dev=self.dev, data_raw=self.raw, data_trees=self.trees)


@dataclass
class UniversalDependencies(TaggedText):
    """`data=ud`: text for an inducer, downloaded by the name of its treebank."""

    treebank: str = REQUIRED
    release: Any = _UD_RELEASE
    url: str = _UD_URL

    def __post_init__(self) -> None:
        super().__post_init__()
        self.release = _release_as_text(self.release)


def _release_as_text(release: Any) -> str:
    if release in (2.1, 2.2):
        log.warning(
            'data.release is the number %s, which is also what %s0 becomes; give it in quotes, as "%s0" or "%s"',
            *[release] * 4,
        )
    return str(release)


@dataclass
class Treebank(Reading):
    """`data=treebank`: trees for a supervised model. docs/supervised.md explains each setting."""

    train: Any = None
    dev: Any = None
    test: Any = None
    max_length: int = MAX_WORDS
    """In tokens, counting punctuation."""
    max_sentences: int | None = None
    tags: TagUse = TagUse.auto
    cache_dir: str | None = None
    coarse: Any = None
    """The Penn-style trees of `experiment=transfer`."""
    max_coarse: int | None = None
    max_coarse_length: int = 40
    raw: Any = field(default=None, kw_only=True)
    """Prose, for a model that learns about words from it."""
    treebank: str | None = field(default=None, kw_only=True)
    """The name of a UD treebank to download, in place of `train`. This and the next two are as in `data=ud`."""
    release: Any = field(default=_UD_RELEASE, kw_only=True)
    url: str = field(default=_UD_URL, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("data.max_length", self.max_length, 1, MAX_WORDS)
        check_range("data.max_coarse", self.max_coarse or 0, 0)
        if self.max_sentences is not None:
            check_range("data.max_sentences", self.max_sentences, 1)
        check_sources(data_train=self.train, data_dev=self.dev, data_test=self.test, data_coarse=self.coarse)
        check_sources(data_raw=self.raw)
        self.release = _release_as_text(self.release)


@dataclass
class CCGbank(Treebank):
    """`data=ccgbank`: a treebank whose splits are CCGbank's standard ones, under `root`."""

    root: str = REQUIRED


DATA_GROUPS: Final[dict[str, type]] = {
    "files": TaggedText,
    "ud": UniversalDependencies,
    "treebank": Treebank,
    "ccgbank": CCGbank,
}
"""What `data=NAME` chooses."""
