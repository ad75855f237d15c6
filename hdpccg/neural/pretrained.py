"""A Hugging Face transformer as a further encoder. It needs the extra `hdpccg[transformers]`.

A trained model stores the transformer's configuration, tokeniser and weights, so it opens without the hub.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch
from jaxtyping import Float, Int
from torch import Tensor, nn

from hdpccg.arrays import Ints, NamedArrays
from hdpccg.corpus.sentence import Tokens
from hdpccg.errors import InputError
from hdpccg.memo import Memo
from hdpccg.runs.model_files import StoredPart

_PIECES_IN_A_WORD = 8  # a longer word keeps its first half of these, and its last
_NO_PIECE = 0  # so a piece's number in a row is one more than the tokeniser's
_LONGEST_WINDOW = 510
_TOKENISER = "pretrained.tokeniser"


def check_transformers() -> None:
    """Raise an `InputError` that names the extra, unless it is installed."""
    if find_spec("transformers") is None:
        raise InputError("a model with a pretrained encoder needs the extra hdpccg[transformers]; install it")


class PretrainedEncoder(nn.Module):
    """Gives each word the mean of its pieces' vectors. A sentence that is too long for it is read in windows."""

    def __init__(self, transformer: Any, opening: list[int], closing: list[int]) -> None:
        super().__init__()
        self.transformer = transformer
        # Most of a multilingual model's weights are here, and few of them would ever get a gradient.
        transformer.get_input_embeddings().requires_grad_(False)
        self._opening = opening
        self._closing = closing
        config = transformer.config
        self.output_size: int = config.hidden_size
        self._padding = config.pad_token_id or 0
        # RoBERTa's first two positions are not for pieces.
        positions = min(getattr(config, "max_position_embeddings", _LONGEST_WINDOW + 2) - 2, _LONGEST_WINDOW)
        self._window = positions - len(opening) - len(closing)

    def forward(self, pieces: Int[Tensor, "batch word piece"]) -> Float[Tensor, "batch word unit"]:
        is_piece = pieces != _NO_PIECE
        sentence, word, _ = is_piece.nonzero().T
        counts = is_piece.sum((1, 2))
        in_sentence = torch.arange(len(sentence), device=pieces.device) - (counts.cumsum(0) - counts)[sentence]
        windows = (counts + self._window - 1) // self._window
        row = (windows.cumsum(0) - windows)[sentence] + in_sentence // self._window
        column = len(self._opening) + in_sentence % self._window

        states = self._states(pieces[is_piece] - 1, row, column)[row, column].float()
        sums = states.new_zeros((pieces.shape[0] * pieces.shape[1], self.output_size))
        sums = sums.index_add(0, sentence * pieces.shape[1] + word, states)
        return sums.view(*pieces.shape[:2], -1) / is_piece.sum(2, keepdim=True).clamp(min=1)

    def _states(self, pieces: Tensor, row: Tensor, column: Tensor) -> Float[Tensor, "window position unit"]:
        """Put each piece in its place, with the model's own marks around each window."""
        ends = len(self._opening) + torch.bincount(row)
        table = pieces.new_full((len(ends), int(ends.max()) + len(self._closing)), self._padding)
        table[row, column] = pieces
        table[:, : len(self._opening)] = pieces.new_tensor(self._opening)
        for offset, mark in enumerate(self._closing):
            table.scatter_(1, ends[:, None] + offset, mark)
        is_used = torch.arange(table.shape[1], device=table.device) < ends[:, None] + len(self._closing)
        states: Tensor = self.transformer(input_ids=table, attention_mask=is_used.long()).last_hidden_state
        return states


@dataclass
class Pretrained:
    """A transformer, apart from its weights."""

    configuration: dict[str, Any]
    tokeniser: str
    """As JSON."""

    def code(self, sentences: Iterable[Tokens]) -> Ints:
        """[token, piece], with the sentences end to end."""
        rows = b"".join(self._rows[word] for tokens in sentences for word, _ in tokens)
        return np.frombuffer(rows, np.int32).reshape(-1, _PIECES_IN_A_WORD)

    def blank_encoder(self) -> PretrainedEncoder:
        """One of the right shape, for stored weights to be loaded into."""
        check_transformers()
        from transformers import AutoConfig, AutoModel

        with _quietly():
            transformer = AutoModel.from_config(AutoConfig.for_model(**self.configuration), trust_remote_code=False)
        return self.encoder_of(transformer)

    def encoder_of(self, transformer: Any) -> PretrainedEncoder:
        """The encoder around a model of `transformers`."""
        marked = self._tokeniser.encode("a")
        places = [place for place, is_mark in enumerate(marked.special_tokens_mask) if not is_mark]
        return PretrainedEncoder(transformer.float(), marked.ids[: places[0]], marked.ids[places[-1] + 1 :])

    @cached_property
    def _tokeniser(self) -> Any:
        check_transformers()
        from tokenizers import Tokenizer

        tokeniser = Tokenizer.from_str(self.tokeniser)
        tokeniser.no_padding()
        tokeniser.no_truncation()
        return tokeniser

    @cached_property
    def _rows(self) -> Memo[str, bytes]:
        return Memo(self._row)

    def _row(self, word: str) -> bytes:
        # The space is how some tokenisers know a word's start. A word that one of them erases still needs a place.
        texts = " " + word.encode(errors="replace").decode(), " _"
        pieces = next(filter(None, (self._tokeniser.encode(text, add_special_tokens=False).ids for text in texts)))
        if len(pieces) > _PIECES_IN_A_WORD:
            pieces = pieces[: _PIECES_IN_A_WORD // 2] + pieces[-_PIECES_IN_A_WORD // 2 :]
        row = np.full(_PIECES_IN_A_WORD, _NO_PIECE, np.int32)
        row[: len(pieces)] = np.add(pieces, 1)
        return row.tobytes()

    def stored_part(self) -> StoredPart:
        """The tokeniser may take many megabytes, so it goes among the tensors."""
        return StoredPart(
            {"pretrained": self.configuration}, {_TOKENISER: np.frombuffer(self.tokeniser.encode(), np.uint8)}
        )

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> Pretrained | None:
        """The inverse of `stored_part`, or None if the model has no such encoder."""
        if "pretrained" not in description:
            return None
        return cls(description["pretrained"], tensors[_TOKENISER].tobytes().decode())


def load_pretrained(name: str) -> tuple[Pretrained, PretrainedEncoder]:
    """The transformer in this folder, or of this name on the hub. Any code that comes with it is not run."""
    check_transformers()
    from transformers import AutoModel, AutoTokenizer

    try:
        with _quietly():
            tokeniser = AutoTokenizer.from_pretrained(os.path.expanduser(name), trust_remote_code=False)
            transformer = AutoModel.from_pretrained(os.path.expanduser(name), trust_remote_code=False)
    except (OSError, ValueError) as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"model.encoder={name} is no folder or name of a Hugging Face model: {cause}") from None
    if transformer.config.is_encoder_decoder or not hasattr(tokeniser, "backend_tokenizer"):
        raise InputError(f"model.encoder={name} must be an encoder such as BERT or XLM-R, with a fast tokeniser")
    configuration = json.loads(transformer.config.to_json_string(use_diff=False))
    configuration.pop("_name_or_path", None)
    pretrained = Pretrained(configuration, tokeniser.backend_tokenizer.to_str())
    return pretrained, pretrained.encoder_of(transformer)


@contextmanager
def _quietly() -> Iterator[None]:
    """Without this, `transformers` prints a progress bar, and a list of the weights that only its other tasks use."""
    from transformers.utils import logging

    verbosity = logging.get_verbosity()
    shows_bars = logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if shows_bars:
            logging.enable_progress_bar()
