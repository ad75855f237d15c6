"""Fetches a Universal Dependencies treebank by name, once, and checks the cached copy at each use."""

from __future__ import annotations

import json
import logging
import re
import shutil
import tarfile
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

import pooch
from rich.console import Console
from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

from hdpccg.atomic import write_atomically
from hdpccg.errors import InputError

_CHUNK_BYTES = 1 << 16
_TIMEOUT_SECONDS = 30
_RECORD = "checksums.json"

log = logging.getLogger(__name__)


def fetch_treebank(treebank: str, release: str, url: str, cache: Path) -> tuple[list[str], list[str] | None]:
    """The training files, and the development files if there are both. The test split is left for the user."""
    treebank = treebank.removeprefix("UD_")
    if not re.fullmatch(r"\w+-\w+", treebank) or not re.fullmatch(r"\d+\.\d+", release):
        raise InputError(
            f"expected a treebank such as English-EWT and a release such as 2.15, not {treebank} and {release}"
        )
    folder = cache / "ud" / release / treebank
    if not any(folder.glob("*.conllu")):
        _download(url.replace("{treebank}", treebank).replace("{release}", release), folder)
    _verify(folder)
    train, dev, test = (sorted(map(str, folder.glob(f"*-ud-{split}*.conllu"))) for split in ("train", "dev", "test"))
    if train:
        return train, dev or None
    if not dev and not test:
        raise InputError(f"{folder} holds no file named like *-ud-train.conllu")
    log.warning("%s has no training split, so its %s split is trained on", treebank, "dev" if dev else "test")
    return dev or test, None


def _download(url: str, folder: Path) -> None:
    log.info("Downloading %s", url)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as scratch:
        archive, draft = Path(scratch, "archive"), Path(scratch, "treebank")
        try:
            with _progress_bar() as progress:
                bar = _Bar(progress, folder.name)
                download = pooch.HTTPDownloader(progressbar=bar, chunk_size=_CHUNK_BYTES, timeout=_TIMEOUT_SECONDS)
                download(url, str(archive), None)
            _unpack(archive, draft)
            _record(draft, {"url": url, "archive_sha256": pooch.file_hash(str(archive))})
        except (OSError, EOFError, tarfile.TarError, zlib.error) as error:
            if getattr(getattr(error, "response", None), "status_code", None) == 404:
                raise InputError(
                    f"{url} does not exist; check the spelling of data.treebank= and that data.release= has it"
                ) from None
            raise InputError(
                f"could not download {url} ({type(error).__name__}). If this machine is offline, fetch the treebank "
                f"elsewhere and either copy its .conllu files into {folder} or pass them as data.train=PATH"
            ) from None
        try:
            draft.rename(folder)
        except OSError:
            if not any(folder.glob("*.conllu")):  # otherwise another process got there first
                raise


def _checksums(folder: Path) -> dict[str, str]:
    return {path.name: pooch.file_hash(str(path)) for path in sorted(folder.glob("*.conllu"))}


def _record(folder: Path, origin: dict[str, str]) -> None:
    write_atomically(folder / _RECORD, json.dumps(origin | {"sha256": _checksums(folder)}, indent=1) + "\n")


def _verify(folder: Path) -> None:
    """Files that came without a record, by hand or from an earlier release, are trusted as they are now."""
    advice = f"Delete {folder} to download the treebank again, or pass its files as data.train=PATH"
    if not (folder / _RECORD).exists():
        with suppress(InputError):  # a cache may be shared, and read-only
            _record(folder, {})
        return
    try:
        recorded = dict(json.loads((folder / _RECORD).read_bytes())["sha256"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / _RECORD} is damaged. {advice}") from None
    if changed := sorted({name for name, _ in recorded.items() ^ _checksums(folder).items()}):
        raise InputError(f"{folder / changed[0]} does not match the checksums in {_RECORD}. {advice}")


def _progress_bar() -> Progress:
    """It shows only where messages do, so that the library stays silent."""
    columns = *Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn()
    return Progress(*columns, console=Console(stderr=True), disable=not log.isEnabledFor(logging.INFO))


def _unpack(archive: Path, target: Path) -> None:
    """Only the treebank's top-level data, licence and README, under their bare names."""
    target.mkdir()
    with tarfile.open(archive) as members:
        for member in members:
            wanted = re.fullmatch(r"[^/]+/([\w-]+\.conllu|(?:LICENSE|README)[\w.]*)", member.name)
            if wanted and member.isfile() and (source := members.extractfile(member)):
                with (target / wanted[1]).open("wb") as stream:
                    shutil.copyfileobj(source, stream)
    if not any(target.glob("*.conllu")):
        raise tarfile.TarError


class _Bar:
    """A rich progress bar with the interface that pooch expects."""

    def __init__(self, progress: Progress, name: str) -> None:
        self.total = 0
        self._progress, self._task = progress, progress.add_task(name, total=None)

    def update(self, size: int) -> None:
        self._progress.update(self._task, advance=size, total=self.total or None)

    def reset(self) -> None:
        if self.total:
            self._progress.reset(self._task)

    def close(self) -> None:
        self._progress.stop_task(self._task)
