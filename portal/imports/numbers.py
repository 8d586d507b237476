"""Numbers as people write them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from portal.imports.problems import BadCell

POINT, COMMA = ".", ","
_GROUP = r"[ '’\u00a0\u202f]"
_SHAPES = {
    POINT: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:(?:,|{_GROUP})[0-9]{{3}})+)(?:\.([0-9]*))?([eE][+-]?[0-9]{{1,2}})?"
    ),
    COMMA: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:(?:\.|{_GROUP})[0-9]{{3}})+)(?:,([0-9]*))?([eE][+-]?[0-9]{{1,2}})?"
    ),
}
_PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")
_SIGNED = re.compile(r"(?P<a>[-+]?) ?\$? ?(?P<b>-?)(?P<digits>[0-9.,].*?) ?\$?(?P<c>-?)")


def _read(text: str, mark: str) -> Decimal | None:
    text = text.removeprefix("'").replace("−", "-").replace("–", "-")
    bracketed = re.fullmatch(r"\$? ?\((.*)\)", text)
    signed = _SIGNED.fullmatch(bracketed[1].strip() if bracketed else text) if len(text) <= 60 else None
    shape = signed and _SHAPES[mark].fullmatch(signed["digits"])
    if not signed or not shape or not (shape[1] or shape[2]):
        return None
    minuses = bool(bracketed) + (signed["a"] + signed["b"] + signed["c"]).count("-")
    if minuses > 1:
        return None
    return Decimal(f"{'-' * minuses}{re.sub('[^0-9]', '', shape[1]) or 0}.{shape[2] or 0}{shape[3] or ''}")


def decimal_mark(texts: Iterable[str], separator: str) -> str | None:
    """The decimal mark that a file's numbers show, else the one its separator implies, else None."""
    votes = {POINT: 0, COMMA: 0}
    for text in texts:
        as_point, as_comma = _read(text, POINT), _read(text, COMMA)
        if (as_point is None) != (as_comma is None):
            votes[POINT if as_comma is None else COMMA] += 1
    if votes[POINT] != votes[COMMA]:
        return max(votes, key=lambda mark: votes[mark])
    return None if separator in (";", "\t") and not votes[POINT] else POINT


def read_number(text: str, mark: str | None) -> Decimal:
    if mark == POINT and _PLAIN.fullmatch(text):
        return Decimal(text)
    as_point, as_comma = _read(text, POINT), _read(text, COMMA)
    if as_point is None and as_comma is None:
        raise BadCell("is not a number.")
    if mark is None and as_point != as_comma:
        raise BadCell(
            "could have a decimal point or a decimal comma, and nothing else in the file shows which. "
            "Say which with the decimal mark option (--decimal-mark point or comma)."
        )
    value = as_comma if mark == COMMA else as_point
    if value is None:
        raise BadCell(f"does not use the decimal {'comma' if mark == COMMA else 'point'} like the rest of the file.")
    return value
