"""A text file in any usual encoding, as pieces of UTF-8 that each end with a row."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from portal.imports.problems import BadFile, Problem

PIECE_BYTES = 4 * 2**20
SURVEY_BYTES = 2**20
# Records take more memory than packed values, and one of them may list thousands of others.
RECORD_PIECE_BYTES, _LONGEST_RECORD_BYTES = 2**19, 16 * 2**20
LINE_END = re.compile(rb"\r\n|\r|\n")
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
# English and Spanish never have three accented letters in a row, nor what looks like one in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_UNREADABLE = "The file is not readable text. Save it as CSV (UTF-8) or xlsx."
_LONGEST_ROW_BYTES = 2**20


def count_lines(data: bytes) -> int:
    return data.count(b"\n") + (data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else 0)


def _blocks(stream: IO[bytes], size: int | None = None) -> Iterator[bytes]:
    stream.seek(0)
    return iter(lambda: stream.read(size or SURVEY_BYTES), b"")


def marked_encoding(start: bytes) -> str | None:
    if not (encoding := next((name for mark, name in _MARKS if start.startswith(mark)), None)) and b"\0" in start[:4]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return encoding


def survey(stream: IO[bytes], most_lines: int) -> str:
    """The file's encoding. One quick pass, so that a file with too many lines is refused before any is parsed."""
    stream.seek(0)
    marked = marked_encoding(stream.read(4))
    encoding, lines, decoder = marked or "ascii", 0, codecs.getincrementaldecoder("utf-8")()
    for block in _blocks(stream):
        if (lines := lines + block.count(b"\n" if b"\n" in block else b"\r")) > most_lines:
            raise BadFile(f"The file has more than {most_lines:,} lines, which is the limit. Split it.")
        if encoding == "utf-8-sig" or (encoding == "ascii" and not block.isascii()):
            try:
                decoder.decode(block)
                encoding = "utf-8-sig"
            except UnicodeDecodeError:
                encoding = "cp1252"
    if encoding == "cp1252" or decoder.getstate()[0]:
        _refuse_other_code_pages(stream)
        return "cp1252"
    return encoding


def _refuse_other_code_pages(stream: IO[bytes]) -> None:
    line = 1
    for block in _blocks(stream):
        if found := _NOT_WESTERN.search(block):
            cause = "the text is in a mixed or non-Western encoding, so it would be misread."
            line += count_lines(block[: found.start()])
            raise BadFile([Problem(line, "", f"{cause} Save the file as CSV (UTF-8).")])
        line += count_lines(block)


def _as_utf8(stream: IO[bytes], encoding: str, size: int) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in _blocks(stream, size):
            data = block if encoding == "ascii" else decoder.decode(block).encode()
            if b"\0" in data:
                raise BadFile(_UNREADABLE)
            yield data
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise BadFile(_UNREADABLE) from None


def pieces(stream: IO[bytes], encoding: str, *, whole: bool, records: bool = False) -> Iterator[bytes]:
    size, longest = (RECORD_PIECE_BYTES, _LONGEST_RECORD_BYTES) if records else (PIECE_BYTES, _LONGEST_ROW_BYTES)
    blocks = _as_utf8(stream, encoding, size)
    held = b"".join(blocks) if whole else next(blocks, b"")
    for block in blocks:
        if cut := _last_row_end(held):
            yield held[:cut]
        if len(held) - cut > longest:
            cause = f"A line is longer than {longest // 2**20} MB, so this is not a table."
            raise BadFile(f"{cause} Save it as CSV (UTF-8) or xlsx.")
        held = held[cut:] + block
    yield held.rstrip(b"\x1a")


def _last_row_end(data: bytes) -> int:
    """Just past the last line end that is not inside a quoted cell."""
    # A final carriage return may be half of a line end.
    cut = last = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
    for _ in range(200):
        if b'"' not in data or not data.count(b'"', 0, cut) % 2:
            return cut
        quote = data.rfind(b'"', 0, cut)
        cut = max(data.rfind(b"\n", 0, quote), data.rfind(b"\r", 0, quote)) + 1
        if last - cut > _LONGEST_ROW_BYTES // 2:
            break
    return last  # A stray quotation mark, which the parser will judge.
