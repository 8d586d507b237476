import django_filters
import django_tables2 as tables

from portal.ui.tables import BadgeColumn, MoneyColumn, MonthColumn, SearchFilter, Table
from settlement.adjustments.models import Adjustment


class AdjustmentTable(Table):
    id = tables.Column("Adjustment", linkify=True)
    payee = tables.Column(order_by="payee__name")
    service_month = MonthColumn("For")
    entered_by = tables.Column(order_by="entered_by__name")
    status = BadgeColumn()
    amount = MoneyColumn()

    def render_id(self, record: Adjustment) -> str:
        return f"{record.draft().formula.title} {record.pk}"


class AdjustmentFilter(django_filters.FilterSet):
    q = SearchFilter("payee__name", "payee__number", "reason", label="Payee or reason")
    status = django_filters.ChoiceFilter(choices=Adjustment.Status.choices, empty_label="Any")
