"""What makes a bank or tax number well formed."""

import re

# The first two digits name a Federal Reserve district, or its thrift or electronic series.
_PREFIXES = {*range(13), *range(21, 33), *range(61, 73), 80}


def bare(text: str) -> str:
    """Without the spaces and dashes with which people group digits."""
    return re.sub(r"[\s-]", "", text)


def is_routing_number(digits: str) -> bool:
    if not re.fullmatch(r"[0-9]{9}", digits) or not int(digits) or int(digits[:2]) not in _PREFIXES:
        return False
    return sum(int(digit) * weight for digit, weight in zip(digits, (3, 7, 1) * 3, strict=True)) % 10 == 0


def is_bank_account_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9A-Z]{4,17}", text) and re.search(r"[1-9]", text))


def is_tax_number(digits: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{9}", digits)) and len(set(digits)) > 1


def ending(number: str) -> str:
    """The part that may be shown: never more than half."""
    return number[-min(4, len(number) // 2) :]
