"""What `Parser` and `Orderer` share: both can be saved."""

from __future__ import annotations

import os
from pathlib import Path

from hdpccg.errors import InputError
from hdpccg.runs.folder import RunFolder, RunHistory
from hdpccg.runs.model_files import StoredModel


class Saveable:
    """Keeps a model in the form in which it was trained or loaded, so that saving it changes not a byte."""

    def __init__(self, stored: StoredModel | None, history: RunHistory | None) -> None:
        self._stored = stored
        self._history = history

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model to a folder, which `load` and the commands' `checkpoint=` then take.

        A model that comes from `train` brings its settings, metrics and results along, so the folder is like the
        command's run_dir: it can be reported on, summarised and resumed.

        Args:
            folder: is made if need be.
            overwrite: whether to replace another model that is there. Saving the same one again is always allowed.

        >>> import tempfile, hdpccg
        >>> parser = hdpccg.train(settings={"training.max_iterations": 1})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     parser.save(folder)
        ...     hdpccg.Parser.load(folder).lexicon == parser.lexicon
        True
        """
        if self._stored is None:
            raise InputError("only a model that comes from train or load can be saved")
        RunFolder(Path(folder).expanduser()).save(self._stored, self._history, overwrite)
