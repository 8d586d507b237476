import django_filters
import django_tables2 as tables

from portal.ui.tables import (
    BadgeColumn,
    MomentColumn,
    MoneyColumn,
    MonthColumn,
    MonthFilter,
    NumberColumn,
    SearchFilter,
    Table,
)
from programs.riders.models import Relief


class ReliefTable(Table):
    kind = tables.Column("Request", linkify=True)
    account = tables.Column(order_by="account__name")
    status = BadgeColumn()
    submitted_at = MomentColumn("Submitted")
    first_month = MonthColumn("First bill")
    credit = MoneyColumn()


class ReliefFilter(django_filters.FilterSet):
    q = SearchFilter("account__name", "account__number", label="Account")
    status = django_filters.ChoiceFilter(choices=Relief.Status.choices, empty_label="Any")


class BillTable(Table):
    account = tables.Column(linkify=("riders:account", [tables.A("account_id")]), order_by="account__name")
    month = MonthColumn()
    kwh = NumberColumn("kWh")
    base_charges = MoneyColumn()
    source = tables.Column("File", linkify=True, orderable=False)


class BillFilter(django_filters.FilterSet):
    q = SearchFilter("account__name", "account__number", label="Account")
    month = MonthFilter(label="Month")


class GroupingTable(Table):
    account = tables.Column(linkify=("riders:account", [tables.A("account_id")]), order_by="account__name")
    facility = tables.Column(order_by="facility__name", default="Stands alone")
    year = tables.Column("From the year")


class LocalRateTable(Table):
    municipality = tables.Column()
    state = tables.Column()
    first_month = MonthColumn("From")
    franchise_fee = NumberColumn("Franchise fee, %")
    gross_receipts_tax = NumberColumn("Gross receipts tax, %")
    by = tables.Column("Set by", orderable=False)
    reason = tables.Column(orderable=False)


class ReconciliationTable(Table):
    rider = tables.Column(linkify=True)
    year = tables.Column()
    to_recover = MoneyColumn("To be recovered")
    closing = MoneyColumn("Carried forward")
    at = MomentColumn("Recorded")
