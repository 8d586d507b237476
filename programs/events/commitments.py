"""Load that an account has promised to one program, so that another does not pay for it too."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal


@dataclass(frozen=True)
class Commitment:
    program: str  # the program's code
    title: str  # its name, as a customer reads it
    account_id: int
    meter_id: int
    kw: Decimal


# Given accounts, a start and an end: the most that each of their meters has promised for any part of that time.
Source = Callable[[list[int], datetime, datetime], list[Commitment]]

_sources: list[Source] = []


def add_source(source: Source) -> None:
    _sources.append(source)


def committed(account_ids: list[int], start: datetime, end: datetime, *, besides: str = "") -> list[Commitment]:
    """What these accounts have promised between two moments, to any program but `besides`."""
    found = (commitment for source in _sources for commitment in source(account_ids, start, end))
    return [commitment for commitment in found if commitment.program != besides and commitment.kw > 0]
