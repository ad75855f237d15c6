"""`hdpccg.train`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, overload

from hdpccg.decoding.sources import as_source
from hdpccg.errors import InputError
from hdpccg.orderer import Orderer
from hdpccg.parser import Parser
from hdpccg.runs.signals import StopRequest
from hdpccg.training.loop import run_training
from hdpccg.training.presets import compose, dotted

_DATA_KEYS = ("data.train", "data.dev", "data.test", "data.coarse", "data.exclude", "data.raw", "data.trees")
_BY_TASK: dict[str, type[Parser | Orderer]] = {"parse": Parser, "order": Orderer}


@overload
def train(
    data: Any,
    experiment: Literal["ordering"],
    settings: Mapping[str, Any] | None = None,
    *,
    run_dir: str | os.PathLike[str] | None = None,
    on_iteration: Callable[[dict[str, Any]], object] | None = None,
) -> Orderer: ...


@overload
def train(
    data: Any = None,
    experiment: str | os.PathLike[str] = "universal",
    settings: Mapping[str, Any] | None = None,
    *,
    run_dir: str | os.PathLike[str] | None = None,
    on_iteration: Callable[[dict[str, Any]], object] | None = None,
) -> Parser: ...


def train(
    data: Any = None,
    experiment: str | os.PathLike[str] = "universal",
    settings: Mapping[str, Any] | None = None,
    *,
    run_dir: str | os.PathLike[str] | None = None,
    on_iteration: Callable[[dict[str, Any]], object] | None = None,
) -> Parser | Orderer:
    r"""Learn a parser, or a word orderer. The model is the one that `hdpccg train` learns from the same input.

    This prints nothing, and leaves the process as it found it. Progress goes to the logger `hdpccg` at the level INFO.

    Args:
        data: what `data.train=` takes (a file, folder, glob or list of them), or sentences: those of `read`, lists of
            (word, tag) pairs, parses, or spaCy or Stanza documents. An iterator is read once. With None, an inducer
            learns from the bundled sample.
        experiment: `universal`, `paper` or `refined` for tagged text; `neural`, `generative`, `loglinear`, `transfer`
            or `ordering` for a treebank; or the YAML file of a preset of your own.
        settings: the command's keys and their values, such as `{"data.max_length": 40}`. `data.dev` and the other
            keys that name data take whatever `data` does.
        run_dir: a folder for checkpoints and metrics. If it holds a checkpoint of the same run, training goes on from
            there. One of another run is an error, unless `settings` has `"overwrite": True`.
        on_iteration: is called after each iteration with its metrics, such as `iteration` and `log_likelihood`. An
            exception from it ends training, after the iteration has been saved in `run_dir`.

    Returns:
        A `Parser`, or for `experiment="ordering"` an `Orderer`.

    >>> text = [[("Dogs", "NOUN"), ("bark", "VERB")], [("Cats", "NOUN"), ("chase", "VERB"), ("mice", "NOUN")]]
    >>> parser = train(text, settings={"training.max_iterations": 5})
    >>> parser.parse(text)[1].heads
    [2, 0, 2]
    """
    if not isinstance(experiment, str | os.PathLike):
        raise InputError(f"experiment must name a preset, and is {experiment!r:.60}; give settings as settings=")
    overrides = dotted(settings or {})
    for key, argument in (("data.train", data), ("run_dir", run_dir)):
        if argument is not None:
            if overrides.get(key) is not None:
                raise InputError(f"{key} is given twice: as an argument, and in settings")
            overrides[key] = argument
    for key in _DATA_KEYS:
        if overrides.get(key) is not None:
            overrides[key] = as_source(overrides[key], f"<{key}>")
    if overrides.get("run_dir") is not None:
        overrides.setdefault("resume", not overrides.get("overwrite"))

    family, checked = compose(experiment, overrides)
    stop = StopRequest(catches_signals=False)
    trained = run_training(family, checked, stop, on_iteration=on_iteration, in_every_process=True)
    assert trained is not None
    return _BY_TASK[family.task](trained.decoder, trained.stored, trained.history)
