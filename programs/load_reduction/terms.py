"""A seller's terms as an import gives them and a page shows them."""

from collections.abc import Callable
from datetime import date
from typing import Any

from portal.imports import cells
from portal.imports.sheet import Column
from portal.language import say
from programs.enrollment.families import Report
from programs.enrollment.models import Enrollment
from programs.load_reduction.models import Seller
from programs.load_reduction.rules import PROGRAM

# What an agreement claims of its meter, so that no two are paid on one.
PURPOSE = "load reduction"
COLUMNS = [Column("meter", cells.Identifier())]


def checker(today: date) -> Callable[[Enrollment, Seller, Report], None]:
    def check(enrollment: Enrollment, seller: Seller, report: Report) -> None:
        if seller.meter_id is None:
            report("meter", f"{PROGRAM} needs this.")

    return check


def claims(seller: Seller) -> list[tuple[int, str]]:
    return [(seller.meter_id, PURPOSE)]


def describe(seller: Seller, own: bool) -> list[tuple[str, Any]]:
    return [(say("Meter"), seller.meter)]
