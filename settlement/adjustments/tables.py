import django_filters
import django_tables2 as tables

from portal.ui.tables import BadgeColumn, MoneyColumn, MonthColumn, SearchFilter, Table
from settlement.adjustments.formulas import MANUAL
from settlement.adjustments.models import Adjustment


class AdjustmentTable(Table):
    id = tables.Column("Adjustment", linkify=True)
    payee = tables.Column(order_by="payee__name")
    service_month = MonthColumn("For")
    entered_by = tables.Column(order_by="entered_by__name")
    status = BadgeColumn()
    amount = MoneyColumn()

    def render_id(self, record: Adjustment) -> str:
        formula = record.draft().formula
        return f"Adjustment {record.pk}" + ("" if formula is MANUAL else f": {formula.title}")


class AdjustmentFilter(django_filters.FilterSet):
    q = SearchFilter("payee__name", "payee__number", "reason", label="Payee or reason")
    status = django_filters.ChoiceFilter(choices=Adjustment.Status.choices, empty_label="Any")
