"""A facility's class, and the choices that its state and size leave open."""

from decimal import Decimal
from enum import StrEnum

from portal.tariffs.values import Tariff
from programs.qf.values import FORMS, NEW_MEXICO, TEXAS, Metering, Registration

PROGRAMS = {"NM": NEW_MEXICO, "TX": TEXAS}


class Size(StrEnum):
    SMALL = "Small"
    INTERMEDIATE = "Intermediate"
    LARGE = "Large"
    # Texas has one class.
    NON_FIRM = "Non-firm seller"


def size_of(tariff: Tariff, capacity_kw: Decimal) -> Size | None:
    """None if the tariff does not take a facility of this size."""
    if tariff.code == TEXAS:
        return Size.NON_FIRM if capacity_kw >= tariff["smallest_kw"] else None
    if capacity_kw <= tariff["small_up_to_kw"]:
        return Size.SMALL
    return Size.LARGE if capacity_kw >= tariff["large_from_kw"] else Size.INTERMEDIATE


def registrations(size: Size) -> list[Registration]:
    if size == Size.NON_FIRM:
        return [Registration.SELF, Registration.COMPANY, Registration.FORCED]
    return [Registration.SELF, Registration.COMPANY] if size == Size.LARGE else [Registration.NONE, Registration.SELF]


def meterings(tariff: Tariff, size: Size, registration: Registration) -> list[Metering]:
    """The usual one first."""
    offered = FORMS[tariff.code][registration]
    return sorted(offered, key=lambda metering: metering != Metering.NET) if size == Size.SMALL else offered


def files_in_full(size: Size) -> bool:
    """Whether the tariff asks a wind or solar facility of this class for all of its equipment data."""
    return size in (Size.LARGE, Size.NON_FIRM)
