"""The two cases in which a month's lines are not due on the usual day. Both go by facility."""

from collections.abc import Collection, Mapping
from datetime import date

from django.db.models import Max

from portal.calendar import DAY, Month
from portal.db.bulk import among, where_in
from portal.imports.models import Import
from portal.tariffs.values import Tariff
from programs.qf.models import Facility, MeterTest
from programs.qf.values import Inputs, Terms
from settlement.ledger.models import PostedLine
from settlement.market.models import PriceBlock
from settlement.market.statements import provided_on


def market_sources(parts: Mapping[int, tuple[Terms, Inputs]], month: Month) -> dict[int, list[Import]]:
    """The files from SPP that each facility's month rests on."""
    blocks = {
        pk: {inputs.real_time[period.location].block_id for period in terms.periods(month.days)}
        for pk, (terms, inputs) in parts.items()
    }
    block_ids = {block_id for own in blocks.values() for block_id in own if block_id}
    priced_by = dict(where_in(PriceBlock.objects.values_list("pk", "source_ids"), "pk", block_ids))
    # A block's sources are in order, so the last is the one that completed or changed it.
    ids = {
        pk: {*(priced_by[b][-1] for b in blocks[pk] if b), *(charge.source_id for charge in inputs.charges)}
        for pk, (_, inputs) in parts.items()
    }
    files = Import.objects.only("imported_at", "options")
    sources = {source.pk: source for source in where_in(files, "pk", {pk for own in ids.values() for pk in own})}
    return {pk: [sources[source_id] for source_id in own] for pk, own in ids.items()}


def forced_due(sources: Collection[Import], tariff: Tariff) -> date:
    return max(map(provided_on, sources)) + tariff.whole("forced_payment_days") * DAY


def after_market_data(
    forced: Mapping[int, tuple[Terms, Inputs]], tariffs: Mapping[str, Tariff], month: Month
) -> dict[int, date]:
    """Under forced registration the clock starts with SPP's data. A correction with no new data has the usual day."""
    if not forced:
        return {}
    posted = PostedLine.objects.filter(enrollment__in=list(forced), service_month=month, key=None)
    last_posted = dict(posted.values_list("enrollment").annotate(Max("posted_at")))
    due = {}
    for pk, sources in market_sources(forced, month).items():
        if new := [s for s in sources if pk not in last_posted or (s.imported_at and s.imported_at > last_posted[pk])]:
            due[pk] = forced_due(new, tariffs[forced[pk][0].program])
    return due


def after_corrections(facility_ids: Collection[int], month: Month) -> dict[int, date]:
    """A meter correction's own due date, until its difference for the month is posted."""
    meters = Facility.objects.filter(among("pk", facility_ids)).values("meter")
    tests = MeterTest.objects.filter(facility__meter__in=meters, due_on__isnull=False).order_by("pk")
    rows = [(pk, test) for test in tests for pk, corrected, _ in test.months if corrected == str(month)]
    if not rows:
        return {}
    posted = PostedLine.objects.filter(enrollment__in=[pk for pk, _ in rows], service_month=month, key=None)
    last_line = dict(posted.values_list("enrollment").annotate(Max("pk")))
    return {pk: test.due_on for pk, test in rows if test.due_on and last_line.get(pk, 0) <= (test.after_line or 0)}
