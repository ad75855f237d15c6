"""A network that learns from the coarse trees first, and then from the target's. It is not in the paper.

The coarse trees teach it heads, and for each word its tag, frame and role (`roles.py`). That first stage knows nothing
of the target treebank, so with `data.cache_dir` one network serves any number of them. The second stage keeps all but
the output layers, and gives a model of the neural family. A third is `self_training.py`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256

import numpy as np
import torch

from hdpccg.arrays import Floats, Ints, NamedArrays
from hdpccg.corpus.sentence import Sentence, Tokens
from hdpccg.disk_cache import DiskCache
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.family import Job
from hdpccg.models.neural.epochs import Plan, train_epoch
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.network import ParserNetwork
from hdpccg.models.neural.preparation import examples_of, tokens_of
from hdpccg.models.neural.settings import ModelSettings
from hdpccg.models.neural.targets import Classes
from hdpccg.models.transfer.binarisation import ADDED, UNARY_JOINER, Binariser
from hdpccg.models.transfer.conventions import TargetConventions
from hdpccg.models.transfer.roles import frames_and_roles
from hdpccg.models.transfer.self_training import parsed_under_brackets
from hdpccg.models.transfer.settings import Binarisation, TransferSettings
from hdpccg.neural.attributes import DetailedCoder, count_tokens
from hdpccg.neural.batches import NOT_GIVEN, Examples
from hdpccg.neural.encoder import EncoderShape
from hdpccg.neural.optimiser import Optimiser, Schedule, seeded, weights_of
from hdpccg.neural.word_vectors import learn_word_vectors
from hdpccg.runs.processes import ProcessGroup
from hdpccg.runs.status import status
from hdpccg.supervised.model import TreebankModel
from hdpccg.supervised.treebank import random_sample

_SIZES = ModelSettings()
_MOST_CLASSES = 200  # of each kind. A word with a rarer one is not learned from.
_FEWEST_STEPS = 4  # in an epoch. With a handful of trees, training would otherwise end within its warm-up.
_SELF_TRAINING_EPOCHS = 4
_TARGET_COPIES = 3  # beside the network's own parses
_OUTPUT_LAYERS = "classifier.3.", "label_layers.2."
_CPU = torch.device("cpu")


@dataclass(frozen=True)
class _Stage:
    learning_rate: float
    weight_decay: float
    batch_size: int
    """In tokens."""


_ON_COARSE_TREES = _Stage(learning_rate=5e-3, weight_decay=0.2, batch_size=700)
_ON_TARGET_TREES = _Stage(learning_rate=3e-3, weight_decay=0.1, batch_size=300)


def trained_network(
    plain: TreebankModel,
    target: Sequence[Sentence],
    coarse: Sequence[Sentence],
    settings: TransferSettings,
    job: Job,
    cache: DiskCache,
) -> NeuralModel:
    """A neural model with the grammar of `plain`. `coarse` are the trees as they were read."""
    job = replace(job, group=ProcessGroup())  # like the taggers, it is learned by each process for itself
    trees = [(sentence.tokens, sentence.phrases) for sentence in coarse]
    cache = cache.keyed_by(_hash(trees), settings.transfer.coarse_epochs, settings.seed, code=[__name__])
    coarse_text = [tokens for tokens, _ in trees]
    counts = count_tokens([coarse_text])
    vectors = learn_word_vectors([coarse_text], counts, _SIZES.vector_size)
    coder = DetailedCoder.of(counts, vectors.words)
    first_weights = cache.get("network", partial(_first_stage, coarse, coder, vectors.table, settings, job))

    model = _untrained(plain, target, coarse_text, coder)
    later_stages = partial(_later_stages, model, first_weights, target, coarse, settings, job)
    return replace(model, weights=cache.get(_cache_name(model, target, settings), later_stages))


def _first_stage(
    coarse: Sequence[Sentence], coder: DetailedCoder, word_vectors: Floats, settings: TransferSettings, job: Job
) -> NamedArrays:
    examples = _coarse_examples(coarse, coder)
    with seeded(_CPU, settings.seed):
        network = ParserNetwork(_shape(coder), [_MOST_CLASSES] * 4, _SIZES.dropout)
    network.encoder.word_vectors[1:] = torch.from_numpy(word_vectors)
    with status("Training the network on the coarse trees"):
        return _trained(network, examples, _ON_COARSE_TREES, settings.transfer.coarse_epochs, settings.seed, job)


def _untrained(
    plain: TreebankModel, target: Sequence[Sentence], coarse_text: Sequence[Tokens], first_coder: DetailedCoder
) -> NeuralModel:
    """A model with no weights yet. Its attributes are the first stage's, and then those that the target's text adds."""
    target_text = [tokens_of(sentence, tagged=bool(plain.summary.tags)) for sentence in target]
    of_both_texts = DetailedCoder.of(count_tokens([coarse_text, target_text]), []).attributes
    attributes = list(dict.fromkeys((*first_coder.attributes, *of_both_texts)))
    coder = DetailedCoder(attributes, first_coder.words_with_vectors)
    return NeuralModel(
        summary=plain.summary,
        grammar=plain.grammar,
        search=plain.search,
        coder=coder,
        classes=Classes.of(target),
        shape=_shape(coder),
        pretrained=None,
        rule_weight=_SIZES.rule_weight,
        weights={},
    )


def _later_stages(
    model: NeuralModel,
    first_weights: NamedArrays,
    target: Sequence[Sentence],
    coarse: Sequence[Sentence],
    settings: TransferSettings,
    job: Job,
) -> NamedArrays:
    own = settings.transfer
    network = _continued(model, first_weights, settings.seed)
    with status("Training the network on the target trees"):
        weights = _trained(network, examples_of(target, model), _ON_TARGET_TREES, own.target_epochs, settings.seed, job)
    if not own.self_training:
        return weights
    with status("Training the network on its own parses"):
        chosen = random_sample(list(coarse), own.self_training, settings.seed)
        parses = list(parsed_under_brackets(replace(model, weights=weights), chosen))
        both = examples_of([*parses, *list(target) * _TARGET_COPIES], model)
        return _trained(network, both, _ON_TARGET_TREES, _SELF_TRAINING_EPOCHS, settings.seed, job)


def _cache_name(model: NeuralModel, target: Sequence[Sentence], settings: TransferSettings) -> str:
    """It has a hash of all that the later stages depend on and the first does not."""
    own = settings.transfer
    examples = examples_of(target, model)
    arrays = [each.tolist() for each in (examples.attributes, examples.heads, examples.labels, examples.lengths)]
    inputs = own.target_epochs, own.self_training, model.search, model.grammar.to_json(), model.coder.attributes, arrays
    return f"network-{_hash(inputs)}"


def _hash(inputs: object) -> str:
    return sha256(ascii(inputs).encode()).hexdigest()


def _shape(coder: DetailedCoder) -> EncoderShape:
    sizes = _SIZES.vector_size, _SIZES.embedding_size, _SIZES.hidden_size, _SIZES.layers
    return EncoderShape(len(coder.attributes), 0, len(coder.words_with_vectors), *sizes)


def _coarse_examples(coarse: Sequence[Sentence], coder: DetailedCoder) -> Examples:
    """The frames take the place of lexical entries, and the roles that of features."""
    binariser = Binariser(TargetConventions([]), Binarisation.learned)
    heads: list[int] = []
    frames: list[str] = []
    roles: list[str] = []
    labels: list[str] = []
    for sentence in coarse:
        tree = binariser.binarised(sentence).derivation
        assert tree is not None, "the binariser makes one"
        own_frames, own_roles = frames_and_roles(tree)
        heads += tree.heads()
        frames += own_frames
        roles += own_roles
        labels += _arc_labels(tree, len(sentence.words))
    tags = [tag for sentence in coarse for tag in sentence.tags]
    classes = np.stack([_commonest_numbered(names) for names in (frames, tags, roles, labels)], 1)
    lengths = np.array([len(sentence.words) for sentence in coarse])
    return Examples(coder.code(sentence.tokens for sentence in coarse), np.array(heads), classes, lengths)


def _arc_labels(tree: Derivation, words: int) -> list[str]:
    """For each word, the phrase in which it finds its head, and the chain of its own highest one."""
    labels = ["root"] * words
    for local in tree.local_trees():
        if local.dependent is not None:
            parent = str(local.node.category).lstrip(ADDED).rpartition(UNARY_JOINER)[2]
            labels[local.dependent] = f"{parent} {local.node.children[1 - local.node.head].category}"
    return labels


def _commonest_numbered(names: Sequence[str]) -> Ints:
    numbers = {name: number for number, (name, _) in enumerate(Counter(names).most_common(_MOST_CLASSES))}
    return np.array([numbers.get(name, NOT_GIVEN) for name in names], np.int32)


def _continued(model: NeuralModel, first_weights: NamedArrays, seed: int) -> ParserNetwork:
    """The model's network, with new output layers, and new embeddings for what only the target's text has."""
    with seeded(_CPU, seed):
        network = ParserNetwork(model.shape, model.class_counts, _SIZES.dropout)
    for name, weights in network.state_dict().items():
        if not name.startswith(_OUTPUT_LAYERS):
            weights[: len(first_weights[name])] = torch.from_numpy(first_weights[name])
    return network


def _trained(
    network: ParserNetwork, examples: Examples, stage: _Stage, epochs: int, seed: int, job: Job
) -> NamedArrays:
    tokens = int(examples.lengths.sum())
    steps_in_an_epoch = max(_FEWEST_STEPS, round(tokens / stage.batch_size))
    batch_size = stage.batch_size if tokens >= _FEWEST_STEPS * stage.batch_size else max(1, tokens // _FEWEST_STEPS)
    plan = Plan(epochs, batch_size, steps_in_an_epoch, stage.weight_decay)
    network.to(job.engine.device).train()
    if epochs:
        schedule = Schedule(stage.learning_rate, plan.steps)
        optimiser = Optimiser(network, schedule, plan.weight_decay, job.group, mixed_precision=False)
        for epoch in range(epochs):
            train_epoch(network, optimiser, examples, plan, seed, epoch, job)
    return weights_of(network)
