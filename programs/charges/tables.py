import django_filters
import django_tables2 as tables

from portal.ui.tables import DayColumn, MoneyColumn, SearchFilter, Table
from portal.ui.templatetags.ui import badge
from programs.charges.catalogue.items import ITEMS


class ChargeTable(Table):
    title = tables.Column("Charge", linkify=True, order_by="code")
    account = tables.Column(linkify=True, order_by="account__name")
    day = DayColumn("Date")
    status = tables.Column(orderable=False)
    amount = MoneyColumn(accessor="line__amount")

    def render_status(self, value: str) -> str:
        return badge(value)

    def value_status(self, value: str) -> str:
        return value


class ChargeFilter(django_filters.FilterSet):
    q = SearchFilter("account__name", "account__number", label="Account")
    code = django_filters.ChoiceFilter(
        label="Charge", choices=[(code, item.title) for code, item in ITEMS.items() if item.price], empty_label="Any"
    )
