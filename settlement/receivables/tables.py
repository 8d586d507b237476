import django_filters
import django_tables2 as tables

from portal.ui.tables import MoneyColumn, SearchFilter, Table
from portal.ui.templatetags.ui import badge
from settlement.receivables.queries import AGES, Debt

_AGES = list(AGES)


class DebtTable(Table):
    payee = tables.Column(
        accessor="balance__payee", linkify=lambda record: record.get_absolute_url(), order_by="balance__payee__name"
    )
    is_due = tables.Column("Status")
    newest = MoneyColumn(_AGES[0], accessor="ages__0")
    second = MoneyColumn(_AGES[1], accessor="ages__1")
    third = MoneyColumn(_AGES[2], accessor="ages__2")
    oldest = MoneyColumn(_AGES[3], accessor="ages__3")
    amount = MoneyColumn("Owed")

    def value_is_due(self, record: Debt) -> str:
        return "Invoiced" if not record.uninvoiced else "Due" if record.is_due else "Carried forward"

    def render_is_due(self, record: Debt) -> str:
        status = self.value_is_due(record)
        return badge({"Due": "warn", "Invoiced": "busy"}.get(status, "plain"), status)


class DebtFilter(django_filters.FilterSet):
    q = SearchFilter("payee__name", "payee__number", label="Payee")
