from decimal import Decimal
from fractions import Fraction

import django_filters
import django_tables2 as tables

from portal.language import say
from portal.money import number, trimmed
from portal.ui.tables import NO_WRAP, DayColumn, MoneyColumn, MonthColumn, NumberColumn, SearchFilter, Table


class KwhColumn(NumberColumn):
    """Lines keep kWh as exact text."""

    def render(self, value: str) -> str:  # type: ignore[override]
        return number(Fraction(value), 0)

    def value(self, value: str) -> Decimal:
        return trimmed(Fraction(value))


class PortfolioTable(Table):
    enrollment = tables.Column(say("Enrollment"), linkify=True, order_by="enrollment__number", attrs=NO_WRAP)
    site = tables.Column(accessor="enrollment__account__name", verbose_name=say("Site"))
    capacity_kw = NumberColumn("kW")
    rate = MoneyColumn(say("Rate"))
    start = DayColumn(say("From"), accessor="enrollment__start")
    end = DayColumn(say("Through"), accessor="enrollment__end")
    month = MonthColumn(say("Last settled"))
    kwh = KwhColumn(say("Its kWh"), orderable=False)
    earned = MoneyColumn(say("Earned in all"))


class PortfolioFilter(django_filters.FilterSet):
    q = SearchFilter("enrollment__number", "enrollment__account__name", label=say("Site or enrollment"))
