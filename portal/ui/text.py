import re
from collections.abc import Iterable

from portal.language import joined, say


def counted(count: int, noun: str, plural: str = "") -> str:
    word = noun if count == 1 else plural or noun + "s"
    return say("{count} " + word, count=f"{count:,}")


def listed(items: Iterable[object]) -> str:
    *most, last = [item if isinstance(item, str) else str(item) for item in items] or [""]
    return say("{most} and {last}", most=joined(", ", most), last=last) if most else last


def dialled(number: str) -> str:
    """A stored phone number as people write it. One from abroad stays as it is."""
    return re.sub(r"^\+1(\d{3})(\d{3})(\d{4})$", r"\1-\2-\3", number)
