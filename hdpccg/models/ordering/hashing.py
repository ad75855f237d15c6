"""The hashes that features and n-grams are known by. Stored weights depend on them, so they must never change."""

from __future__ import annotations

from hashlib import blake2b
from typing import Final

MIX: Final = -0x61C8864680B583EB
"""2^64 over the golden ratio, as a signed integer. Multiplying by it spreads the low bits over the high ones."""


def text_hash(text: str) -> int:
    """56 bits that are the same in every process, unlike those of `hash`."""
    return int.from_bytes(blake2b(text.encode(errors="surrogatepass"), digest_size=7).digest())
