"""The one place where bytes become lines: compression, encodings and line ends.

Nothing is judged by a file's name, so pipes work too. Compression is known by its first bytes. The encoding is that
of a byte order mark, or else the user's, or else is decided at the first byte beyond ASCII: UTF-8 if that fits, and
otherwise a legacy code page, if the text points to just one.
"""

from __future__ import annotations

import bz2
import codecs
import gzip
import logging
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from hdpccg.corpus.code_pages import guess_code_page
from hdpccg.corpus.paths import STANDARD_STREAM
from hdpccg.errors import InputError

Lines: TypeAlias = Iterable[tuple[int, str]]
"""A file's lines, each with its number."""

MAX_LINE_LENGTH = 1_000_000
_OPENING_LINES = 200
_OPENING_CHARACTERS = 200_000
_BLOCK = 1 << 16
_BLOCKS_TO_GUESS_FROM = 16
_MOST_CONTROL_BYTES = 0.01  # the share beyond which a file is binary
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECOMPRESSORS: tuple[tuple[bytes, Callable[[Any], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9](1A|\x17r)", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
)
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE_END = re.compile(r"\r*\n|\r")

log = logging.getLogger(__name__)


class _Undecodable(Exception):
    """The cause; `read_text` adds the line."""


class UnendedLine(str):
    """The last line of a file that does not end with a line end."""


def display_name(path: str) -> str:
    """The path as messages show it."""
    return "<stdin>" if path == STANDARD_STREAM else path


def read_lines(path: str, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line with its number, without its line end, streaming."""
    return chain.from_iterable(_runs_of_lines(path, encoding))


def _runs_of_lines(path: str, encoding: str | None) -> Iterator[Lines]:
    """A run for each block of the file, so that no Python code runs for each line."""
    number = 0
    rest = ""  # the unfinished line at the end of the last block

    def current_line() -> int:
        return number + 1

    for text in read_text(path, encoding, current_line):
        text = rest + text
        whole = text.rstrip("\r")  # the \n may come with the next block
        *lines, rest = _LINE_END.split(whole) if "\r" in whole else whole.split("\n")
        rest += text[len(whole) :]
        if "\ufeff" in whole:  # files joined with cat have marks inside
            lines = [line.lstrip("\ufeff") for line in lines]
        yield enumerate(lines, number + 1)
        number += len(lines)
        if len(rest) > MAX_LINE_LENGTH:
            cause = f"the line is longer than {MAX_LINE_LENGTH:,} characters"
            raise InputError.at(display_name(path), number + 1, cause)
    if rest := rest.lstrip("\ufeff").rstrip("\r\x1a"):
        yield [(number + 1, UnendedLine(rest))]


def read_text(path: str, encoding: str | None, current_line: Callable[[], int] = lambda: 1) -> Iterator[str]:
    """The file's text in blocks, which may end anywhere. `current_line` says where an error is."""
    name = display_name(path)
    try:
        with ExitStack() as stack:
            yield from _decoded(_blocks(path, stack), name, encoding)
    except _Undecodable as error:
        raise InputError.at(name, current_line(), str(error)) from None
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name}: {error.strerror}") from None
        raise InputError.at(name, current_line(), f"the compressed file is cut short or damaged ({error})") from None


def with_opening(lines: Lines) -> tuple[list[tuple[int, str]], Iterator[tuple[int, str]]]:
    """Enough lines to judge a file by, and all its lines again. The opening starts with one that is not blank.

    >>> opening, lines = with_opening([(1, ""), (2, "Dogs/NOUN")])
    >>> opening, list(lines)
    ([(2, 'Dogs/NOUN')], [(1, ''), (2, 'Dogs/NOUN')])
    """
    rest = iter(lines)
    opening: list[tuple[int, str]] = []
    blanks = []
    size = 0
    for number, line in rest:
        if not opening and not line.strip():
            blanks.append((number, line))
        else:
            opening.append((number, line))
            size += len(line)
            if len(opening) >= _OPENING_LINES or size >= _OPENING_CHARACTERS:
                break
    return opening, chain(blanks, list(opening), rest)


def _blocks(path: str, stack: ExitStack) -> Iterator[bytes]:
    stream: Any = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
    for magic, decompressor in _DECOMPRESSORS:
        if re.match(magic, stream.peek(6)):
            stream = stack.enter_context(decompressor(stream))
            break
    return iter(lambda: stream.read(_BLOCK), b"")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Tags and separators are ASCII, so unmarked UTF-16 has many zero bytes, nearly all on one side.
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(blocks: Iterator[bytes], name: str, given: str | None) -> Iterator[str]:
    start = next(blocks, b"")
    encoding = _marked_encoding(start) or given
    if encoding is None and len(_CONTROL_BYTES.findall(start)) > _MOST_CONTROL_BYTES * len(start):
        raise _Undecodable("this is a binary file, not text")
    blocks = chain([start], blocks)
    lines_before = 0
    if encoding is None:  # ASCII reads the same in every candidate, so the choice can wait
        for block in blocks:
            if not block.isascii():
                ahead = b"".join([block, *islice(blocks, _BLOCKS_TO_GUESS_FROM)])
                encoding = _unmarked_encoding(ahead, name, lines_before)
                blocks = chain((ahead[i : i + _BLOCK] for i in range(0, len(ahead), _BLOCK)), blocks)
                break
            lines_before += block.count(b"\n")
            yield from _without_zero_bytes(block.decode("ascii"))
    decoder = _decoder(encoding or "ascii")
    for block in chain(blocks, [b""]):
        try:
            yield from _without_zero_bytes(decoder.decode(block, final=not block))
        except UnicodeDecodeError as error:
            yield error.object[: error.start].decode(error.encoding.replace("charmap", "latin-1"), "replace")
            byte = error.object[error.start]
            raise _Undecodable(
                f"byte 0x{byte:02x} is not valid {encoding}; if the file has another encoding, set data.encoding="
            ) from None
        except UnicodeError as error:
            raise _Undecodable(f"the file is not valid {encoding} ({error}); set data.encoding=") from None


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "".encode(encoding)
        return codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise InputError(
            f"data.encoding={encoding} is not a known text encoding; try utf-8, cp1252 or shift_jis"
        ) from None


def _without_zero_bytes(text: str) -> Iterator[str]:
    before, zero, _ = text.partition("\0")
    yield before
    if zero:
        raise _Undecodable("a zero byte: this is a binary file, not text")


def _unmarked_encoding(sample: bytes, name: str, lines_before: int) -> str:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample, final=len(sample) % _BLOCK > 0)
        return "utf-8"
    except UnicodeDecodeError as error:
        line = lines_before + sample.count(b"\n", 0, error.start) + 1
    text = sample.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * invalid:
        return "utf-8"  # damaged rather than legacy; decoding names the byte
    guess, rivals = guess_code_page(sample)
    if guess is None:
        choices = f", for instance {' or '.join(rivals)}" if rivals else ""
        raise InputError.at(
            name, line, f"the file is not UTF-8 and its code page is ambiguous; set data.encoding={choices}"
        )
    log.warning("%s:%d: not UTF-8, so read as %s; set data.encoding= if that is wrong", name, line, guess)
    return guess
