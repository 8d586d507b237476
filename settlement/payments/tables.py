import django_filters
import django_tables2 as tables
from django.urls import reverse

from portal.ui.tables import BadgeColumn, DayColumn, MoneyColumn, MonthColumn, MonthFilter, SearchFilter, Table


class PaymentTable(Table):
    payee = tables.Column(
        linkify=lambda record: reverse("statements:statement", args=[record.payee_id, record.month]),
        order_by="payee__name",
    )
    month = MonthColumn("Run month")
    status = BadgeColumn()
    method = tables.Column()
    due_on = DayColumn("Due")
    amount = MoneyColumn()


class PaymentFilter(django_filters.FilterSet):
    q = SearchFilter("payee__name", "payee__number", label="Payee")
    month = MonthFilter(label="Run month")
