"""The dependency treebanks that the inducer is measured on."""

from __future__ import annotations

from pathlib import Path

from experiments.common import DATA

FIRST = sorted(path for path in (DATA / "ud").iterdir() if path.is_dir())
FURTHER = sorted(path for path in (DATA / "ud-more").iterdir() if path.is_dir())

_LANGUAGES = {
    "Indo-European": "Bulgarian Czech Danish Dutch English German Latin Persian Portuguese Slovenian Spanish "
    "Swedish Welsh",
    "Afro-Asiatic": "Arabic Hebrew",
    "Uralic": "Estonian Hungarian",
    "Austroasiatic": "Vietnamese",
    "Basque": "Basque",
    "Dravidian": "Tamil",
    "Japonic": "Japanese",
    "Koreanic": "Korean",
    "Niger-Congo": "Wolof",
    "Sino-Tibetan": "Chinese",
    "Turkic": "Uyghur",
}
FAMILIES = {
    family: [treebank for treebank in FIRST + FURTHER if treebank.name.partition("-")[0] in languages.split()]
    for family, languages in _LANGUAGES.items()
}


def split(treebank: Path, name: str) -> list[Path]:
    return sorted(treebank.glob(f"*-{name}.conllu*"))


def development(treebank: Path) -> list[Path]:
    """Where there is no development split, the training split stands in."""
    return split(treebank, "dev") or split(treebank, "train")


def text_of(treebank: Path) -> list[Path]:
    return development(treebank) + split(treebank, "test")
