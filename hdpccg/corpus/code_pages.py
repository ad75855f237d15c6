"""Names the legacy code page of text that is not UTF-8, where the text settles it."""

from __future__ import annotations

import re

# One byte is a plausible letter in most Latin code pages, which defeats statistical detectors on
# treebanks. But only the right page makes all the letters fit one language.
_ALPHABETS = {
    "cp1252": (
        "æøåéóüöä",  # Danish, Norwegian, Swedish, Finnish
        "äöüßéàá",  # German
        "àâçéèêëîïôùûüœ",  # French
        "áéíóúüñºªç",  # Spanish
        "áàâãçéêíóôõúüºªè",  # Portuguese
        "àèéìòùó",  # Italian
        "àçèéíïòóúü",  # Catalan
        "áéèëíïóöüúêàçäñ",  # Dutch, and English loans
        "áðéíóúýþæö",  # Icelandic
    ),
    "cp1250": ("áčďéěíňóřšťúůýžäĺľôŕöü", "ąćęłńóśźż", "čćđšžéöü", "áéíóöőúüű", "ăâîşţ"),
    "iso8859-2": ("áčďéěíňóřšťúůýžäĺľôŕöü", "ąćęłńóśźż", "čćđšžéöü"),
    "cp1254": ("çğıöşüâîûi̇",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
}
_TYPOGRAPHY = set("‘’‚“”„«»–—…•·°§£€¢¥©®™¿¡´×½¼¾±\xa0\xad")
_OTHER_SCRIPTS = [
    "cp1251",
    "koi8_r",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "euc_jp",
    "gb18030",
    "big5",
    "euc_kr",
]
_NON_ASCII_WORD = re.compile(rb"(?<![^\s])[^\s\x80-\xff]*[\x80-\xff]\S*")


def guess_code_page(sample: bytes) -> tuple[str | None, list[str]]:
    """The code page, or None and the candidates that would read the text differently."""
    words = b" ".join(_NON_ASCII_WORD.findall(sample)[:5000])
    if len(re.findall(rb"[\x80-\xff]{3}", words)) > words.count(b" ") / 4 + 1:
        from charset_normalizer import from_bytes

        best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        return (None, ["cp1251", "cp932"]) if best is None else (best.encoding, [])

    readings: dict[str, str] = {}
    for code_page, alphabets in _ALPHABETS.items():
        text = words.decode(code_page, "replace")
        letters = [letter for letter in text.lower() if not letter.isascii() and letter not in _TYPOGRAPHY]
        if any(sum(letter not in alphabet for letter in letters) <= len(letters) / 50 for alphabet in alphabets):
            readings.setdefault(text, code_page)
    candidates = list(readings.values())
    return (candidates[0], []) if len(candidates) == 1 else (None, candidates or ["cp1252", "mac_roman"])
