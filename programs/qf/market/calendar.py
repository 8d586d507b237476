"""Which days of a month have prices, meter data, schedules and charges."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from portal.calendar import MARKET_CLOCK, Days, Month, moment_at
from portal.imports.models import CURRENT
from portal.language import say
from portal.tariffs.queries import tariff_on
from programs.qf import due_dates, settle
from programs.qf.models import Facility, FinalChargeDay, MarketCharge
from programs.qf.values import TEXAS, Registration, Terms
from settlement.market.coverage import Cover, meter_days, price_days
from settlement.market.rules import Market

# A mark, so that color is never the only sign, and its words.
MARKS = {
    Cover.FINAL: ("F", say("Final")),
    Cover.INITIAL: ("I", say("Initial")),
    Cover.COMPLETE: ("✓", say("Complete")),
    Cover.ESTIMATED: ("E", say("Estimated")),
    Cover.PARTIAL: ("½", say("Partly missing")),
    Cover.NONE: ("×", say("Missing")),
    None: ("·", say("None, or none expected")),
}


@dataclass
class Group:
    title: str
    url: str = ""
    note: str = ""
    due_on: date | None = None
    # Each row's title and, for each day, (the day, a style, a mark, its words).
    rows: list[tuple[str, list[tuple[date, str, str, str]]]] = field(default_factory=list)

    def add(self, title: str, month: Month, covers: Sequence[Cover | None], expected: Days) -> None:
        days = zip(month.days, covers, strict=True)
        shown = [(day, None if cover == Cover.NONE and day not in expected else cover) for day, cover in days]
        self.rows.append((title, [(day, cover or "blank", *MARKS[cover]) for day, cover in shown]))


def calendar(facilities: Sequence[Facility], month: Month, today: date) -> list[Group]:
    """The facilities' locations, and then the facilities."""
    enrolled = {facility.pk: settle.enrolled_as(facility) for facility in facilities}
    load, past = settle.loader(list(enrolled.values()), month), Days(month.first, today)
    parts = {pk: load(e) for pk, e in enrolled.items()}
    locations = {pk: {p.location for p in terms.periods(month.days)} - {""} for pk, (terms, _) in parts.items()}
    prices = price_days((name for names in locations.values() for name in names), month)
    groups = {name: Group(name, note=say("Settlement location")) for name, _ in prices}
    used = {(name, market) for pk, names in locations.items() for name in names for market in _markets(parts[pk][0])}
    for (name, market), covers in prices.items():
        if (name, market) in used or set(covers) != {Cover.NONE}:
            groups[name].add(
                say("Day-ahead prices") if market == Market.DAY_AHEAD else say("Real-time prices"), month, covers, past
            )

    charges = _charge_days(list(parts), month)
    forced = {pk: part for pk, part in parts.items() if part[0].registration == Registration.FORCED}
    sources, own = due_dates.market_sources(forced, month), []
    for facility in facilities:
        terms, inputs = parts[facility.pk]
        group = Group(str(facility), facility.get_absolute_url(), ", ".join(sorted(locations[facility.pk])))
        if facility.sells_by_meter:
            covers = meter_days(inputs.meter, facility.channels, month, facility.clock, reads=facility.is_net)
            # Before and after the agreement, the meter's data is another holder's.
            kept = [c if day in terms.active else None for day, c in zip(month.days, covers, strict=True)]
            group.add(say("Meter data"), month, kept, past)
        if facility.registration == Registration.SELF:
            sent = {moment_at(hour.start, MARKET_CLOCK).date() for hour in inputs.schedule}
            group.add(say("Schedules"), month, [Cover.COMPLETE if day in sent else None for day in month.days], past)
        if facility.registration in (Registration.COMPANY, Registration.FORCED):
            group.add(say("SPP's charges"), month, [charges[facility.pk].get(day) for day in month.days], past)
        if facility.pk in forced:
            needed = [(p.location, day) for p in terms.periods(month.days) for day in p.days]
            found = {prices[name, Market.REAL_TIME][day.day - 1] for name, day in needed}
            if found and found <= {Cover.INITIAL, Cover.FINAL}:
                group.due_on = due_dates.forced_due(sources[facility.pk], tariff_on(TEXAS, month.first))
            else:
                group.note += " · " + say("its due date waits for SPP's data")
        own.append(group)
    return [*groups.values(), *(group for group in own if group.rows)]


def _markets(terms: Terms) -> list[Market]:
    if terms.registration != Registration.SELF:
        return [Market.REAL_TIME]
    return list(Market) if terms.program == TEXAS else [Market.DAY_AHEAD]


def _charge_days(facility_ids: list[int], month: Month) -> dict[int, dict[date, Cover]]:
    found: dict[int, dict[date, Cover]] = defaultdict(dict)
    start, stop = (moment_at(minute, MARKET_CLOCK) for minute in month.days.minutes(MARKET_CLOCK))
    charges = MarketCharge.objects.filter(CURRENT, enrollment__in=facility_ids, start__gte=start, start__lt=stop)
    for pk, begins in charges.values_list("enrollment", "start"):
        found[pk][begins.astimezone(MARKET_CLOCK).date()] = Cover.INITIAL
    final = FinalChargeDay.objects.filter(enrollment__in=facility_ids, day__range=(month.first, month.last))
    for pk, day in final.values_list("enrollment", "day"):
        found[pk][day] = Cover.FINAL
    return found
