"""A subscription's terms as an import gives them and a page shows them."""

from collections.abc import Callable
from datetime import date
from typing import Any

from portal.calendar import day_text
from portal.imports import cells
from portal.imports.problems import BadCell
from portal.imports.sheet import Column
from portal.language import say
from portal.tariffs.values import Tariff
from portal.ui.text import counted
from programs.enrollment.families import Report
from programs.enrollment.models import Enrollment
from programs.windsource.models import Subscription
from programs.windsource.rules import ALL, WINDSOURCE

MOST_BLOCKS = 1_000_000


class Blocks(cells.Whole):
    description = "whole number, or all"

    def read(self, text: str, decimal_mark: str | None) -> str:
        if text.replace(" ", "").lower() in (ALL, "100%"):
            return ALL
        try:
            return str(super().read(text, decimal_mark))
        except BadCell as error:
            raise BadCell(f"{error} Give a number of blocks, or {ALL}.") from None


COLUMNS = [
    Column("meter", cells.Identifier()),
    Column(
        "blocks",
        Blocks(minimum=1, maximum=MOST_BLOCKS),
        "Windsource: blocks of 100 kWh, or all for 100% of the meter's use.",
    ),
    Column("subscribed_since", cells.Day(), "Windsource: when the contract began, if before a change or a move."),
]


def checker(today: date) -> Callable[[Enrollment, Subscription, Report], None]:
    def check(enrollment: Enrollment, subscription: Subscription, report: Report) -> None:
        if not subscription.blocks:
            report("blocks", f"{WINDSOURCE} needs this: a number, or {ALL}.")
        if subscription.is_all and subscription.meter_id is None:
            report("meter", "a subscription for all of the energy used needs its meter.")
        if subscription.subscribed_since and subscription.subscribed_since > enrollment.start:
            report("subscribed_since", f"{subscription.subscribed_since} is after the start, {enrollment.start}.")

    return check


def claims(subscription: Subscription) -> list[tuple[int, str]]:
    """Two subscriptions to all of one meter's use would charge for it twice."""
    return [(subscription.meter_id, "all energy used")] if subscription.is_all and subscription.meter_id else []


def size_text(blocks: str) -> str:
    return (
        say("100% of the energy used")
        if blocks == ALL
        else say("{blocks} a month", blocks=counted(int(blocks), "block"))
    )


def contract_text(tariff: Tariff, *, residential: bool) -> str:
    kind = "residential" if residential else "business"
    years = counted(tariff.whole(f"{kind}_years"), "year")
    months = counted(tariff.whole(f"{kind}_notice_months"), "month")
    if residential:
        return say("{years}, then month to month, with notice of {months}", years=years, months=months)
    return say("{years}, then year to year, with notice of {months}", years=years, months=months)


def describe(subscription: Subscription, own: bool) -> list[tuple[str, Any]]:
    rows = [
        (say("Subscription"), size_text(subscription.blocks)),
        (say("Subscriber since"), subscription.subscribed_since and day_text(subscription.subscribed_since)),
        (say("Meter"), subscription.meter),
    ]
    return [(label, value) for label, value in rows if value]
