"""A NACHA file of credits: records of 94 characters, in blocks of ten."""

import string
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

# Tells apart the files made on one day.
MODIFIERS = string.ascii_uppercase + string.digits
LARGEST_CENTS = 10**10 - 1
TRACES = 10**7
_CREDITS_ONLY = "220"


@dataclass(frozen=True)
class Sender:
    company_name: str
    company_id: str
    bank_name: str
    routing: str
    destination: str
    origin: str


@dataclass(frozen=True)
class Credit:
    routing: str
    account: str
    savings: bool
    business: bool
    cents: int
    payment_id: int
    name: str
    trace: str


def trace_number(routing: str, serial: int) -> str:
    return f"{routing[:8]}{serial % TRACES:07}"


def _text(value: str, width: int) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", value) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else " " for c in letters).upper()[:width].ljust(width)


def _number(value: int, width: int) -> str:
    if not 0 <= value < 10**width:
        raise OverflowError(f"A NACHA field holds {width} digits.")
    return f"{value:0{width}}"


def _totals(credits: Sequence[Credit]) -> str:
    entry_hash = sum(int(credit.routing[:8]) for credit in credits) % 10**10
    return _number(entry_hash, 10) + _number(0, 12) + _number(sum(credit.cents for credit in credits), 12)


def _entry(credit: Credit) -> str:
    return (
        f"6{32 if credit.savings else 22}{credit.routing}{_text(credit.account, 17)}{_number(credit.cents, 10)}"
        f"{_text(str(credit.payment_id), 15)}{_text(credit.name, 22)}  0{credit.trace}"
    )


def write(sender: Sender, credits: Sequence[Credit], *, made_at: datetime, modifier: str, effective_on: date) -> str:
    """One batch of PPD entries for people and one of CCD for businesses, each in the order given."""
    records = [
        f"101 {sender.destination}{sender.origin:>10}{made_at:%y%m%d%H%M}{modifier}094101"
        f"{_text(sender.bank_name, 23)}{_text(sender.company_name, 23)}{'':8}"
    ]
    classes = {"PPD": [c for c in credits if not c.business], "CCD": [c for c in credits if c.business]}
    batches = [(code, own) for code, own in classes.items() if own]
    company = _text(sender.company_id, 10)
    for number, (code, own) in enumerate(batches, 1):
        tail = sender.routing[:8] + _number(number, 7)
        records.append(
            f"5{_CREDITS_ONLY}{_text(sender.company_name, 16)}{'':20}{company}{code}{'ENERGY PAY':10}{'':6}"
            f"{effective_on:%y%m%d}{'':3}1{tail}"
        )
        records += map(_entry, own)
        records.append(f"8{_CREDITS_ONLY}{_number(len(own), 6)}{_totals(own)}{company}{'':25}{tail}")
    blocks = len(records) // 10 + 1
    records.append(
        f"9{_number(len(batches), 6)}{_number(blocks, 6)}{_number(len(credits), 8)}{_totals(credits)}{'':39}"
    )
    records += ["9" * 94] * (blocks * 10 - len(records))
    return "".join(f"{record}\r\n" for record in records)


def entries(text: str) -> list[tuple[int, int, str]]:
    """A file's (payment id, cents, trace number)."""
    return [(int(r[39:54]), int(r[29:39]), r[79:94]) for r in text.splitlines() if r.startswith("6")]
